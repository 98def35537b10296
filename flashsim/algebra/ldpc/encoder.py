"""Encoding for any sparse matrix, in nearly linear time, after Richardson and Urbanke.

Most checks can be ordered so that each one settles one new bit. The few that are left, the gap, are
solved densely, which also finds the dependent ones. Each int64 holds the same bit of 64 words.
"""

import heapq

import numpy as np

from flashsim.algebra.ldpc.matrix import SparseMatrix, with_ones
from flashsim.base.arrays import Bits, Ints, Mask, as_ints, empty_ints
from flashsim.base.compiled import kernel
from flashsim.base.errors import InputError

_MAX_GAP = 4096
_MAX_GAP_BITS = 2**29


@kernel
def _triangulate(matrix: SparseMatrix, by_column: SparseMatrix) -> Ints:
    """Pairs of a check and the bit that it settles, from the last to be settled to the first.

    The bit in the fewest checks takes one of them, and its others go to the gap.
    """
    width, height = matrix.width, len(matrix.starts) - 1
    degrees, is_open = np.empty(width, np.int64), np.ones(height, np.bool_)
    queue = [0]
    for column in range(width):
        degrees[column] = by_column.starts[column + 1] - by_column.starts[column]
        heapq.heappush(queue, degrees[column] * width + width - 1 - column)
    steps, count = np.empty((height, 2), np.int64), 0
    while queue:
        degree, from_end = divmod(heapq.heappop(queue), width)
        column = width - 1 - from_end
        if degree == 0 or degree != degrees[column]:
            continue
        for row in by_column.columns[by_column.starts[column] : by_column.starts[column + 1]]:
            if is_open[row]:
                is_open[row], steps[count, 0], steps[count, 1] = False, row, column
                for other in matrix.columns[matrix.starts[row] : matrix.starts[row + 1]]:
                    degrees[other] -= 1
                    heapq.heappush(queue, degrees[other] * width + width - 1 - other)
        count += 1
    return steps[:count]


@kernel
def _settle(matrix: SparseMatrix, steps: Ints, source: Ints, target: Ints) -> None:
    """At each step (row, place), add the row's sum over `source` to `target[place]`."""
    for step in range(len(steps)):
        row, total = steps[step, 0], 0
        for column in matrix.columns[matrix.starts[row] : matrix.starts[row + 1]]:
            total ^= source[np.uint64(column)]
        target[steps[step, 1]] ^= total


@kernel
def _substitute(matrix: SparseMatrix, steps: Ints, checks: Ints) -> None:
    """Rewrite 64 checks, held as a bit each, so that they no longer use the settled bits."""
    for step in range(len(steps) - 1, -1, -1):
        row, using = steps[step, 0], checks[steps[step, 1]]
        for column in matrix.columns[matrix.starts[row] : matrix.starts[row + 1]]:
            checks[column] ^= using


@kernel
def _sliced(rows: Ints) -> Ints:
    """Bit r of entry i is `rows[r, i]`, so that one XOR serves every row."""
    bits = np.zeros(rows.shape[1], np.int64)
    for row in range(len(rows)):
        own = rows[row]
        for index in range(len(bits)):
            bits[index] |= own[index] << row
    return bits


@kernel
def _unslice(bits: Ints, places: Ints, rows: Bits) -> None:
    """The inverse, for the entries at `places`. Each byte of them serves eight rows."""
    plane = np.empty(len(places), np.uint8)
    for row in range(len(rows)):
        for index in range(0 if row % 8 else len(places)):
            plane[index] = bits[np.uint64(places[index])] >> row
        own, mask = rows[row], np.uint8(1 << row % 8)
        for index in range(len(own)):
            own[index] = np.uint8(plane[index] & mask) != 0


def _pairs(rows: Ints, places: Ints) -> Ints:
    return as_ints(np.column_stack([rows, places]))


class Encoder:
    """Only the bits at `stored` are kept; the others are punctured. `information` are the free
    bits, and there are as many as the matrix's rank leaves.
    """

    def __init__(self, matrix: SparseMatrix, is_stored: Mask) -> None:
        self.checks = matrix
        self.stored = np.flatnonzero(is_stored)
        self._recovery = self._recovery_steps(is_stored)
        self._steps = _triangulate(matrix, matrix.transposed())[::-1].copy()
        gap = np.setdiff1d(np.flatnonzero(np.diff(matrix.starts)), self._steps[:, 0])
        if len(gap) > min(_MAX_GAP, _MAX_GAP_BITS // matrix.width):
            raise InputError(
                f"encoding would solve {len(gap):,} checks densely, and the limit at this length "
                f"is {min(_MAX_GAP, _MAX_GAP_BITS // matrix.width):,}"
            )
        self._gap = _pairs(gap, np.arange(len(gap)))
        self._inverse, self._repairs = self._solve(gap)
        settled = np.concatenate([self._steps[:, 1], self._repairs[:, 1]])
        self.information = np.setdiff1d(np.arange(matrix.width), settled)

    def _recovery_steps(self, is_stored: Mask) -> Ints:
        """The checks that give the punctured bits, one after another."""
        rows, columns, known = self.checks.rows, self.checks.columns, is_stored.copy()
        steps = [empty_ints(0, 2)]
        while not known.all():
            rows, columns = rows[~known[columns]], columns[~known[columns]]
            alone = np.bincount(rows)[rows] == 1
            found, firsts = np.unique(columns[alone], return_index=True)
            if not len(found):
                raise InputError(
                    f"{np.count_nonzero(~known):,} punctured bits follow from no check, so even a "
                    "word without errors could not be decoded"
                )
            steps.append(_pairs(rows[alone][firsts], found))
            known[found] = True
        return np.vstack(steps)

    def _solve(self, gap: Ints) -> tuple[SparseMatrix, Ints]:
        """Which of the gap's failed checks call for flipping which bit, by Gauss-Jordan."""
        matrix, limbs = self.checks, -(-self.checks.width // 64)
        table = np.zeros((len(gap), 8 * (limbs + -(-len(gap) // 64))), np.uint8)
        for first in range(0, len(gap), 64):
            group, checks = gap[first : first + 64], np.zeros(64 * limbs, np.int64)
            for bit, row in enumerate(group):
                checks[matrix.columns[matrix.starts[row] : matrix.starts[row + 1]]] ^= (
                    np.int64(1) << bit
                )
            _substitute(matrix, self._steps, checks)
            for bit in range(len(group)):
                table[first + bit, : 8 * limbs] = np.packbits(checks >> bit & 1, bitorder="little")
        places = np.arange(len(gap))
        table[places, 8 * limbs + places // 8] = 1 << places % 8
        wide, pivots = table.view(np.int64), np.full(len(gap), -1)
        for row in range(len(gap)):
            if len(filled := np.flatnonzero(table[row, : 8 * limbs])):
                byte = filled[-1]
                bit = int(table[row, byte]).bit_length() - 1
                pivots[row] = 8 * byte + bit
                for other in np.flatnonzero(table[:, byte] >> bit & 1):
                    if other != row:
                        wide[other] ^= wide[row]
        rows, columns = np.nonzero(np.unpackbits(table[:, 8 * limbs :], axis=1, bitorder="little"))
        independent = np.flatnonzero(pivots >= 0)
        inverse = with_ones(rows, columns, len(gap), len(gap))
        return inverse, _pairs(independent, pivots[independent])

    def encode(self, messages: Ints) -> Ints:
        """The stored bits of each message's codeword."""
        return as_ints(self.as_bytes(messages))

    def as_bytes(self, messages: Ints) -> Bits:
        """The same, with a byte for each bit."""
        words = np.empty((len(messages), len(self.stored)), np.uint8)
        for first in range(0, len(messages), 64):
            group = messages[first : first + 64]
            bits = np.zeros(self.checks.width, np.int64)
            bits[self.information] = _sliced(group)
            failed = np.zeros(len(self._gap), np.int64)
            _settle(self.checks, self._steps, bits, bits)
            _settle(self.checks, self._gap, bits, failed)
            _settle(self._inverse, self._repairs, failed, bits)
            _settle(self.checks, self._steps, bits, bits)
            _unslice(bits, self.stored, words[first : first + 64])
        return words

    def systematic(self, dimension: int) -> "Encoder":
        """One that stores its message first. Free bits beyond `dimension` are taken to be 0, and
        are left out of the matrix.
        """
        is_kept, is_stored = np.ones(self.checks.width, bool), np.zeros(self.checks.width, bool)
        is_kept[self.information[dimension:]], is_stored[self.stored] = False, True
        short = Encoder(self.checks.with_columns(is_kept), is_stored[is_kept])
        if punctured := np.count_nonzero(~np.isin(short.information, short.stored)):
            raise InputError(f"{punctured:,} of its data bits are punctured, and have no cell")
        short.stored = np.append(short.information, np.setdiff1d(short.stored, short.information))
        return short

    def with_punctured(self, words: Ints) -> Ints:
        """All the bits of codewords, from the stored ones."""
        bits = np.zeros((len(words), self.checks.width), np.int64)
        bits[:, self.stored] = words
        for word in bits:
            _settle(self.checks, self._recovery, word, word)
        return bits

    def messages(self, words: Ints) -> Ints:
        """The inverse of `encode`."""
        return as_ints(self.with_punctured(words)[:, self.information])
