"""The counters of the sector estimator. Each batch is an independent replicate of the estimate.

The rate is the mean m of N replicates, within

    m exp(+-sqrt(t^2 v / N + E^2)).

v is the replicates' relative variance, and t is Student's 97.5% quantile. E is the error term: what
the grids, the model's approximations and the bias of a finite sample may do to all replicates
alike, in the logarithm.
"""

import dataclasses
import math
from collections.abc import Iterable
from typing import Any, Self

from flashsim.base.arrays import Floats, Ints
from flashsim.base.convergence import Grid, did_not_converge
from flashsim.estimators.counts import Counts
from flashsim.estimators.intervals import MIN_EFFECTIVE_SAMPLES, NORMAL_975, Estimate

FEWEST = 12  # Student's quantile is then within 12% of the normal one.

SCALE = 1e145
"""Rates are counted in units of 1 / SCALE, so that the squares of 1e-290 to 1 stay in range."""

_WIDEST = math.log(3)  # Beyond this factor either way, the error terms' own formulas fail.
_UNSEEN = 1.05  # If what the model cannot see could raise the rate by more, it has only a bound.
_Z_SCORE = 5  # A sweep makes each check thousands of times.
_MEAN_SLACK, _SCATTER_SLACK = 0.02, 0.05  # The model's moments are estimates too.
_FEW_CELL_ERRORS = 100  # Fewer give a rate that is not good to 20%.


def _counter_of(grid: Grid) -> str:
    return f"unconverged_{grid.name.lower()}"


def _differs(seen: float, expected: float, variance: float, slack: float) -> bool:
    # The last term covers a few errors where almost none are expected.
    margin = _Z_SCORE * math.sqrt(variance) + slack * expected + _Z_SCORE**2
    return abs(seen - expected) > margin


@dataclasses.dataclass(frozen=True)
class ReplicateCounts(Counts):
    """The inherited counters are those of plain words, which each batch runs as well."""

    method = "sectors"

    # The sums of the rates, of their squares, and of bounds on them.
    replicates: int = 0
    rates: float = 0.0
    rates_squared: float = 0.0
    ceilings: float = 0.0
    # Sums of the rate times: its error term; what half its sample would add to its logarithm, with
    # a sign, as noise averages out and a bias does not; and its relative variance, where known.
    error_terms: float = 0.0
    few_words_terms: float = 0.0  # The part of those that `codewords` gives.
    sample_biases: float = 0.0
    known_variances: float = 0.0
    # Replicates that vouch for nothing: a plug-in breaks the model, or a grid did not converge.
    dependent_replicates: int = 0
    unconverged_voltages: int = 0
    unconverged_draws: int = 0
    unconverged_cells: int = 0
    unconverged_reads: int = 0
    unconverged_thresholds: int = 0
    unconverged_wordlines: int = 0
    # The check on simulated sectors: the total of their error counts, and of the squared distances
    # from their mean. Each is as seen, as the model expects it, and with the model's variance.
    errors_seen: float = 0.0
    errors_expected: float = 0.0
    errors_variance: float = 0.0
    scatter_seen: float = 0.0
    scatter_expected: float = 0.0
    scatter_variance: float = 0.0

    @classmethod
    def unconverged(cls, grids: Iterable[Grid]) -> Self:
        marks: dict[str, Any] = dict.fromkeys(map(_counter_of, grids), 1)
        return cls(**marks)

    @classmethod
    def checking(cls, errors: Ints | Floats, mean: float, variance: float, clump: int) -> Self:
        """The error counts of simulated sectors, beside the model's moments. One mishap adds at
        most `clump`.
        """
        sectors, variance = len(errors), max(variance, 0.0)
        # The fourth cumulant is at most this. The last term allows for a clump where few are due.
        cumulant = variance * clump**2 + clump**4 / 4 / sectors
        return cls(
            errors_seen=float(errors.sum()),
            errors_expected=float(sectors * mean),
            errors_variance=float(sectors * variance),
            scatter_seen=float(sectors * errors.var(ddof=1)),
            scatter_expected=float(sectors * variance),
            scatter_variance=float(sectors * (2 * variance**2 + cumulant)),
        )

    @property
    def _variance(self) -> float:
        """Relative. A few skewed replicates understate it, so what is known of it is a floor."""
        count = self.replicates
        seen = (count * (self.rates_squared / self.rates) / self.rates - 1) * count / (count - 1)
        return max(0.0, seen, self.known_variances / self.rates)

    @property
    def _sampling_error(self) -> float:
        from scipy.special import stdtrit  # Slow to import.

        student = float(stdtrit(self.replicates - 1, 0.975))
        return student * math.sqrt(self._variance / self.replicates)

    @property
    def _shared_error(self) -> float:
        """What more replicates cannot shrink."""
        return (self.error_terms + abs(self.sample_biases)) / self.rates

    @property
    def _half_width(self) -> float:
        # Replicates of a closed form agree to the last digit, but the sums are rounded.
        return math.hypot(self._sampling_error, self._shared_error, 1e-6)

    def _interval(self) -> Estimate:
        mean, half = self.rates / SCALE / self.replicates, min(self._half_width, 300)
        return Estimate(mean, mean * math.exp(-half), mean * math.exp(half)).at_most(1.0)

    def _objection(self) -> str | None:
        """What the first replicate already shows."""
        if self.dependent_replicates:
            return (
                "a mechanism acts on several cells at once, bypasses page.noise, or has a law that "
                "too few errors confirm; sample plainly"
            )
        grids = [grid for grid in Grid if getattr(self, _counter_of(grid))]
        return did_not_converge(grids) if grids else None

    def _flaw(self) -> str | None:
        """Why not even a bound holds."""
        if objection := self._objection():
            return objection
        if self.replicates < FEWEST:
            return f"fewer than {FEWEST} batches; allow more words or time"
        if _differs(self.errors_seen, self.errors_expected, self.errors_variance, _MEAN_SLACK):
            return "simulated sectors have another mean number of errors than the model"
        scatter = self.scatter_seen, self.scatter_expected, self.scatter_variance
        if _differs(*scatter, _SCATTER_SLACK):
            return "the errors of simulated sectors are not independent, as the model assumes"
        if self._interval().is_contradicted_by(self.failures, self.words):
            return "simulated sectors fail at another rate than the model's"
        return None

    @property
    def _is_only_bounded(self) -> bool:
        return self.ceilings > _UNSEEN * self.rates

    def _bound(self) -> float | None:
        """An estimate that is too uncertain to print gives no bound either."""
        if self._flaw() or not self._is_only_bounded:
            return None
        # However the replicates scatter, their mean is unlikely to be N times too low (Markov).
        factor = math.exp(min(self._sampling_error, math.log(self.replicates)))
        error = math.exp(min(300, self._shared_error))
        return min(1.0, self.ceilings / SCALE / self.replicates * factor * error)

    @property
    def effective_failures(self) -> float:
        return 0.0 if self.doubt() else (NORMAL_975 / self._half_width) ** 2

    def doubt(self) -> str | None:
        if flaw := self._flaw():
            return flaw
        if self._is_only_bounded:
            power = math.ceil(math.log10(self._bound() or 1.0))
            bound = f"; the rate is below 1e{power}" * (power < 0)
            return f"errors are too rare to count or to compute{bound}"
        if self._half_width <= _WIDEST:
            return None
        if self.few_words_terms > self.rates * _WIDEST / 2:
            return (
                "the code has too many words to list, and too few for its t to take its cells as "
                "random; lower t, or sample plainly"
            )
        if self._shared_error > _WIDEST / 2:
            return (
                "errors depend too much on each other, between cells or across scrubs; or on which "
                "of several equally good references is used"
            )
        return "the replicates disagree too much"

    def estimate(self) -> Estimate | None:
        return None if self.doubt() else self._interval()

    def ceiling(self) -> float | None:
        return super().ceiling() or self._bound()

    def undetected_estimate(self) -> Estimate | None:
        return None

    def bit_errors_per_word(self, bits: int, clump: int) -> Estimate | None:
        is_known = self.bit_error_sums.effective_samples > MIN_EFFECTIVE_SAMPLES
        return super().bit_errors_per_word(bits, clump) if is_known else None

    def cell_errors_per_word(self) -> float | None:
        return self.cell_errors / self.words if self.cell_errors >= _FEW_CELL_ERRORS else None

    @property
    def could_improve(self) -> bool:
        """Whether more replicates could give an estimate, or narrow it."""
        if self.replicates < FEWEST:
            return self._objection() is None
        if self._flaw() or self._is_only_bounded:
            return False
        return self._sampling_error >= self._shared_error / (1 if self.doubt() else 2) + 1e-6
