"""The counters of the estimator for LDPC. Each batch is a replicate, as for other sectors.

The rate is the waterfall plus the floor. No search can prove that it found every trapping set, so
it is a lower bound, and its interval is that of the bound.
"""

import dataclasses
import math
from collections import Counter
from typing import NamedTuple

from flashsim.estimators.intervals import NORMAL_975, Estimate
from flashsim.estimators.sectors.counts import FEWEST, SCALE, ReplicateCounts

LEAST_KNOWN = 0.5
"""The share of the rate that each of the two searches must have found by itself."""

PARTS = ("waterfall", "floor")
_RAREST = 1e-100  # The cell law knows nothing below 1e-20 for one cell.


class SetClass(NamedTuple):
    """The listed trapping sets of so many bits and odd checks."""

    bits: int
    odd_checks: int
    listed: int
    example: tuple[int, ...]

    @property
    def key(self) -> str:
        return "-".join(map(str, (*self[:3], *self.example)))

    @classmethod
    def of(cls, key: str) -> "SetClass":
        bits, odd_checks, listed, *example = map(int, key.split("-"))
        return cls(bits, odd_checks, listed, tuple(example))


@dataclasses.dataclass(frozen=True)
class FloorCounts(ReplicateCounts):
    """Sums over the replicates, in the units of `rates`."""

    method = "ldpc"
    is_lower_bound = True

    waterfalls: float = 0.0
    waterfalls_squared: float = 0.0
    floors: float = 0.0
    floors_squared: float = 0.0
    known_to_first: float = 0.0  # The parts of the floor that each search found.
    known_to_second: float = 0.0
    objections: int = 0  # Of the audit.
    classes: Counter[str] = dataclasses.field(default_factory=Counter)  # By `SetClass.key`.

    def _objection(self) -> str | None:
        if self.objections:
            return "the audit keeps finding failures that the searches for trapping sets miss"
        return super()._objection()

    def doubt(self) -> str | None:
        if flaw := self._flaw():
            return flaw
        if self.rates < _RAREST * SCALE:
            return "errors are too rare to count or to compute"
        known = self.waterfalls + min(self.known_to_first, self.known_to_second)
        if known < LEAST_KNOWN * self.rates:
            return "two independent searches for trapping sets disagree"
        return super().doubt()

    @property
    def could_improve(self) -> bool:
        is_empty = self.replicates >= FEWEST and self.rates < _RAREST * SCALE
        return not is_empty and super().could_improve

    def parts(self) -> dict[str, Estimate]:
        if self.doubt():
            return {}
        sums = (self.waterfalls, self.waterfalls_squared), (self.floors, self.floors_squared)
        return {name: self._part(*own) for name, own in zip(PARTS, sums, strict=True)}

    def _part(self, total: float, squares: float) -> Estimate:
        count, mean = self.replicates, total / SCALE / self.replicates
        variance = max(0.0, count * (squares / total) / total - 1) / (count - 1) if total else 0.0
        half = math.hypot(NORMAL_975 * math.sqrt(variance), self._shared_error)
        return Estimate(mean, mean * math.exp(-half), mean * math.exp(half)).at_most(1.0)

    def shares_of_floor(self) -> list[tuple[SetClass, float]]:
        """The largest first."""
        return [(SetClass.of(key), own / self.floors) for key, own in self.classes.most_common()]
