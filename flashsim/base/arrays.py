"""Array types. Every kernel takes these two alone, so each compiles once."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Word: TypeAlias = Sequence[int] | NDArray[np.integer[Any]]


def as_ints(values: ArrayLike) -> Ints:
    """`values` in the one layout that kernels are compiled for, copied only if need be."""
    return np.require(values, np.int64, ["C", "W"])


def empty_ints(*shape: int) -> Ints:
    return np.empty(shape, np.int64)
