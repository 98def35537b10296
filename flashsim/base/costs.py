"""What a read can cost, as readers, counters and the store all need it."""

from typing import NamedTuple

MAX_ATTEMPTS = 256


class CostRange(NamedTuple):
    """Of one read by a reader."""

    fewest_senses: int
    most_senses: int
    most_attempts: int
