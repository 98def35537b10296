"""95% intervals for a share and for a mean, from additive sums over independent words.

A share has Clopper and Pearson's interval. A mean may owe much to words that are too rare to have
been seen, so it gets Gaffke's: add one word of an extreme value, weight all the words by a flat
Dirichlet law, and take the 2.5% tail of the weighted mean. That mean's law is taken as the Beta
law with the same two moments. Where the words have only the two extreme values, this is exact,
and the two intervals are the same.
"""

import math
from typing import NamedTuple

NORMAL_975 = 1.959963984540054

MIN_EFFECTIVE_SAMPLES = 100
"""The mean of a skewed quantity needs about this many. Its interval is then 20% either way."""

_CONTRADICTION = 5e-4  # On each side. A sound row is so seldom left without its number.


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

    def is_contradicted_by(self, failures: int, words: int) -> bool:
        """Whether no rate in the interval is likely to give this count, by its binomial tails.

        >>> [Estimate(8e-5, 7e-5, 9e-5).is_contradicted_by(k, 1000) for k in (2, 3)]
        [False, True]
        """
        _, low, high = clopper_pearson(failures, words, _CONTRADICTION)
        return low > self.high or high < self.low


def clopper_pearson(failures: int, words: int, tail: float = 0.025) -> Estimate:
    """The observed rate, and its exact interval.

    >>> round(clopper_pearson(0, 1000).high, 5)
    0.00368
    """
    from scipy.special import betaincinv  # Slow to import, and workers never need it.

    low = betaincinv(failures, words - failures + 1, tail) if failures else 0.0
    high = betaincinv(failures + 1, words - failures, 1 - tail) if failures < words else 1.0
    return Estimate(failures / words, float(low), float(high))


class Sums(NamedTuple):
    """Of one quantity of each word, and of its square."""

    total: float
    squares: float
    words: int

    @property
    def effective_samples(self) -> float:
        return self.total**2 / self.squares if self.squares else 0.0

    @property
    def variance(self) -> float:
        return max(0.0, self.squares / self.words - (self.total / self.words) ** 2)

    @property
    def bad_one(self) -> float:
        """A value that is high, but not unheard of. The last term is the size of a clump."""
        mean = self.total / self.words
        return mean + 3 * math.sqrt(self.variance) + self.variance / mean if mean else 0.0

    def mean(self, least: float, most: float, unseen: float | None = None) -> Estimate:
        """Of values from `least` to `most`. The upper end allows for one more word of the value
        `unseen`, by default the most.

        >>> Sums(3, 3, 100).mean(0, 1).high, clopper_pearson(3, 100).high  # doctest: +ELLIPSIS
        (0.085176..., 0.085176...)
        """
        mean, extreme = self.total / self.words, most if unseen is None else min(unseen, most)
        low, high = self._end(least, 0.025, least, most), self._end(extreme, 0.975, least, most)
        return Estimate(mean, min(low, mean), max(high, mean))

    def _end(self, added: float, quantile: float, least: float, most: float) -> float:
        from scipy.special import betaincinv  # Slow to import.

        count, gap = self.words + 1, added - self.total / self.words
        mean = (self.total + added) / count
        variance = (self.variance + gap**2 / count) * self.words / count / (count + 1)
        if not (variance > 0 and least < mean < most):
            return mean
        share = (mean - least) / (most - least)
        size = max(count, (mean - least) * (most - mean) / variance - 1)
        beta = betaincinv(size * share, size * (1 - share), quantile)
        return least + (most - least) * float(beta)
