"""The cyclic symmetry of a parity-check matrix, found from the matrix itself.

A *shift* moves each check to the next of its cycle, and so each bit to the bit that has the moved
checks. Cycles are blocks of neighbouring rows, as in a quasi-cyclic matrix, or rows at a constant
stride, as in DVB-S2. Columns may come in any order, and a few may be missing, as after shortening.
The symmetry only suggests sets of bits to try, so no rate rests on it.
"""

from typing import NamedTuple

import numpy as np

from flashsim.algebra.ldpc.matrix import SparseMatrix
from flashsim.base.arrays import Ints, as_ints

_MOST_SHIFTS = 1024
_LEAST_KEPT = 0.9  # Of the bits, that a shift takes to other bits; and of the cycles' members.


class Symmetry(NamedTuple):
    """Bit b is `members[cycles[b], phases[b]]`. A missing member is -1."""

    cycles: Ints
    phases: Ints
    members: Ints

    @property
    def order(self) -> int:
        return int(self.members.shape[1])

    def shifted(self, bits: Ints) -> Ints:
        """[..., shift, bit], from `bits[..., bit]`."""
        phases = (self.phases[bits][..., None, :] + np.arange(self.order)[:, None]) % self.order
        return np.asarray(self.members[self.cycles[bits][..., None, :], phases])


def in_blocks(width: int, size: int) -> Symmetry:
    """Neighbouring bits form the cycles. With a `size` of 1, there is no symmetry."""
    return _from_places(*np.divmod(np.arange(width), size), size)


def _from_places(cycles: Ints, phases: Ints, order: int) -> Symmetry:
    members = np.full((cycles.max() + 1, order), -1)
    members[cycles, phases] = np.arange(len(cycles))
    return Symmetry(as_ints(cycles), as_ints(phases), members)


def _repeats(values: Ints) -> Ints:
    """For each value, how often it came before."""
    order, counts = np.argsort(values, kind="stable"), np.empty_like(values)
    counts[order] = np.arange(len(values)) - np.searchsorted(values[order], values[order])
    return counts


def symmetry_of(checks: SparseMatrix) -> Symmetry:
    """The one with the longest cycles. Bits are compared by sums of random marks of their rows."""
    by_bit, rows = checks.transposed(), np.arange(checks.height)
    marks = np.random.PCG64(0).random_raw(checks.height)

    def signatures(moved: Ints) -> Ints:
        sums = np.append(np.uint64(0), np.cumsum(marks[moved][by_bit.columns]))
        return np.diff(sums[by_bit.starts]).view(np.int64)

    own = signatures(rows)
    for order in range(min(checks.height, _MOST_SHIFTS), 1, -1):
        if checks.height % order:
            continue
        within_blocks = rows - rows % order + (rows + 1) % order
        for step in (within_blocks, (rows + checks.height // order) % checks.height):
            if np.isin(signatures(step), own).mean() < _LEAST_KEPT:
                continue
            # A cycle is named by its least signature, and a phase is the distance from that.
            least, shifts, moved = own.copy(), np.zeros(checks.width, np.int64), rows
            for shift in range(1, order):
                moved = step[moved]
                is_less = (found := signatures(moved)) < least
                least[is_less], shifts[is_less] = found[is_less], shift
            names = np.column_stack(
                [least, _repeats(own)]
            )  # Equal columns need cycles of their own.
            cycles = np.unique(names, axis=0, return_inverse=True)[1].ravel()
            if (cycles.max() + 1) * order * _LEAST_KEPT <= checks.width:
                return _from_places(cycles, -shifts % order, order)
    return in_blocks(checks.width, 1)
