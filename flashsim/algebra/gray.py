"""Bits to values and back, by the reflected Gray code: neighbouring values differ in one bit."""

import numpy as np

from flashsim.base.arrays import Bits, Ints
from flashsim.base.compiled import helper, kernel


@helper
def _read_labels(bits: Bits, values: Ints, width: int) -> None:
    """Where `width` is a constant, the compiler takes many labels at once."""
    for cell in range(len(values)):
        value, bit = 0, np.uint8(0)
        for place in range(width):
            bit = np.uint8(bit ^ bits[np.uint64(cell * width + place)])
            value = 2 * value + int(bit)
        values[cell] = value


@kernel
def _values_from_bits(bits: Bits, widths: Ints) -> Ints:
    """It takes each run of equal widths in turn."""
    values, first, position = np.empty((len(bits), len(widths)), np.int64), 0, 0
    while first < len(widths):
        width, end = widths[first], first + 1
        while end < len(widths) and widths[end] == width:
            end += 1
        for row in range(len(bits)):
            own, found = bits[row, position:], values[row, first:end]
            if width == 1:
                _read_labels(own, found, 1)
            elif width == 3:
                _read_labels(own, found, 3)
            else:
                _read_labels(own, found, width)
        first, position = end, position + (end - first) * width
    return values


def values_from_bits(bits: Ints | Bits, widths: Ints) -> Ints:
    """Cut each row into labels of these widths, and decode them. Missing bits count as 0."""
    whole = np.require(bits, np.uint8, ["C", "W"])
    if (missing := widths.sum() - bits.shape[1]) > 0:
        whole = np.hstack([whole, np.zeros((len(bits), missing), np.uint8)])
    return _values_from_bits(whole, widths)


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


@kernel
def pack_labels(values: Ints, width: int, lead: int, kept: int, limbs: int) -> Ints:
    """Each row's labels in limbs of 64 bits, from the top bit down: `lead` zeros, the first `kept`
    bits of the labels, and zeros again.
    """
    packed = np.zeros((len(values), limbs), np.int64)
    cells, end = min(values.shape[1], (kept + width - 1) // width), lead + kept
    for row in range(len(values)):
        limb, room, held, source = 0, 64 - lead, 0, values[row]
        for cell in range(cells):
            label = source[cell] ^ source[cell] >> 1
            room -= width
            if room > 0:
                held |= label << room
            else:
                packed[row, limb] = held | label >> -room
                limb, room = limb + 1, room + 64
                held = label << room if room < 64 else 0
        if limb < limbs:
            packed[row, limb] = held
        if end & 63:
            packed[row, end >> 6] &= -1 << (64 - (end & 63))
    return packed


@kernel
def unpack_labels(packed: Ints, width: int, lead: int, cells: int) -> Ints:
    """The inverse, for widths up to 4. Bits beyond the last limb count as 0."""
    values = np.empty((len(packed), cells), np.int64)
    mask, per_window = (1 << width) - 1, 64 // width
    for row in range(len(packed)):
        for first in range(0, cells, per_window):
            limb, skipped = divmod(lead + first * width, 64)
            window = packed[row, limb] << skipped if limb < packed.shape[1] else 0
            if skipped and limb + 1 < packed.shape[1]:
                window |= packed[row, limb + 1] >> (64 - skipped) & (1 << skipped) - 1
            target = values[row, first : first + per_window]
            for cell in range(len(target)):
                label = np.int64(np.uint64(window) >> np.uint64(64 - width * (cell + 1))) & mask
                label ^= label >> 1
                target[cell] = label ^ label >> 2
    return values


class Relabelling:
    """Between entries with any `labels[entry]`, and the values whose reflected labels those are."""

    def __init__(self, labels: Ints) -> None:
        values = np.arange(1 << int(labels.max()).bit_length())
        self._values = np.argsort(values ^ values >> 1)[labels]
        self._is_needed = bool((self._values != values[: len(labels)]).any())

    def values(self, entries: Ints) -> Ints:
        return self._values.take(entries) if self._is_needed else entries

    def entries(self, values: Ints) -> Ints:
        return np.argsort(self._values).take(values) if self._is_needed else values
