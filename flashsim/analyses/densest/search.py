"""The search over a family's members, and over t.

Points at which many words fail are cheap, and show roughly how many errors a word holds. A Poisson
count of errors then predicts the t that meets the target. Predictions only choose the points: the
code that is returned was measured to meet the target, and every other member was measured at the
largest t at which it would be denser.
"""

import bisect
import math
from collections.abc import Callable, Generator, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from flashsim.analyses.targets import Standing
from flashsim.config.points import PlannedRow
from flashsim.figures.density import is_one_page, with_page_note

_GAIN = 1.005  # A smaller one in density is not pursued.
_MARGIN = 0.6  # The whole interval has to meet the target.
_OPTIMISM = 0.7  # From cheap points alone, t is overrated where most errors are erasures.
_MOST_GUESSES = 5

ONLY_A_BOUND = "its rate is a lower bound, so the density may be too high"

Steps = Generator[PlannedRow, Standing, None]


class Strength(NamedTuple):
    """The key that makes a code stronger. The search counts it in whole steps, and calls them t."""

    name: str
    step: float
    origin: float = 0

    def steps(self, value: float) -> float:
        return round((value - self.origin) / self.step, 6)

    def value(self, t: int) -> float:
        return round(self.origin + t * self.step, 6)


STRENGTHS = {"codes.t": Strength("t", 1), "codes.rate": Strength("rate", -0.002, 1)}
"""At 1 KB, such a step of an LDPC code's rate corrects about one more error."""


class Member:
    """One entry at one point, and what is known of it for each t."""

    def __init__(self, row_at: Callable[[int], PlannedRow], least: int, most: int) -> None:
        self.row_at, self.least, self.most = row_at, least, most
        self.probes: dict[int, Standing] = {}

    def density(self, t: int) -> float:
        return self.row_at(t).bits_per_cell

    @property
    def met(self) -> int | None:
        return min((t for t, probe in self.probes.items() if probe.met), default=None)

    @property
    def untried(self) -> range:
        """The values of t that might do better than those tried."""
        end = self.most + 1 if self.met is None else self.met
        return range(max((t + 1 for t in self.probes if t < end), default=self.least), end)

    @property
    def is_swamped(self) -> bool:
        """Whether every word so far has failed."""
        rates = (p.entry.counts.estimate() for p in self.probes.values())
        return all(estimate and estimate.rate == 1 for estimate in rates)

    @property
    def is_cut_short(self) -> bool:
        """Whether it missed the target at the largest t, though some words lasted."""
        last = self.probes.get(self.most)
        return last is not None and last.met is False and not self.is_swamped

    def beating(self, density: float) -> int:
        """The largest t that is denser than that, or one less than the least."""
        every = range(self.least, self.most + 1)
        return self.least - 1 + bisect.bisect(every, False, key=lambda t: self.density(t) < density)

    def prediction(self) -> int | None:
        """The Poisson mean that explains a point grows with t where errors come in clumps, or
        wordlines differ. So it is taken from a line through the two points nearest the target.
        """
        known = [(t, p) for t, p in self.probes.items() if p.failures and p.failures < 1]
        if self.is_swamped:
            known = [max(self.probes.items())]
        if not known:
            return None
        known = sorted(known, key=lambda item: abs(math.log(item[1].failures / item[1].goal)))[:2]
        means = [special.gammaincinv(t + 1, min(p.failures, 0.95)) for t, p in known]
        every, (near, probe) = np.arange(self.least, self.most + 1), known[0]
        slope = (means[1] - means[0]) / (known[1][0] - near) if known[1:] else 0.0
        rates = special.gammainc(every + 1, np.maximum(means[0] + slope * (every - near), 1e-30))
        missed = every[rates > _MARGIN * probe.goal]
        return int(missed.max(initial=self.least - 1)) + 1

    def hope(self) -> float:
        t = int(_OPTIMISM * (self.prediction() or 0)) if self.probes else 0
        return self.density(min(self.most, max(t, self.untried.start)))

    def measure(self, t: int) -> Steps:
        self.probes[t] = yield self.row_at(t)

    def climb(self) -> Steps:
        """To about the largest t at which some words are sure to fail."""
        t = max(self.probes, default=None)
        t = self.least if t is None else math.ceil(t + 3.5 * math.sqrt(max(t, 1)))
        yield from self.measure(min(t, self.most))

    def _lost_at(self, t: int) -> bool:
        """Whether it was estimated at t or above, and did not meet the target. A point that is
        merely too close to the target to tell counts too: the next t is within the tolerance.
        """
        return any(own >= t and p.is_judged and not p.met for own, p in self.probes.items())

    def challenge(self, density: float) -> Steps:
        """Measure it at the largest t that is denser than that, unless that is settled."""
        t = self.beating(density)
        if t >= self.least and t not in self.probes and not self._lost_at(t):
            yield from self.measure(t)

    def unjudged(self, density: float) -> Standing | None:
        """The point that leaves open whether it can be denser than that."""
        t = self.beating(density)
        return None if t < self.least or self._lost_at(t) else self.probes.get(t)

    def settle(self) -> Steps:
        guesses = 0
        while untried := self.untried:
            guess = self.prediction() if guesses < _MOST_GUESSES else None
            t = untried[len(untried) // 2] if guess is None else guess
            if self.met is not None:
                useful = self.beating(_GAIN * self.density(self.met))
                if useful < untried.start:
                    return
                t = min(t, useful)
            yield from self.measure(min(max(t, untried.start), untried[-1]))
            guesses += 1


class Family:
    """The members that compete at one point, and the search among them."""

    def __init__(self, name: str, point: dict[str, Any], strength: Strength) -> None:
        self.name, self.point, self._strength = name, point, strength
        self.members: list[Member] = []

    def some_rows(self) -> Iterator[PlannedRow]:
        """Each member across its range, as an estimator may object to both ends of that alone."""
        for member in self.members:
            steps = (2**k - 1 for k in range((member.most - member.least).bit_length()))
            yield from map(member.row_at, [*(member.least + step for step in steps), member.most])

    def best(self) -> tuple[float, Standing | None]:
        met = [(m.density(m.met), m.probes[m.met]) for m in self.members if m.met is not None]
        return max(met, key=lambda item: item[0], default=(0.0, None))

    def search(self) -> Steps:
        left = list(self.members)
        while left:
            member, to_beat = max(left, key=Member.hope), _GAIN * self.best()[0]
            if not to_beat and member.is_swamped and member.untried:
                yield from member.climb()
                continue
            left.remove(member)
            if to_beat:
                yield from member.challenge(to_beat)
            if member.met is not None or not to_beat:
                yield from member.settle()
        for member in self.members:
            met = member.met
            yield from member.challenge(_GAIN * self.best()[0])
            if member.met != met:
                yield from member.settle()

    def summary(self, column: str, target: float) -> dict[str, Any]:
        (density, best), key = self.best(), self._strength.name
        beyond = "above" if self._strength.step > 0 else "below"
        unknown = [
            f"{probe.entry.code} at {key} = {probe.x:g} "
            f"({probe.entry.note or probe.entry.counts.doubt() or 'no word failed'})"
            for member in self.members
            if (probe := member.unjudged(_GAIN * density))
        ]
        notes = ["a denser code could not be judged: " + "; ".join(unknown)] * bool(unknown)
        notes += [
            f"{member.probes[member.most].entry.code} may be denser with a {key} {beyond} "
            f"{self._strength.value(member.most):g}"
            for member in self.members
            if member.is_cut_short and member.density(member.most) > _GAIN * density
        ]
        entry = best and best.entry
        estimate = entry and entry.estimate(column)
        outcome = "undecided" if unknown else "met" if best else "never met"
        if entry and entry.is_lower_bound(column):
            outcome = "undecided" if unknown else "at most"
            notes.append(ONLY_A_BOUND)
        return {
            "family": self.name,
            **self.point,
            "outcome": outcome,
            "code": entry and entry.code,
            key: best and best.x,
            "n": entry and entry.n,
            "bits_per_cell": best and density,
            "column": column,
            "target": target,
            "value": estimate.rate if estimate and estimate.rate else None,
            "ci_high": estimate.high if estimate else entry and entry.ceiling(column),
            "note": with_page_note("; ".join(notes), bool(entry and is_one_page(entry))),
        }
