"""The counters of plain sampling, and the rates and intervals that follow from them.

With k failures in N independent words, the rate is k / N. Its interval is Clopper and Pearson's,
from the 2.5% quantile of Beta(k, N - k + 1) to the 97.5% quantile of Beta(k + 1, N - k).

Counters only ever add up, so batches can come from any worker or any earlier run. An estimator
that needs more of them subclasses `Counts`, and the store keeps each under its name.
"""

import dataclasses
import math
from collections import Counter
from typing import ClassVar, NamedTuple, Self

import numpy as np

NORMAL_975 = 1.959963984540054

MIN_EFFECTIVE_SAMPLES = 100
"""A normal interval for a mean needs about this many. It is then 20% wide either way."""


class Estimate(NamedTuple):
    """A rate, and the ends of its 95% interval."""

    rate: float
    low: float
    high: float

    @property
    def relative_half_width(self) -> float:
        return (self.high - self.low) / (2 * self.rate) if self.rate else math.inf

    def at_most(self, limit: float) -> "Estimate":
        return Estimate._make(min(limit, value) for value in self)


def clopper_pearson(failures: int, words: int) -> Estimate:
    """The observed rate, and its exact 95% interval.

    >>> round(clopper_pearson(0, 1000).high, 5)
    0.00368
    """
    from scipy.special import betaincinv  # Slow to import, and workers never need it.

    low = betaincinv(failures, words - failures + 1, 0.025) if failures else 0.0
    high = betaincinv(failures + 1, words - failures, 0.975) if failures < words else 1.0
    return Estimate(failures / words, float(low), float(high))


def sample_mean(total: float, squares: float, words: int) -> Estimate:
    """From the sums of a positive quantity and of its square. The interval is the normal one,
    made symmetric in the logarithm, as such sums lean to the right.
    """
    relative_variance = max(squares / total**2 - 1 / words, 1 / words**2)
    mean, factor = total / words, math.exp(NORMAL_975 * math.sqrt(relative_variance))
    return Estimate(mean, mean / factor, mean * factor)


def are_enough(total: float, squares: float) -> bool:
    """Whether these sums hold enough effective samples, total^2 / squares, for an interval."""
    return total**2 > MIN_EFFECTIVE_SAMPLES * squares > 0


@dataclasses.dataclass(frozen=True)
class Counts:
    """What some batches of plain sampling gave."""

    method: ClassVar[str] = "plain"
    """The name under which the store keeps this set of counters."""

    words: int = 0
    detected: int = 0
    undetected: int = 0
    cell_errors: int = 0
    seconds: float = 0.0
    # Raw bit errors are known only for these words, as a store of version 1 does not hold them.
    detailed_words: int = 0
    bit_errors: float = 0.0
    bit_errors_squared: float = 0.0
    # Under a reader that makes attempts. A word's reads share its wordline, so the squares and the
    # product are those of each word's totals.
    attempts: int = 0
    attempts_squared: float = 0.0
    senses_squared: float = 0.0
    senses_by_attempts: float = 0.0
    reads_by_senses: Counter[int] = dataclasses.field(default_factory=Counter)

    def plus(self, other: "Counts") -> Self:
        """`other` may have fewer counters."""
        own = vars(self)
        return type(self)(**own | {name: own[name] + value for name, value in vars(other).items()})

    @property
    def failures(self) -> int:
        return self.detected + self.undetected

    @property
    def effective_failures(self) -> float:
        """How many plainly sampled failures would give the same precision."""
        return self.failures

    def doubt(self) -> str | None:
        """Why there is no estimate, or None if there is one."""
        return None

    def estimate(self) -> Estimate | None:
        """The failure rate, or None where there is none to vouch for."""
        return clopper_pearson(self.failures, self.words) if self.words else None

    def ceiling(self) -> float | None:
        """What the failure rate is below. That may be known where the rate is not."""
        return estimate.high if (estimate := self.estimate()) else None

    def undetected_estimate(self) -> Estimate | None:
        """The rate of wrong words that were returned as good."""
        return clopper_pearson(self.undetected, self.words) if self.words else None

    def bit_errors_per_word(self, bits: int) -> Estimate | None:
        """`bits` is the most that a word can have."""
        if not self.detailed_words:
            return None
        if not self.bit_errors:
            return Estimate(0.0, 0.0, clopper_pearson(0, self.detailed_words * bits).high * bits)
        sums = self.bit_errors, self.bit_errors_squared
        return sample_mean(*sums, self.detailed_words).at_most(bits)

    def cost_per_read(self, sense: float, attempt: float) -> Estimate | None:
        """The mean of `sense` for each sensing step and `attempt` for each attempt."""
        senses = sum(steps * reads for steps, reads in self.reads_by_senses.items())
        if not (total := sense * senses + attempt * self.attempts):
            return None
        squares = sense**2 * self.senses_squared + attempt**2 * self.attempts_squared
        squares += 2 * sense * attempt * self.senses_by_attempts
        _, low, high = sample_mean(total, squares, self.words)
        reads = self.reads_by_senses.total()
        return Estimate(total / reads, low * self.words / reads, high * self.words / reads)

    def senses_p99(self) -> Estimate | None:
        """The fewest steps that 99% of reads stay within, given 100 words. The interval is that
        of order statistics; under 368 words it has no upper end.
        """
        if not self.reads_by_senses or self.words < 100:
            return None
        from scipy.stats import binom  # Slow to import.

        steps, counts = zip(*sorted(self.reads_by_senses.items()), strict=True)
        shares = np.cumsum(counts) / sum(counts)
        ranks = binom.ppf([0.025, 0.975], self.words, 0.99) + np.array([0, 1])
        places = np.searchsorted(shares, np.append(0.99, ranks / self.words) - 1e-12)
        return Estimate._make((*steps, math.inf)[place] for place in places)

    def cell_errors_per_word(self) -> float | None:
        return self.cell_errors / self.words if self.words else None

    @property
    def may_stop(self) -> bool:
        """Whether a rule of failures, precision or a floor may end the point yet."""
        return True

    @property
    def found_nothing(self) -> bool:
        """Whether a search for failures, however rare, has shown none at all."""
        return False

    def is_exhausted(self, budget: int | None) -> bool:
        """Whether more batches would be of no use. `budget` is the most words, or None if the
        stop rule has no goal to reach within them.
        """
        return False

    def is_in_vain(self, patience: int) -> bool:
        """Whether `auto` should leave this estimator, given `patience` words for an estimate."""
        return False

    def words_for_failures(self, failures: float) -> float:
        """Roughly the words in all that give so many. It guides the scheduling, not the counts."""
        return self.words * failures / max(self.effective_failures, 1)

    def words_for_floor(self, floor: float) -> float:
        """Roughly the words in all that bring the interval below `floor`, at the rate so far."""
        rate = self.failures / self.words if self.words else 0
        if rate >= floor:
            return math.inf
        # After w words the interval ends near rate + 2 sqrt(rate / w) + 3.7 / w.
        gap = floor - rate
        root = (math.sqrt(rate) + math.sqrt(rate + 3.7 * gap)) / gap
        return root * root
