"""Additive counts, and the rates and intervals that follow from them."""

import math
import operator
from typing import NamedTuple

MIN_EFFECTIVE_SAMPLES = 100
_MAX_VARIANCE_OF_VARIANCE = 0.05
_NORMAL_975 = 1.959963984540054


class Estimate(NamedTuple):
    rate: float
    low: float
    high: float

    @property
    def relative_half_width(self) -> float:
        return (self.high - self.low) / (2 * self.rate) if self.rate else math.inf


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

    def plus(self, other: "Counts") -> "Counts":
        return Counts._make(map(operator.add, self, other))

    @property
    def failures(self) -> int:
        return self.detected + self.undetected

    @property
    def effective_failures(self) -> float:
        """How many plainly sampled failures would give the same precision."""
        return self.weights**2 / self.weights_squared if self.weights_squared else 0.0

    def doubt(self) -> str | None:
        """Why the weighted counts cannot be trusted, or None if they can."""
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
        rate = self.weights / self.words
        relative_variance = max(1 / self.effective_failures - 1 / self.words, 1 / self.words**2)
        # Symmetric in the logarithm, as sums of weights lean to the right.
        factor = math.exp(_NORMAL_975 * math.sqrt(relative_variance))
        return Estimate(min(1.0, rate), min(1.0, rate / factor), min(1.0, rate * factor))

    def cell_errors_per_word(self, estimator: str) -> float | None:
        if estimator == "plain":
            return self.cell_errors / self.words if self.words else None
        enough = self.weighted_errors**2 > MIN_EFFECTIVE_SAMPLES * self.weighted_errors_squared > 0
        return self.weighted_errors / self.words if enough else None
