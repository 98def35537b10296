"""The counters of importance sampling.

Word i has the weight w_i, its true density over the biased one. The rate is sum(w_i) / N over the
failed words, and is as precise as (sum w_i)^2 / sum(w_i^2) plain failures: the effective sample
size. The interval assumes that the sample has met every cause of failure, so the checks below
withhold it where a cause may have been missed.
"""

import dataclasses

from flashsim.base.convergence import Grid, did_not_converge
from flashsim.estimators.counts import (
    MIN_EFFECTIVE_SAMPLES,
    Counts,
    Estimate,
    are_enough,
    sample_mean,
)

FEWEST_WORDS = 2**15
"""The defensive part of the mixture needs this many words to show a cause that the pilot missed."""

_PATIENCE = 2**18  # Eight times the fewest. Then a point stops if no estimate can come.
_MAX_VARIANCE_OF_VARIANCE = 0.05  # Relative. It is passed when 20 words hold all the variance.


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
    # The batches whose `best` or `tracked` references did not converge.
    unconverged_voltages: int = 0

    @property
    def effective_failures(self) -> float:
        return self.weights**2 / self.weights_squared if self.weights_squared else 0.0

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
        if self.weights_fourth > _MAX_VARIANCE_OF_VARIANCE * self.weights_squared**2:
            return "too few effective samples, as a few words carry the variance"
        return None

    def estimate(self) -> Estimate | None:
        if self.doubt():
            return None
        return sample_mean(self.weights, self.weights_squared, self.words).at_most(1.0)

    def undetected_estimate(self) -> Estimate | None:
        if self.doubt() or not self.detected:
            return self.estimate()
        sums = self.undetected_weights, self.undetected_weights_squared
        return sample_mean(*sums, self.detailed_words).at_most(1.0) if are_enough(*sums) else None

    def bit_errors_per_word(self, bits: int) -> Estimate | None:
        is_known = are_enough(self.bit_errors, self.bit_errors_squared) and self.explored >= 1
        return super().bit_errors_per_word(bits) if is_known else None

    def cell_errors_per_word(self) -> float | None:
        sums = self.weighted_errors, self.weighted_errors_squared
        return sums[0] / self.words if are_enough(*sums) and self.explored >= 1 else None

    @property
    def may_stop(self) -> bool:
        return self.words >= FEWEST_WORDS and not self.doubt()

    @property
    def found_nothing(self) -> bool:
        return not self.weights_fourth and not (self.unbiasable_words or self.unconverged_voltages)

    def is_exhausted(self, budget: int | None) -> bool:
        if self.unconverged_voltages:
            return True
        if budget is None or self.may_stop or self.words < _PATIENCE:
            return False
        return self.explored * budget < self.words or not self.weights_fourth

    def is_in_vain(self, patience: int) -> bool:
        will_never_vouch = self.explored * patience < self.words
        return will_never_vouch or (self.words >= patience and self.doubt() is not None)

    def words_for_failures(self, failures: float) -> float:
        return max(FEWEST_WORDS, super().words_for_failures(max(failures, MIN_EFFECTIVE_SAMPLES)))

    def words_for_floor(self, floor: float) -> float:
        return max(FEWEST_WORDS, 2 * self.words)  # It may end as soon as there is an estimate.
