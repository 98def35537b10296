"""A code for adjacent swaps, after Mazumdar, Barg and Zemor.

Let x[i] count the smaller cell numbers ranked below cell i. An adjacent swap changes one x by one,
and so one bit of its Gray label. The labels, joined, form a BCH codeword.
"""

import numpy as np

from flashsim.algebra.bch import BCH
from flashsim.algebra.gray import bits_from_values, values_from_bits
from flashsim.base.arrays import Ints, Mask, as_ints
from flashsim.base.compiled import kernel
from flashsim.codes.base import Cells, DigitCode, Errors
from flashsim.permutations.measures import count_smaller_and_add


@kernel
def _inversion_vectors(rankings: Ints) -> Ints:
    """[word, digit]: the inversion vector of each of `rankings[word, position]`."""
    count, n = rankings.shape
    vectors, tree = np.empty((count, n), np.int64), np.empty(n, np.int64)
    for row in range(count):
        tree.fill(0)
        for position in range(n - 1, -1, -1):
            cell = rankings[row, position]
            vectors[row, cell] = count_smaller_and_add(tree, cell)
    return vectors


@kernel
def _rankings_from(vectors: Ints) -> Ints:
    """From the last cell down, each takes the free place with x free places below it."""
    count, n = vectors.shape
    size = 1
    while size < n:
        size *= 2
    rankings, free = np.empty((count, n), np.int64), np.empty(size, np.int64)  # A Fenwick tree.
    for row in range(count):
        for node in range(size):
            free[node] = node & -node
        for cell in range(n - 1, -1, -1):
            above, place, step = cell - vectors[row, cell], 0, size >> 1
            while step:
                held = free[np.uint64(place + step)]
                passes = held <= above
                free[np.uint64(place + step)] = held - 1 + passes
                above, place, step = above - held * passes, place + step * passes, step >> 1
            rankings[row, place] = cell
    return rankings


class KendallBCH(DigitCode):
    """Corrects t swaps of neighbouring ranks, with a BCH code.

    >>> KendallBCH(24, 2).bits
    56.0
    """

    metric = "kendall"

    def __init__(self, n: Cells, t: Errors) -> None:
        self._widths = as_ints([(cell + 1).bit_length() - 1 for cell in range(n)])
        self._binary = BCH(int(self._widths.sum()), t)
        super().__init__(n, np.full(self._binary.dimension, 2))
        self.t = t

    def _bits(self, rankings: Ints) -> Ints:
        return bits_from_values(_inversion_vectors(rankings), self._widths)

    def words_from(self, digits: Ints) -> Ints:
        return _rankings_from(values_from_bits(self._binary.encode(digits), self._widths))

    def digit_rows(self, words: Ints) -> Ints:
        return as_ints(self._bits(words)[:, : self._binary.dimension])

    def decode_batch(self, readings: Ints) -> tuple[Ints, Mask]:
        bits, decoded = self._binary.decode(self._bits(readings))
        words = _rankings_from(values_from_bits(bits, self._widths))
        return words, decoded & self.within_reach(words, readings)
