"""The upper tail of a sum of n independent small counts, to full relative accuracy.

If one count is v with the probability q_v, the sum's masses c_k are the coefficients of
(sum_v q_v x^v)^n. J. C. P. Miller's recurrence gives them in turn:

    c_0 = q_0^n,   c_k = sum_(v >= 1) (n v - k + v) q_v c_(k - v) / (k q_0).

The nearer tail is the one that is added up, so nothing small is found by subtraction. Beyond k = n
the recurrence has negative terms, which can swamp a tail that starts there, so a few counts are
convolved directly. Many are always joined by enough others that no failure needs such a k.
"""

import math

import numpy as np

from flashsim.base.arrays import Floats
from flashsim.base.compiled import kernel

_HUGE = 1e100  # Masses are rescaled here, well before they could overflow.
_FEW = 64  # Counts. Convolving takes so many times as long as the recurrence.


@kernel
def _repeated(probabilities: Floats, count: int, limit: int) -> Floats:
    """The same by one value at a time. It needs few counts, or next to no chance of a 0."""
    total = np.zeros(limit + 2)
    total[0 if count <= limit + 1 else -1] = 1.0
    for _ in range(count if count <= limit + 1 else 0):
        before, total = total, np.zeros(limit + 2)
        for held in range(limit + 2):
            for value, probability in enumerate(probabilities):
                total[min(held + value, limit + 1)] += before[held] * probability
    return total


@kernel
def capped_power(probabilities: Floats, count: int, limit: int) -> Floats:
    """For each row of `probabilities[row, value]`, the law of a sum of `count` independent values:
    its masses from 0 to `limit`, and then all beyond.
    """
    result, width = np.zeros((len(probabilities), limit + 2)), probabilities.shape[1] - 1
    masses = np.empty(max(limit, count * width) + 2)
    for row in range(len(probabilities)):
        any_error, mean = 0.0, 0.0
        for value in range(1, width + 1):
            any_error += probabilities[row, value]
            mean += count * value * probabilities[row, value]
        if any_error > 1 - 1e-9 or count < min(limit, _FEW):
            result[row] = _repeated(probabilities[row], count, limit)
            continue
        # The nearer tail is the one to add up.
        is_upper = mean < limit + 1
        masses[: limit + 1] = 0.0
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
        for total in range(limit + 1):
            result[row, total] = math.exp(math.log(masses[total]) + log_scale)
        beyond = math.log(upper if is_upper else lower) + log_scale
        result[row, -1] = min(1.0, max(0.0, math.exp(beyond) if is_upper else -math.expm1(beyond)))
    return result


@kernel
def capped_sum(first: Floats, second: Floats) -> Floats:
    """The distribution of a sum of counts, row by row. The last place takes all beyond it."""
    result, last = np.zeros(first.shape), first.shape[1] - 1
    for row in range(len(first)):
        beyond = 0.0
        for i in range(last + 1):
            beyond += second[row, last - i]
            result[row, last] += first[row, i] * beyond
            if first[row, i] > 0:
                for j in range(last - i):
                    result[row, i + j] += first[row, i] * second[row, j]
    return result


def moments(probabilities: Floats) -> tuple[Floats, Floats]:
    """The mean and the variance of one value, from `probabilities[..., value]`."""
    values = np.arange(probabilities.shape[-1])
    mean = probabilities @ values
    return mean, probabilities @ values**2 - mean**2


def any_of(probabilities: Floats) -> Floats:
    """The probability of at least one of independent events, along the first axis."""
    return np.asarray(-np.expm1(np.log1p(-np.minimum(probabilities, 1 - 1e-16)).sum(axis=0)))
