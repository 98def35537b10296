"""A sparse binary matrix."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from flashsim.base.arrays import Ints, Mask, as_ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class SparseMatrix(NamedTuple):
    """Row r has its ones in `columns[starts[r] : starts[r + 1]]`, in rising order."""

    starts: Ints
    columns: Ints
    width: int

    @property
    def height(self) -> int:
        return len(self.starts) - 1

    @property
    def rows(self) -> Ints:
        """The row of each entry of `columns`."""
        return np.repeat(np.arange(self.height), np.diff(self.starts))

    def transposed(self) -> "SparseMatrix":
        return with_ones(self.columns, self.rows, self.width, self.height)

    def with_columns(self, is_kept: Mask) -> "SparseMatrix":
        kept, places = is_kept[self.columns], np.cumsum(is_kept) - 1
        return with_ones(self.rows[kept], places[self.columns[kept]], self.height, places[-1] + 1)

    def in_scipy(self) -> "csr_array":
        from scipy.sparse import csr_array  # Slow to import.

        ones = np.ones(len(self.columns), np.int64)
        return csr_array((ones, self.columns, self.starts), (self.height, self.width), copy=True)


def with_ones(rows: Ints, columns: Ints, height: int, width: int) -> SparseMatrix:
    order = np.lexsort((columns, rows))
    starts = np.searchsorted(rows[order], np.arange(height + 1))
    return SparseMatrix(as_ints(starts), as_ints(columns[order]), int(width))


def lifted(shifts: Ints, size: int) -> SparseMatrix:
    """A quasi-cyclic matrix. Row k of a block joins column (k + shift) mod size; -1 is no block."""
    block_rows, block_columns = np.nonzero(shifts >= 0)
    within = np.arange(size)
    rows = block_rows[:, None] * size + within
    columns = block_columns[:, None] * size + (shifts[shifts >= 0][:, None] + within) % size
    return with_ones(rows.ravel(), columns.ravel(), len(shifts) * size, shifts.shape[1] * size)
