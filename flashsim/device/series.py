"""ln(1 + e^-x) from two series, which the compiler can work out for several cells at once.

The C library's exp and log1p would together be the largest cost of a run.
"""

import math

from flashsim.base.compiled import series

_END = 36.0
_HALVINGS = 6
_EXP_TERMS = tuple((-(2.0**-_HALVINGS)) ** k / math.factorial(k) for k in range(8))
_ATANH_TERMS = tuple(2 / k for k in range(1, 24, 2))


@series
def _cubic(terms: tuple[float, ...], first: int, x: float) -> float:
    """Series are summed in short pieces, which the processor can overlap."""
    return terms[first] + terms[first + 1] * x + x * x * (terms[first + 2] + terms[first + 3] * x)


@series
def softplus_of_negative(x: float) -> float:
    """ln(1 + e^-x) for x >= 0, to within 2e-12."""
    x = x if x < _END else _END
    power = _cubic(_EXP_TERMS, 0, x) + x**4 * _cubic(_EXP_TERMS, 4, x)
    for _ in range(_HALVINGS):
        power *= power
    ratio = power / (2 + power)
    y = ratio * ratio
    high = _cubic(_ATANH_TERMS, 4, y) + y**4 * _cubic(_ATANH_TERMS, 8, y)
    return ratio * (_cubic(_ATANH_TERMS, 0, y) + y**4 * high)
