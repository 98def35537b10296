"""What reading and writing cost, as channels, counters and the store all speak of it."""

from collections.abc import Mapping, Sequence

from flashsim.base.arrays import Floats, Ints

MAX_ATTEMPTS = 256  # In one read.

Costs = Mapping[str, Ints | Floats]
"""Of one read or write: a number for each word, under each cost's name."""

CostRange = Mapping[str, Sequence[float]]
"""The least and the most of each cost, in one read or write. The most may be unknown."""
