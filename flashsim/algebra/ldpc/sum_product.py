"""A check's exact answers. With d = exp(-|LLR|), the sum of two bits has (d + d') / (1 + d d'),
which stays accurate where tanh would round to 1.

All lanes are worked out at once, with series for exp and log. Those differ from the C library's
functions in the last digits of a double. Where that could change an answer's rounding to float32,
its lane is done again with the library. So the answers are always those of the library.
"""

import math

import numpy as np
from numpy.typing import NDArray

from flashsim.algebra.ldpc.simd import ROW_BYTES
from flashsim.base.arrays import Floats
from flashsim.base.compiled import helper
from flashsim.base.series import exponential, logarithm

Singles = NDArray[np.float32]

LANES = ROW_BYTES // 4
_LEAST_DOUBT = 1e-300
_SERIES_END = 1e-304  # The series for exp goes no lower.
_ERROR = 1e-15  # Of each step, with room to spare.


@helper
def _one_lane(incoming: Singles, degree: int, lane: int, scratch: Floats, answers: Singles) -> None:
    """The sizes of one check's answers, for a single frame."""
    doubts, before, doubt = scratch[0], scratch[1], 0.0
    for edge in range(degree):
        doubts[edge], before[edge] = (
            math.exp(-abs(np.float64(incoming[edge * LANES + lane]))),
            doubt,
        )
        doubt = (doubt + doubts[edge]) / (1 + doubt * doubts[edge])
    after = 0.0
    for edge in range(degree - 1, -1, -1):
        others = max((before[edge] + after) / (1 + before[edge] * after), _LEAST_DOUBT)
        answers[edge * LANES + lane] = abs(math.log(others))
        after = (after + doubts[edge]) / (1 + after * doubts[edge])


@helper
def answer_sizes(
    incoming: Singles, degree: int, busy: int, scratch: Floats, answers: Singles
) -> None:
    """`incoming` and `answers` are [edge, lane], flattened. Only the `busy` lanes are exact.
    `scratch` has four rows, each with room for one more edge.
    """
    doubts, before, after, unsure = scratch[0], scratch[1], scratch[2], scratch[3]
    count, lanes = np.uint64(degree * LANES), np.uint64(LANES)
    for place in range(count):
        doubts[place] = exponential(-abs(np.float64(incoming[place])))
    for place in range(lanes):
        before[place] = after[count + place] = 0
    for place in range(count):
        before[place + lanes] = (before[place] + doubts[place]) / (
            1 + before[place] * doubts[place]
        )
    for step in range(count):
        back = count - np.uint64(1) - np.uint64(step)
        later = after[back + lanes]
        after[back] = (later + doubts[back]) / (1 + later * doubts[back])
    doubtful = 0
    for place in range(count):
        others = (before[place] + after[place + lanes]) / (1 + before[place] * after[place + lanes])
        size = abs(logarithm(max(others, _LEAST_DOUBT)))
        slack = _ERROR * (degree + 20 + size)
        slack += degree * _SERIES_END / max(others, _LEAST_DOUBT) * (others > _LEAST_DOUBT / 2)
        is_unsure = np.float32(size - slack) != np.float32(size + slack)
        answers[place], unsure[place] = size, is_unsure
        doubtful += is_unsure
    for lane in range(LANES if doubtful else 0):
        total = 0.0
        for edge in range(degree):
            total += unsure[edge * LANES + lane]
        if total and busy >> lane & 1:
            _one_lane(incoming, degree, lane, scratch, answers)
