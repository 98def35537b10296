"""Additive counts, and the rates and intervals that follow from them."""

import math
import operator
from typing import NamedTuple

from flashsim.store import replicates

MIN_EFFECTIVE_SAMPLES = 100
_MAX_VARIANCE_OF_VARIANCE = 0.05
_FEW_CELL_ERRORS = 100
_NORMAL_975 = 1.959963984540054


class Estimate(NamedTuple):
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


class Counts(NamedTuple):
    """What some batches gave. The store keeps the fields in this order."""

    words: int = 0
    detected: int = 0
    undetected: int = 0
    cell_errors: int = 0
    seconds: float = 0.0
    # Under importance sampling: sums of the failed words' weights w, of w^2 and of w^4; then of
    # every word's weight times its cell errors, and of that product's square.
    weights: float = 0.0
    weights_squared: float = 0.0
    weights_fourth: float = 0.0
    weighted_errors: float = 0.0
    weighted_errors_squared: float = 0.0
    # The share, of the words needed to rule out a cause that is not steered, that these make up.
    explored: float = 0.0
    # The rest is known only for these words, as a store of format version 1 does not hold it. The
    # sums are over words, each with its weight: of raw bit errors, and of undetected failures.
    detailed_words: int = 0
    bit_errors: float = 0.0
    bit_errors_squared: float = 0.0
    undetected_weights: float = 0.0
    undetected_weights_squared: float = 0.0
    # The words of a device that has a cause of failure which is known not to be steered.
    unsteerable_words: int = 0
    # From the sector estimator, whose words are plain ones. Each batch replicates the whole
    # estimate. These are sums of its logarithm and of the square; of the error in that logarithm
    # that all replicates may share; and of the logarithm of a bound on the rate.
    replicates: int = 0
    log_rates: float = 0.0
    log_rates_squared: float = 0.0
    allowances: float = 0.0
    log_ceilings: float = 0.0
    bounded_replicates: int = 0  # Those that vouch only for the bound.
    # Its check on real sectors: the total of their error counts, and of the squared deviations.
    # Each is as seen, as the model expects it, and with the variance that the model gives it.
    errors_seen: float = 0.0
    errors_expected: float = 0.0
    errors_variance: float = 0.0
    scatter_seen: float = 0.0
    scatter_expected: float = 0.0
    scatter_variance: float = 0.0

    def plus(self, other: "Counts") -> "Counts":
        return Counts._make(map(operator.add, self, other))

    @property
    def failures(self) -> int:
        return self.detected + self.undetected

    @property
    def effective_failures(self) -> float:
        """How many plainly sampled failures would give the same precision."""
        if self.replicates:
            return 0.0 if self.doubt() else (_NORMAL_975 / replicates.half_width(self)) ** 2
        return self.weights**2 / self.weights_squared if self.weights_squared else 0.0

    def doubt(self) -> str | None:
        """Why the weighted counts cannot be trusted, or None if they can."""
        if self.replicates:
            return replicates.doubt(self)
        if self.unsteerable_words and self.explored < 1:
            return (
                "no estimate: a mechanism's draws act only together, or on other cells, so they "
                "cannot be steered; pick rare cells with page.noise.faults, or sample plainly"
            )
        if not self.failures:
            return "no estimate: no failure was found"
        if self.explored < 1:
            return "no estimate: too few words to rule out unusual neighbours or coarse sensing"
        if self.effective_failures < MIN_EFFECTIVE_SAMPLES:
            return "no estimate: too few effective samples"
        if not self.weights_fourth:
            return "no estimate: the rate is below the range of the arithmetic"
        if self.weights_fourth > _MAX_VARIANCE_OF_VARIANCE * self.weights_squared**2:
            return "no estimate: too few effective samples, as a few words carry the variance"
        return None

    def estimate(self, estimator: str) -> Estimate | None:
        """The failure rate, or None where there is none to vouch for."""
        if estimator == "plain":
            return clopper_pearson(self.failures, self.words) if self.words else None
        if self.doubt():
            return None
        if self.replicates:
            return Estimate(*replicates.interval(self))
        return _weighted_mean(self.weights, self.weights_squared, self.words).at_most(1.0)

    def ceiling(self, estimator: str) -> float | None:
        """What the failure rate is below. That may be known where the rate is not."""
        if estimate := self.estimate(estimator):
            return estimate.high
        return replicates.ceiling(self) if self.replicates else None

    def undetected_estimate(self, estimator: str) -> Estimate | None:
        """The rate of wrong words that were returned as good."""
        if estimator == "plain":
            return clopper_pearson(self.undetected, self.words) if self.words else None
        if self.replicates:
            return None
        if self.doubt() or not self.detected:
            return self.estimate(estimator)
        sums = self.undetected_weights, self.undetected_weights_squared
        return _weighted_mean(*sums, self.detailed_words).at_most(1.0) if _enough(*sums) else None

    def bit_errors_per_word(self, estimator: str, bits: int) -> Estimate | None:
        """`bits` is the most that a word can have."""
        sums = self.bit_errors, self.bit_errors_squared
        if estimator == "plain" and self.detailed_words and not self.bit_errors:
            return Estimate(0.0, 0.0, clopper_pearson(0, self.detailed_words * bits).high * bits)
        trusted = self.detailed_words and (estimator == "plain" or self._vouches_for(*sums))
        return _weighted_mean(*sums, self.detailed_words).at_most(bits) if trusted else None

    def _vouches_for(self, total: float, squares: float) -> bool:
        return _enough(total, squares) and (self.explored >= 1 or self.replicates > 0)

    def cell_errors_per_word(self, estimator: str) -> float | None:
        if estimator == "plain":
            return self.cell_errors / self.words if self.words else None
        if self.replicates:
            return self.cell_errors / self.words if self.cell_errors >= _FEW_CELL_ERRORS else None
        trusted = self._vouches_for(self.weighted_errors, self.weighted_errors_squared)
        return self.weighted_errors / self.words if trusted else None


def _enough(total: float, squares: float) -> bool:
    return total**2 > MIN_EFFECTIVE_SAMPLES * squares > 0


def _weighted_mean(total: float, squares: float, words: int) -> Estimate:
    """The interval is symmetric in the logarithm, as sums of weights lean to the right."""
    relative_variance = max(squares / total**2 - 1 / words, 1 / words**2)
    mean, factor = total / words, math.exp(_NORMAL_975 * math.sqrt(relative_variance))
    return Estimate(mean, mean / factor, mean * factor)
