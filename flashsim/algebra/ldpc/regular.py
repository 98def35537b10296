"""A quasi-cyclic matrix in which every bit joins w checks, built for a low error floor.

It is w rows of circulant blocks, none of them empty. Each block column gets the shifts that close
no cycle of length 4, and the fewest of length 6, by a beam search over its rows. Then the worst
trapping sets are looked for, and a column of each is chosen anew; of a few such rounds, the best
matrix is kept. All of it is in whole numbers, so the matrix is the same on every machine.

Stored counts depend on these matrices, so any change to them needs a new `REVISION`.
"""

import functools
import math

import numpy as np

from flashsim.algebra.ldpc.encoder import Encoder
from flashsim.algebra.ldpc.matrix import SparseMatrix, lifted
from flashsim.algebra.ldpc.symmetry import in_blocks
from flashsim.algebra.ldpc.trapping import Graph, Sets, random_walks, search
from flashsim.base.arrays import Ints

_BARRED = 2**40
_BEAM = 2**15  # Choices of one row's shift that are compared at once.
_ROUNDS, _WALKS, _MOST_BITS = 8, 6000, 9
_COMMON = 6  # With so many sets of a kind, a new column brings about as many as the old one had.
_REDRAWN = 2


class _Base:
    """`shifts[row, column]`. `pairs[r, s, d]` counts the columns whose shifts in the rows r and s
    differ by d, and `grudges` are penalties on differences that have led to a trapping set.
    """

    def __init__(self, weight: int, columns: int, size: int) -> None:
        self.shifts, self.size = np.zeros((weight, columns), np.int64), size
        self.pairs = np.zeros((weight, weight, size), np.int64)
        self.grudges = np.zeros_like(self.pairs)

    def count(self, table: Ints, column: int, amount: int) -> None:
        own, (rows, others) = self.shifts[:, column], np.nonzero(1 - np.eye(len(self.shifts)))
        table[rows, others, (own[rows] - own[others]) % self.size] += amount

    def choose(self, column: int) -> bool:
        """Whether it found shifts, and has counted them. A difference closes one cycle of length 6
        for each path of two columns that has it too, and a convolution counts those.
        """
        spectra, size = np.fft.rfft(self.pairs), self.size
        paths = np.fft.irfft(np.einsum("rsk,stk->rtk", spectra, spectra), size)
        costs = np.rint(paths).astype(np.int64) + self.grudges + _BARRED * self.pairs
        beam, totals = np.zeros((1, 1), np.int64), np.zeros(1, np.int64)
        for row in range(1, len(self.shifts)):
            added = (costs[row, o][np.arange(size) - beam[:, [o]]] for o in range(row))
            totals = sum(added, totals[:, None]).ravel()
            # Ties go by a scrambled order. Taking the first would give the shifts a pattern.
            order = (np.arange(len(totals)) + 1) * (2 * column + 40503) * 2654435761 % 2**16
            keys = np.minimum(totals, _BARRED) << 16 | order
            best = np.argsort(keys, kind="stable")[: max(32, _BEAM // size)]
            beam, totals = np.column_stack([beam[best // size], best % size]), totals[best]
        if totals[0] < _BARRED:
            self.shifts[:, column] = beam[0]
            self.count(self.pairs, column, 1)
        return bool(totals[0] < _BARRED)

    def choose_again(self, column: int) -> None:
        self.count(self.pairs, column, -1)
        if not self.choose(column):
            self.count(self.pairs, column, 1)

    def matrix(self, width: int) -> SparseMatrix:
        """The last columns are cut off."""
        whole = lifted(self.shifts, self.size)
        return whole.with_columns(np.arange(whole.width) < width)


def _harms(sets: Sets, weight: int) -> Ints:
    """In proportion to a set's share of the floor, roughly as the estimator finds it for weight 5:
    an odd check divides it by 8. A set whose bits have half their checks odd seldom traps.
    """
    harms = 2 ** np.maximum(0, 58 - sets.sizes // 2 - 3 * sets.odd)
    return np.where(2 * sets.odd < (weight - 1) * sets.sizes - 2, harms, 0)


def _without_worst_sets(base: _Base, width: int) -> Ints:
    """The best shifts that it met."""
    (weight, columns), tried = base.shifts.shape, []
    for number in range(_ROUNDS):
        matrix = base.matrix(width)
        graph = Graph(matrix, matrix.transposed(), in_blocks(width, base.size))
        sets = search(graph, random_walks(width, _WALKS, _MOST_BITS, number), _COMMON)
        harms = _harms(sets, weight)
        tried.append((int(harms.sum()), number, base.shifts.copy()))
        if np.count_nonzero(harms == harms.max()) >= _COMMON:
            break
        held = (sets.bits[..., None] // base.size == np.arange(columns)).any(axis=1)
        for _ in range(_REDRAWN):
            column = int((harms @ held).argmax())
            harms = harms * ~held[:, column]
            base.count(base.grudges, column, 1 + columns // 25)
            base.choose_again(column)
    return min(tried)[2]


@functools.lru_cache(8)
def regular(dimension: int, checks: int, weight: int) -> SparseMatrix | None:
    """With about `checks` independent rows, and `dimension` data bits. None if none was found."""
    wanted = (checks + weight - 1) / weight  # All block rows add up to the same row.
    # With a factor of 2 or 3, a set can be its own shift, and such sets are far likelier to arise.
    sizes = (size for size in range(5, round(wanted) + 6) if math.gcd(size, 6) == 1)
    size = min(sizes, key=lambda size: abs(size - wanted))
    width = dimension + weight * size - (weight - 1)
    base = _Base(weight, -(-width // size), size)
    columns = range(base.shifts.shape[1])
    if size > wanted + 2 or len(columns) > size or not all(map(base.choose, columns)):
        return None
    for column in columns:
        base.choose_again(column)
    base.shifts = _without_worst_sets(base, width)
    while surplus := len(Encoder(base.matrix(width), np.ones(width, bool)).information) - dimension:
        width -= surplus
    return base.matrix(width)
