"""A quasi-cyclic matrix of girth 6 or more, for a given dimension and number of checks.

The parity blocks form a double diagonal, closed by one column of three, which has full rank. Each
data column joins four checks, or three where four would force a cycle of length 4. Such a cycle
arises exactly when two block columns have the same difference of shifts in two block rows.

Stored counts depend on these matrices, so any change to them needs a new `REVISION`.
"""

import numpy as np

from flashsim.algebra.ldpc.matrix import SparseMatrix, lifted
from flashsim.base.arrays import Ints, Mask

_BLOCK_ROWS = range(24, 11, -1)
_ATTEMPTS = 200


def quasi_cyclic(dimension: int, checks: int) -> SparseMatrix | None:
    """About `checks` rows, and `dimension` more columns than rows. None if none was found.

    The last block of data columns is cut short to fit.
    """
    block_rows = min(_BLOCK_ROWS, key=lambda rows: abs(round(checks / rows) * rows - checks))
    size = round(checks / block_rows)
    for weight in (4, 3):
        # No two columns may share a pair of checks.
        if size < 2 or dimension * weight * (weight - 1) > checks**2:
            continue
        data_blocks = -(-dimension // size)
        if (shifts := _shifts(block_rows, data_blocks, size, weight)) is not None:
            whole = lifted(shifts, size)
            columns = np.arange(whole.width)
            return whole.with_columns((columns < dimension) | (columns >= data_blocks * size))
    return None


def _shifts(block_rows: int, data_blocks: int, size: int, weight: int) -> Ints | None:
    shifts = np.full((block_rows, data_blocks + block_rows), -1)
    taken = np.zeros((block_rows, block_rows, size), bool)  # [row, other row, their difference]

    def place(column: int, chosen: dict[int, int]) -> None:
        for row, shift in chosen.items():
            shifts[row, column] = shift
            for other, other_shift in chosen.items():
                taken[row, other, (shift - other_shift) % size] = True

    place(data_blocks, {0: 1, block_rows // 2: 0, block_rows - 1: 1})
    for row in range(1, block_rows):
        place(data_blocks + row, {row - 1: 0, row: 0})
    source = np.random.PCG64(0)  # Its raw bits are the same in every release of NumPy.
    for column in range(data_blocks):
        loads = (shifts >= 0).sum(axis=1)
        # The emptiest rows come first, and each attempt cares less about that.
        attempts = (_column(taken, loads // tried, weight, source) for tried in range(1, _ATTEMPTS))
        if (chosen := next(filter(None, attempts), None)) is None:
            return None
        place(column, chosen)
    return shifts


def _column(
    taken: Mask, loads: Ints, weight: int, source: np.random.PCG64
) -> dict[int, int] | None:
    chosen: dict[int, int] = {}
    for row in np.lexsort((source.random_raw(len(loads)), loads)).tolist():
        barred = np.zeros(taken.shape[2], bool)
        for other, shift in chosen.items():
            barred |= np.roll(taken[row, other], shift)
        if len(free := np.flatnonzero(~barred)):
            chosen[row] = int(free[int(source.random_raw()) % len(free)])
        if len(chosen) == weight:
            return chosen
    return None
