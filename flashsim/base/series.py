"""e^x, ln x and ln(1 + e^-x) from series, which the compiler works out for several cells at once.

The C library's functions take one cell at a time, and would be the largest cost of a run.
"""

import math

import numpy as np

from flashsim.base.compiled import series

_END = 36.0
_HALVINGS = 6
_EXP_TERMS = tuple((-(2.0**-_HALVINGS)) ** k / math.factorial(k) for k in range(8))
_ATANH_TERMS = tuple(2 / k for k in range(1, 24, 2))
_TAYLOR_TERMS = tuple(1 / math.factorial(k) for k in range(16))
_LN2_HEAD = 0.6931471803691238  # Its last bits are 0, so that its multiples are exact.
_LN2_REST = 1.9082149292705877e-10
_WHOLE = 1.5 * 2**52  # Adding this rounds to a whole number, which the lowest bits then hold.
_WHOLE_BITS, _ONE_BITS, _ROOT_HALF_BITS = np.array([_WHOLE, 1, 0.5**0.5]).view(np.int64).tolist()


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
    return _log_of_ratio(power / (2 + power))


@series
def _log_of_ratio(s: float) -> float:
    """ln((1 + s) / (1 - s)) = 2 atanh(s), for |s| <= 1/3."""
    y = s * s
    high = _cubic(_ATANH_TERMS, 4, y) + y**4 * _cubic(_ATANH_TERMS, 8, y)
    return s * (_cubic(_ATANH_TERMS, 0, y) + y**4 * high)


@series
def exponential(x: float) -> float:
    """e^x = 2^k e^r with |r| <= ln(2) / 2, to a few units in the last place, for |x| <= 700."""
    x = min(max(x, -700.0), 700.0)
    shifted = x * (1 / math.log(2)) + _WHOLE
    r = x - (shifted - _WHOLE) * _LN2_HEAD - (shifted - _WHOLE) * _LN2_REST
    high = _cubic(_TAYLOR_TERMS, 8, r) + r**4 * _cubic(_TAYLOR_TERMS, 12, r)
    rest = _cubic(_TAYLOR_TERMS, 0, r) + r**4 * (_cubic(_TAYLOR_TERMS, 4, r) + r**4 * high)
    return rest * np.int64((np.float64(shifted).view(np.int64) << 52) + _ONE_BITS).view(np.float64)


@series
def logarithm(x: float) -> float:
    """ln x = k ln 2 + ln m with m within a factor of sqrt(2) of 1, for a normal positive x."""
    bits = np.float64(x).view(np.int64) + (_ONE_BITS - _ROOT_HALF_BITS)
    k = np.int64((bits >> 52 & 2047) + _WHOLE_BITS).view(np.float64) - (_WHOLE + 1023)
    m = np.int64((bits & 2**52 - 1) + _ROOT_HALF_BITS).view(np.float64)
    return k * math.log(2) + _log_of_ratio((m - 1) / (m + 1))
