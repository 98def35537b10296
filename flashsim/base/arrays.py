"""Array types, and the checks on users' arrays. Kernels take two types, so each compiles once."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flashsim.base.errors import InputError, brief

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Bits: TypeAlias = NDArray[np.uint8]
Word: TypeAlias = Sequence[int] | NDArray[np.integer[Any]]


def as_ints(values: ArrayLike) -> Ints:
    """`values` in the one layout that kernels are compiled for, copied only if need be."""
    return np.require(values, np.int64, ["C", "W"])


def empty_ints(*shape: int) -> Ints:
    return np.empty(shape, np.int64)


def _array(given: object, name: str, kinds: str, what: str) -> NDArray[Any]:
    try:
        array = np.asarray(given)
    except ValueError:
        raise InputError(f"{name}: its rows are not all of one length") from None
    if array.dtype.kind not in kinds and array.size:
        raise InputError(
            f"{name}: expected {what}, got {brief(given) if not array.ndim else array.dtype}"
        )
    return array


def whole_numbers(given: object, name: str) -> Ints:
    """A user's array, of any shape. `name` is what a message calls it."""
    array = _array(given, name, "iu", "whole numbers")
    return as_ints(array).reshape(array.shape)


def finite_numbers(given: object, name: str) -> Floats:
    """A user's array, of any shape."""
    array = _array(given, name, "iuf", "numbers")
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()
        raise InputError(f"{name}: holds a value that is not finite, at {place}")
    return np.require(array, np.float64, ["C", "W"]).reshape(array.shape)


def require_rows(array: NDArray[Any], name: str, cells: int) -> None:
    if array.ndim != 2 or array.shape[1] != cells:
        advice = "; for one word, pass [word]" * (array.shape == (cells,))
        raise InputError(f"{name}: expected the shape (words, {cells}), got {array.shape}{advice}")
