"""A code for small changes of rank, after Tamo and Schwartz, and Kløve, Lin, Tsai and Tzeng.

Every cell's rank is congruent to its number modulo 2t+1, so rounding undoes a change of up to t.
"""

import numpy as np

from flashsim.base.arrays import Ints, Mask
from flashsim.base.compiled import kernel
from flashsim.codes.base import Cells, Errors
from flashsim.codes.ulam.components import Symmetric
from flashsim.codes.ulam.layered import LayeredCode, residue_layers


@kernel
def _round_ranks(readings: Ints, t: int) -> tuple[Ints, Mask]:
    """[word, rank]: each cell at the nearest rank of its class; and if that is a ranking."""
    count, n = readings.shape
    words, decoded = readings.copy(), np.ones(count, np.bool_)
    last_taken = np.zeros(n, np.int64)
    for row in range(count):
        for position in range(n):
            cell = readings[row, position]
            rank = position + (cell - position + t) % (2 * t + 1) - t
            if rank < 0 or rank >= n or last_taken[rank] > row:
                decoded[row] = False
                break
            words[row, rank], last_taken[rank] = cell, row + 1
    return words, decoded


class Chebyshev(LayeredCode):
    """Corrects any reading in which no cell's rank moved by more than t.

    >>> Chebyshev(6, 1).decode([1, 0, 3, 2, 5, 4])
    0
    """

    metric = "chebyshev"

    def __init__(self, n: Cells, t: Errors) -> None:
        super().__init__(n, residue_layers(n, 2 * t + 1, Symmetric))
        self.t = t

    def decode_batch(self, readings: Ints) -> tuple[Ints, Mask]:
        return _round_ranks(readings, self.t)
