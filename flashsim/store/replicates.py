"""What independent replicates of a whole estimate say. Each gives the logarithm of a rate."""

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from flashsim.store.counts import Counts

FEWEST = 12
MOST = 100
_WIDEST = math.log(3)
_BOUNDED_SHARE = 0.1
_DEVIATIONS = 5  # A sweep makes each check thousands of times.
_MEAN_SLACK, _SCATTER_SLACK = 0.02, 0.05  # The model's moments are estimates too.


def _mean(counts: "Counts") -> float:
    return counts.log_rates / counts.replicates


def _variance(counts: "Counts") -> float:
    squares = counts.log_rates_squared - counts.log_rates * _mean(counts)
    return max(0.0, squares) / (counts.replicates - 1)


def _sampling_error(counts: "Counts") -> float:
    from scipy.special import stdtrit  # Slow to import.

    student = float(stdtrit(counts.replicates - 1, 0.975))
    return student * math.sqrt(_variance(counts) / counts.replicates)


def _shared_error(counts: "Counts") -> float:
    """What more replicates cannot shrink. A mean of logarithms is low by up to half their
    variance.
    """
    return counts.allowances / counts.replicates + _variance(counts) / 2


def half_width(counts: "Counts") -> float:
    """Of the 95% interval of the logarithm."""
    return math.hypot(_sampling_error(counts), _shared_error(counts))


def interval(counts: "Counts") -> tuple[float, float, float]:
    """The rate, and the ends of its interval."""
    mean, half = _mean(counts), half_width(counts)
    rate, low, high = (math.exp(min(0.0, mean + side * half)) for side in (0, -1, 1))
    return rate, low, high


def _differs(seen: float, expected: float, variance: float, slack: float) -> bool:
    # The last term covers a few errors where almost none are expected.
    margin = _DEVIATIONS * math.sqrt(variance) + slack * expected + _DEVIATIONS**2
    return abs(seen - expected) > margin


def _flaw(counts: "Counts") -> str | None:
    """Why not even a bound holds."""
    if counts.unsteerable_words:
        return (
            "a mechanism acts on several cells at once, bypasses page.noise, or has a law that "
            "too few errors confirm; sample plainly"
        )
    if counts.replicates < FEWEST:
        return f"fewer than {FEWEST} batches; allow more words or time"
    if _differs(counts.errors_seen, counts.errors_expected, counts.errors_variance, _MEAN_SLACK):
        return "real sectors have another mean number of errors than the model"
    if _differs(
        counts.scatter_seen, counts.scatter_expected, counts.scatter_variance, _SCATTER_SLACK
    ):
        return "the errors of real sectors are not independent, as the model takes them to be"
    _, low, high = interval(counts)
    expected = min(max(counts.failures, low * counts.words), high * counts.words)
    if _differs(counts.failures, expected, expected, 0):
        return "real sectors fail at another rate than the model's"
    return None


def ceiling(counts: "Counts") -> float | None:
    if _flaw(counts):
        return None
    return math.exp(min(0.0, counts.log_ceilings / counts.replicates + half_width(counts)))


def _is_only_bounded(counts: "Counts") -> bool:
    return counts.bounded_replicates > _BOUNDED_SHARE * counts.replicates


def doubt(counts: "Counts") -> str | None:
    if flaw := _flaw(counts):
        return f"no estimate: {flaw}"
    if _is_only_bounded(counts):
        cause = "errors are too rare to count or to compute"
    elif half_width(counts) <= _WIDEST:
        return None
    elif counts.allowances / counts.replicates > _WIDEST / 2:
        cause = "errors depend too much on each other, between cells or across scrubs"
    else:
        cause = "the replicates disagree too much"
    bound = ceiling(counts) or 1.0
    power = math.ceil(math.log10(bound))
    return f"no estimate: {cause}" + f"; the rate is below 1e{power}" * (power < 0)


def are_exhausted(counts: "Counts") -> bool:
    """Whether more replicates would add little or nothing."""
    if counts.replicates < FEWEST:
        return counts.unsteerable_words > 0
    if counts.replicates >= MOST or _flaw(counts) or _is_only_bounded(counts):
        return True
    return _sampling_error(counts) < _shared_error(counts) / (1 if doubt(counts) else 2)
