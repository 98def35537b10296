"""Gray labels: values that differ by one have labels that differ in one bit."""

import numpy as np

from flashsim.base.arrays import Ints
from flashsim.base.compiled import kernel


@kernel
def values_from_bits(bits: Ints, widths: Ints) -> Ints:
    """Cut each row into labels of these widths, and decode them."""
    values = np.empty((len(bits), len(widths)), np.int64)
    for row in range(len(bits)):
        position = 0
        for block in range(len(widths)):
            value = 0
            for _ in range(widths[block]):
                value = 2 * value + (value & 1 ^ bits[row, position])
                position += 1
            values[row, block] = value
    return values


@kernel
def bits_from_values(values: Ints, widths: Ints) -> Ints:
    """The inverse. A value too large for its width counts as the largest that fits."""
    bits = np.empty((len(values), widths.sum()), np.int64)
    for row in range(len(values)):
        position = 0
        for block in range(len(widths)):
            value = min(values[row, block], (1 << widths[block]) - 1)
            for bit in range(widths[block] - 1, -1, -1):
                bits[row, position] = (value ^ value >> 1) >> bit & 1
                position += 1
    return bits
