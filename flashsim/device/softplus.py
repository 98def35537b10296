"""ln(1 + e^-x) from a table of Taylor series.

The C library's exp and log1p would together be the largest cost of a run.
"""

import numpy as np

from flashsim.base.arrays import Floats
from flashsim.base.compiled import helper

_STEPS_PER_UNIT = 32
_END = 36.0


def _taylor_table() -> Floats:
    x = (np.arange(_END * _STEPS_PER_UNIT + 1) + 0.5) / _STEPS_PER_UNIT
    p = 1 / (1 + np.exp(x))
    second = p * (1 - p)
    terms = [np.log1p(np.exp(-x)), -p, second / 2, second * (2 * p - 1) / 6]
    terms.append(second * (1 - 6 * second) / 24)
    return np.ascontiguousarray(np.transpose(terms) / float(_STEPS_PER_UNIT) ** np.arange(5))


_TABLE = _taylor_table()


@helper
def softplus_of_negative(x: float) -> float:
    """ln(1 + e^-x) for x >= 0, to within 2e-12."""
    steps = (x if x < _END else _END) * _STEPS_PER_UNIT
    row = np.uint32(steps)
    d = steps - row - 0.5
    high = _TABLE[row, 2] + d * (_TABLE[row, 3] + d * _TABLE[row, 4])
    value: float = _TABLE[row, 0] + d * (_TABLE[row, 1] + d * high)
    return value
