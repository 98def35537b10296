"""Decoding beyond the guaranteed radius, for codes whose cells keep to fixed positions.

Most physical errors swap neighbours, which leaves the order within each layer alone. So sort the
cells back into their layers. A cell that fell or rose far does disturb its layer, so also try
moving one cell in each, and keep the order that leaves the cells closest to where they were read.
"""

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.compiled import helper, kernel
from flashsim.codes import Code
from flashsim.codes.ulam.components import Alternating
from flashsim.codes.ulam.interleaved import Interleaved
from flashsim.codes.ulam.layered import Layer, LayeredCode
from flashsim.codes.ulam.recursive import Recursive
from flashsim.codes.ulam.single_error import SingleError
from flashsim.decoders.base import Decoder
from flashsim.permutations.indexing import odd_classes
from flashsim.permutations.operations import move

# A long move is one event however far it goes, so a cell's cost stops growing at this many ranks.
_LONG_MOVE = 4


@helper
def _cost(read_at: int, position: int) -> int:
    """Of a cell's move: its length, up to that at which all moves are as unlikely."""
    return min(abs(read_at - position), _LONG_MOVE)


@helper
def _best_move(read_at: Ints, positions: Ints, parity: int, any_parity: bool) -> tuple[int, int]:
    """The move within a layer that most lowers the cost, among lengths of the given parity."""
    length = len(positions)
    best, source, destination = (0 if any_parity or parity == 0 else 1 << 62), 0, 0
    for start in range(length):
        for step in range(-1, 2, 2):
            change, end = -_cost(read_at[start], positions[start]), start + step
            while 0 <= end < length:
                # A cell that the mover passed is expected one rank from its position.
                change += _cost(read_at[end], positions[end - step] + step)
                change -= _cost(read_at[end], positions[end])
                total = change + _cost(read_at[start], positions[end])
                if total < best and (any_parity or (end - start) & 1 == parity):
                    best, source, destination = total, start, end
                end += step
    return source, destination


@kernel
def _layer_orders(
    readings: Ints, symbol_of: Ints, positions: Ints, even: bool
) -> tuple[Ints, Ints]:
    """A layer's symbols with the best move made, and in the order read."""
    count, length = len(readings), len(positions)
    aligned, as_read = np.empty((count, length), np.int64), np.empty((count, length), np.int64)
    read_at, cells, scratch = (
        np.empty(length, np.int64),
        np.empty(length, np.int64),
        np.empty(length, np.int64),
    )
    for row in range(count):
        found = 0
        for position in range(readings.shape[1]):
            symbol = symbol_of[readings[row, position]]
            if symbol < length:
                aligned[row, found] = as_read[row, found] = symbol
                read_at[found] = position
                found += 1
        parity = odd_classes(aligned[row], 1, cells, scratch)
        source, destination = _best_move(read_at, positions, parity, not even)
        move(aligned[row], source, destination)
    return aligned, as_read


def _decode_layer(layer: Layer, readings: Ints) -> tuple[Ints, Mask]:
    symbol_of = np.full(readings.shape[1], len(layer.cells))
    symbol_of[layer.cells] = np.arange(len(layer.cells))
    even = isinstance(layer.component, Alternating)
    aligned, as_read = _layer_orders(readings, symbol_of, layer.positions, even)
    parts, found = layer.component.decode(aligned)
    missed = ~found
    parts[missed], found[missed] = layer.component.decode(as_read[missed])
    return parts, found


class BestEffort(Decoder):
    """All that `bounded` corrects, and then the most plausible codeword beyond the radius."""

    code: LayeredCode

    @classmethod
    def objection(cls, code: Code) -> str | None:
        if isinstance(code, SingleError | Interleaved | Recursive):
            return None
        return "it serves the single-error, interleaved and recursive codes"

    def decode(self, readings: Ints, voltages: Floats | None) -> tuple[Ints, Mask]:
        words, decoded = self.code.decode_batch(readings)
        rows = np.flatnonzero(~decoded)
        guesses = np.empty_like(readings[rows])
        for layer in self.code.layers:
            parts, found = _decode_layer(layer, readings[rows])
            rows, guesses = rows[found], guesses[found]
            layer.place(parts[found], guesses)
        words[rows], decoded[rows] = guesses, True
        return words, decoded
