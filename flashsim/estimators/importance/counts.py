"""The counters of importance sampling.

Word i has the weight w_i, its true density over the biased one. The rate is sum(w_i) / N over the
failed words, and is as precise as (sum w_i)^2 / sum(w_i^2) plain failures: the effective sample
size. The interval assumes that the sample has met every cause of failure, so the checks below
withhold it where a cause may have been missed.

Where faults vary in severity, the weights have a long upper tail, and a sample that lacks the
largest looks both too low and too sure. There the interval allows for a weight that was not seen.
"""

import dataclasses
import math

from flashsim.base.convergence import Grid, did_not_converge
from flashsim.estimators.counts import Counts
from flashsim.estimators.intervals import MIN_EFFECTIVE_SAMPLES, NORMAL_975, Estimate, Sums

_MAX_VARIANCE_OF_VARIANCE = 0.05  # Relative. It is passed when 20 words hold all the variance.
_LIGHT = 0.02  # Of the total: as heavy as the two limits above allow, at 100 effective samples.
_UNSEEN_WEIGHT = 6  # Times the weights that hold the variance.


def _weighted_mean(sums: Sums, heavy: float) -> Estimate:
    """The normal interval, made symmetric in the logarithm, as such sums lean to the right. Its
    upper end has one more word, which outweighs the `heavy` ones.
    """
    variance = max(1 / sums.effective_samples - 1 / sums.words, 1 / sums.words**2)
    mean, unseen = sums.total / sums.words, _UNSEEN_WEIGHT * heavy / sums.total
    down, up = (math.exp(NORMAL_975 * math.sqrt(variance + more**2)) for more in (0, unseen))
    return Estimate(mean, mean / down, mean * (1 + unseen) * up)


@dataclasses.dataclass(frozen=True)
class WeightedCounts(Counts):
    """`detected` and `undetected` count biased words here, and bit errors are weighted."""

    method = "importance"

    # Over the failed words: the sums of w, w^2 and w^4.
    weights: float = 0.0
    weights_squared: float = 0.0
    weights_fourth: float = 0.0
    # Over all words: the sums of w times the cell errors, and of that product's square.
    weighted_errors: float = 0.0
    weighted_errors_squared: float = 0.0
    # Over the undetected failures among the `detailed_words`.
    undetected_weights: float = 0.0
    undetected_weights_squared: float = 0.0
    # The share, of the words needed to meet by chance a cause that is not biased, that these are.
    explored: float = 0.0
    # The words of a device that is known to have a cause of failure which cannot be biased.
    unbiasable_words: int = 0
    # The batches of a device whose faults have severities.
    long_tailed_batches: int = 0
    # The batches whose `best` or `tracked` references did not converge.
    unconverged_voltages: int = 0

    @property
    def effective_failures(self) -> float:
        return Sums(self.weights, self.weights_squared, self.words).effective_samples

    @property
    def _heavy_weight(self) -> float:
        """The size of those that hold the variance."""
        return math.sqrt(self.weights_fourth / self.weights_squared)

    def doubt(self) -> str | None:
        if self.unconverged_voltages:
            return did_not_converge([Grid.VOLTAGES])
        if self.unbiasable_words and self.explored < 1:
            return (
                "a mechanism's draws act only together, or on other cells, so importance sampling "
                "cannot bias them; pick rare cells with page.noise.faults, or sample plainly"
            )
        if not self.failures:
            return "no failure was found"
        if self.explored < 1:
            return "too few words to rule out unusual neighbours, coarse sensing or grazing levels"
        if self.effective_failures < MIN_EFFECTIVE_SAMPLES:
            return "too few effective samples"
        if not self.weights_fourth:
            return "the rate is below the range of the arithmetic"
        is_uneven = self.weights_fourth > _MAX_VARIANCE_OF_VARIANCE * self.weights_squared**2
        is_allowed_for = self.long_tailed_batches and self._heavy_weight < _LIGHT * self.weights
        if is_uneven and not is_allowed_for:
            return "too few effective samples, as a few words carry the variance"
        return None

    def estimate(self) -> Estimate | None:
        if self.doubt():
            return None
        sums = Sums(self.weights, self.weights_squared, self.words)
        heavy = self._heavy_weight if self.long_tailed_batches else 0.0
        return _weighted_mean(sums, heavy).at_most(1.0)

    def _known_mean(self, sums: Sums, most: float) -> Estimate | None:
        if sums.effective_samples <= MIN_EFFECTIVE_SAMPLES or self.explored < 1:
            return None
        return _weighted_mean(sums, sums.squares / sums.total).at_most(most)

    def undetected_estimate(self) -> Estimate | None:
        if self.doubt() or not self.detected:
            return self.estimate()
        sums = Sums(self.undetected_weights, self.undetected_weights_squared, self.detailed_words)
        return self._known_mean(sums, 1.0)

    def bit_errors_per_word(self, bits: int, clump: int) -> Estimate | None:
        return self._known_mean(self.bit_error_sums, bits)

    def cell_errors_per_word(self) -> float | None:
        sums = Sums(self.weighted_errors, self.weighted_errors_squared, self.words)
        return (found := self._known_mean(sums, math.inf)) and found.rate

    def caveat(self) -> str | None:
        return None  # Its failures are biased ones, and it checks plug-ins itself.
