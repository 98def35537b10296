"""ln(1 + e^-x) from arithmetic alone, so that the compiler can do four cells at a time.

The C library's exp and log1p take one value at a time, and would be the largest cost of a run.
"""

import math

from flashsim.base.compiled import helper

_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(11, -1, -1))
_ATANH_SERIES = tuple(2 / power for power in range(27, 0, -2))


@helper
def softplus_of_negative(x: float) -> float:
    """ln(1 + e^-x) for x >= 0, to within 1e-13."""
    reduced = -min(x, 40.0) / 128
    small = 0.0
    for coefficient in _EXP_SERIES:
        small = small * reduced + coefficient
    for _ in range(7):
        small *= small
    ratio = small / (2 + small)
    total = 0.0
    for coefficient in _ATANH_SERIES:
        total = total * (ratio * ratio) + coefficient
    return total * ratio
