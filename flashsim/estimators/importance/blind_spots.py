"""Causes of failure that biased draws do not seek out, and the words needed to meet them by chance.

Without this, a rarer cause that is biased could supply enough effective samples for a tight,
wrong interval.

Such a cause adds a factor X to a word's failure probability, with E[X] = 1. A plain mean of X needs
about E[X^2] - 1 words to show it: the second-moment rule. It is applied with a margin of 200.
"""

import math

from flashsim.base.arrays import Floats
from flashsim.device.sensing import Sensing

# Such a cause may get as little as one word in twenty, and must show up ten times there.
_MARGIN = 200


def words_for_neighbours(masses: Floats, errors: int, rate: float) -> float:
    """A crossing may need an unusual neighbouring word, and a failure `errors` of those at once.

    `masses[word, site]` is the probability of each crossing in some sample words, given their
    neighbours. `rate` is the pilot's failure rate.
    """
    expected = float(masses.sum(axis=1).mean())
    if expected < 1e-150:
        return 1.0
    log_rate = errors * math.log(expected) - math.lgamma(errors + 1)
    if rate > 0 and log_rate < math.log(rate) - 3:
        return 1.0
    # The relative second moment of a product of `errors` sites, if the sites are independent.
    unevenness = float((masses / expected).var(axis=0).sum())
    term = moment = 1.0
    for shared in range(errors):
        term = min(1e100, term * (errors - shared) ** 2 * unevenness / (shared + 1))
        moment += term
    return max(1.0, _MARGIN * (moment - 1))


def words_for_grazing(expected: float, errors: int, rate: float) -> float:
    """Where bounded noise only just reaches across, by less than a step of the grid, biased draws
    get as far as that step and fail by chance alone. The step has these `expected` crossings.
    """
    nominal = math.exp(errors * math.log(max(expected, 1e-300)) - math.lgamma(errors + 1))
    return _MARGIN * nominal / rate if rate else 1.0


def words_without_bias(rate: float) -> float:
    """Enough for the plain words alone to show a cause with a fifth of the pilot's rate."""
    return 5 * _MARGIN / max(rate, 1e-100)


def words_for_coarse_sensing(sensing: Sensing, deviation: float, rate: float) -> float:
    """Where bins are wider than the noise, ranks tie long before they cross. Only the plain
    words can vouch for that.
    """
    coarse = sensing.retries or sensing.resolution > deviation
    return _MARGIN / max(rate, 1e-100) if coarse else 1.0
