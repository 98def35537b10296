"""The upper tail of a sum of n independent small counts, to full relative accuracy.

If one count is v with the probability q_v, the sum's masses c_k are the coefficients of
(sum_v q_v x^v)^n. J. C. P. Miller's recurrence gives them in turn:

    c_0 = q_0^n,   c_k = sum_(v >= 1) (n v - k + v) q_v c_(k - v) / (k q_0).

The nearer tail is the one that is added up, so nothing small is found by subtraction.
"""

import math

import numpy as np

from flashsim.base.arrays import Floats
from flashsim.base.compiled import kernel

_HUGE = 1e100  # Masses are rescaled here, well before they could overflow.


@kernel
def sum_tails(probabilities: Floats, count: int, limit: int) -> Floats:
    """For each row of `probabilities[row, value]`, the probability that `count` independent values
    add up to more than `limit`. J. C. P. Miller's recurrence gives the power of their polynomial.
    """
    tails, width = np.ones(len(probabilities)), probabilities.shape[1] - 1
    masses = np.empty(max(limit, count * width) + 2)
    for row in range(len(probabilities) if limit >= 0 else 0):
        any_error, mean = 0.0, 0.0
        for value in range(1, width + 1):
            any_error += probabilities[row, value]
            mean += count * value * probabilities[row, value]
        if any_error > 1 - 1e-9:
            continue
        # The nearer tail is the one to add up.
        is_upper = mean < limit + 1
        masses[0], log_scale = 1.0, count * math.log1p(-any_error)
        lower, upper = 1.0, 0.0
        for total in range(1, (count * width if is_upper else limit) + 1):
            mass, recent = 0.0, 0.0
            for value in range(1, min(width, total) + 1):
                mass += (
                    (count * value - total + value)
                    * probabilities[row, value]
                    * masses[total - value]
                )
                recent += masses[total - value]
            mass = masses[total] = max(0.0, mass / (total * (1 - any_error)))
            lower, upper = (lower, upper + mass) if total > limit else (lower + mass, upper)
            if total > limit + width and recent <= 1e-13 * upper:
                break
            if mass > _HUGE:
                masses[: total + 1] /= _HUGE
                lower, upper, log_scale = lower / _HUGE, upper / _HUGE, log_scale + math.log(_HUGE)
        if is_upper:
            tails[row] = math.exp(math.log(upper) + log_scale) if upper > 0 else 0.0
        else:
            tails[row] = -math.expm1(math.log(lower) + log_scale)
    return np.minimum(np.maximum(tails, 0.0), 1.0)


def moments(probabilities: Floats) -> tuple[Floats, Floats]:
    """The mean and the variance of one value, from `probabilities[..., value]`."""
    values = np.arange(probabilities.shape[-1])
    mean = probabilities @ values
    return mean, probabilities @ values**2 - mean**2


def any_of(probabilities: Floats) -> Floats:
    """The probability of at least one of independent events, along the first axis."""
    return np.asarray(-np.expm1(np.log1p(-np.minimum(probabilities, 1 - 1e-16)).sum(axis=0)))
