"""The mapping of a binary code's bits to cells: to levels, to one page, or to shared ranks.

Each cell holds a few bits as the Gray label of its entry. Joined, top bit first, the labels are the
binary word, and zeros fill the last one.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from flashsim.algebra.gray import Relabelling, bits_from_values, values_from_bits
from flashsim.algebra.ldpc.propagation import Llrs
from flashsim.base.arrays import Bits, Floats, Ints, Mask
from flashsim.modulation import FixedLevels, Modulation, SharedRanks, SharedRanksWithParity

_WIDEST_SYMBOL = 4  # In bits: the most that the packing kernels take.


class Run(NamedTuple):
    """Neighbouring cells that are alike."""

    cells: int
    width: int  # Of their labels. An entry that needs more bits is read as the last that does not.
    used: int  # The bits of those that belong to the word.


class BitMapping:
    """Between words of `modulation`, and rows of `bits` bits."""

    def __init__(self, modulation: Modulation, widths: list[tuple[int, int]], bits: int) -> None:
        """`widths` are pairs of a number of cells, and the bits in each of their labels."""
        self.modulation, self.bits = modulation, bits
        self.widths = np.repeat([width for _, width in widths], [cells for cells, _ in widths])
        *first, (cells, width) = (part for part in widths if part[0])
        used = width - (int(self.widths.sum()) - bits)
        runs = [
            *(Run(c, w, w) for c, w in first),
            Run(cells - 1, width, width),
            Run(1, width, used),
        ]
        self.runs = [run for run in runs if run.cells]
        is_even = all(run.width == width for run in self.runs) and width <= _WIDEST_SYMBOL
        self.symbol_bits = width if is_even else 1
        """Labels of one width are handled whole, which is quicker than bit by bit."""
        self._is_by_bit = not is_even
        self._relabelling = Relabelling(modulation.labels)

    def could_hold(self, words: Ints) -> Mask | bool:
        """Whether these rows of entries are words of the modulation."""
        return True

    def bits_of(self, words: Ints) -> Ints:
        """Of whole words, or of their first cells."""
        values = self._relabelling.values(words)
        return bits_from_values(values, self.widths[: words.shape[1]])[:, : self.bits]

    def words_of(self, bits: Ints | Bits) -> Ints:
        return self._relabelling.entries(values_from_bits(bits, self.widths))

    def symbols_of(self, words: Ints) -> Ints:
        """Values whose reflected Gray labels, of `symbol_bits` each, are the words' bits."""
        return self.bits_of(words) if self._is_by_bit else self._relabelling.values(words)

    def words_of_symbols(self, symbols: Ints) -> Ints:
        return self.words_of(symbols) if self._is_by_bit else self._relabelling.entries(symbols)

    def level_bits(self, run: Run) -> tuple[Mask, Mask]:
        """[level, bit]: the labels of a run's cells; and [level]: whether they can hold it."""
        entries = self.modulation.entries
        labels = self.modulation.labels[entries, None] >> np.arange(run.width)[::-1] & 1 == 1
        return labels[:, : run.used], (entries < 2**run.width) & ~labels[:, run.used :].any(axis=1)

    def llrs(self, log_likelihoods: Floats) -> list[Llrs]:
        """From [bin, level] to, for each run, [bin, bit]: ln P(0) / P(1), with the cell's other
        bits equally likely. A level that a run cannot hold is left out.
        """
        tables = []
        for labels, possible in map(self.level_bits, self.runs):
            zero, one = (
                [np.logaddexp.reduce(log_likelihoods[:, possible & own], axis=1) for own in side.T]
                for side in (~labels, labels)
            )
            tables.append(np.ascontiguousarray(np.subtract(zero, one).T, np.float32))
        return tables


class OnLevels(BitMapping):
    """The fewest cells like `cell` that hold the bits. It may be one page of them."""

    def __init__(self, cell: FixedLevels, bits: int) -> None:
        cells = -(-bits // cell.label_bits)
        super().__init__(dataclasses.replace(cell, n=cells), [(cells, cell.label_bits)], bits)


class OnSharedRanks(BitMapping):
    """The first bits are the labels of `data`, whose ranks are equally shared. The others follow in
    parity cells, which use only the highest ranks, as many as a power of two allows.
    """

    def __init__(self, data: SharedRanks, bits: int) -> None:
        width = data.levels.bit_length() - 1
        self._data, self.parity_cells = data, -(-(bits - data.n * data.label_bits) // width)
        whole = SharedRanksWithParity(data.n + self.parity_cells, data.levels, self.parity_cells)
        widths = [(data.n, data.label_bits), (self.parity_cells, width)]
        super().__init__(whole if self.parity_cells else data, widths, bits)

    def could_hold(self, words: Ints) -> Mask:
        """A miscorrection seldom leaves the ranks equally shared."""
        return self._data.are_words(words[:, : self._data.n])
