"""Shared ranks, followed by cells of any rank that are read against the others."""

from dataclasses import dataclass

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.compiled import helper, kernel
from flashsim.modulation.ranking import SharedRanks, rank_cells


@helper
def _cells_above(volts: Floats, order: Ints, voltage: float, or_equal: bool) -> int:
    """How many cells of `order`, which runs from the highest down, lie above a voltage."""
    low, high = 0, len(order)
    while low < high:
        middle = (low + high) // 2
        if volts[order[middle]] > voltage or (or_equal and volts[order[middle]] == voltage):
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _ranks(volts: Floats, orders: Ints, cells_per_rank: int, rng: np.random.Generator) -> Ints:
    """A parity cell takes the rank of the data cell nearest to it, so each threshold lies midway
    between two ranks. Among data cells that tie with it, one is picked at random.
    """
    ranks, data = np.empty(volts.shape, np.int64), orders.shape[1]
    for row in range(len(volts)):
        sensed, order = volts[row], orders[row]
        for rank in range(data // cells_per_rank):
            for cell in order[rank * cells_per_rank : (rank + 1) * cells_per_rank]:
                ranks[row, cell] = rank
        for cell in range(data, len(sensed)):
            place = _cells_above(sensed, order, sensed[cell], False)
            if place < data and sensed[order[place]] == sensed[cell]:
                tied = _cells_above(sensed, order, sensed[cell], True) - place
                place += int(rng.random() * tied)
            elif place == data:
                place -= 1
            elif place > 0:
                above, below = sensed[order[place - 1]], sensed[order[place]]
                lead = (sensed[cell] - (above + below) / 2) / (above - below)
                # A bin midway between two others must not be settled by rounding.
                place -= rng.random() < 0.5 if abs(lead) < 1e-9 else lead > 0
            ranks[row, cell] = ranks[row, order[place]]
    return ranks


@dataclass(frozen=True)
class SharedRanksWithParity(SharedRanks):
    """The data cells share the ranks equally. The last `parity_cells` may have any rank, and are
    read against the thresholds that ranking the data cells gives.
    """

    parity_cells: int

    @property
    def data(self) -> SharedRanks:
        return SharedRanks(self.levels, self.cells_per_rank)

    @property
    def unit(self) -> SharedRanks:
        return self.data

    @property
    def cells_per_rank(self) -> int:
        return (self.n - self.parity_cells) // self.levels

    def word_count(self) -> int:
        return int(self.data.word_count() * self.levels**self.parity_cells)

    def are_words(self, rows: Ints) -> Mask:
        parity = rows[:, self.data.n :]
        in_range = ((parity >= 0) & (parity < self.levels)).all(axis=1)
        return np.asarray(self.data.are_words(rows[:, : self.data.n]) & in_range)

    def random_words(self, count: int, rng: np.random.Generator) -> Ints:
        data = self.data.random_words(count, rng)
        return np.hstack([data, rng.integers(self.levels, size=(count, self.parity_cells))])

    def _read_cell_by_cell(self, volts: Floats, rng: np.random.Generator) -> Ints:
        orders = rank_cells(volts[:, : self.data.n].copy(), rng)
        return _ranks(volts, orders, self.cells_per_rank, rng)
