"""What reading and writing cost, as channels, counters and the store all speak of it."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from flashsim.base.arrays import Floats, Ints, Mask

MAX_ATTEMPTS = 256  # In one stage of a read.

Costs = Mapping[str, Ints | Floats]
"""Of one read or write: a number for each word, under each cost's name."""

CostRange = Mapping[str, Sequence[float]]
"""The least and the most of each cost, in one read or write. The most may be unknown."""


class Decoded(NamedTuple):
    """A decoder's codewords, a mask that is False where it declares a failure, and its costs."""

    words: Ints
    mask: Mask
    costs: Costs = MappingProxyType({})
