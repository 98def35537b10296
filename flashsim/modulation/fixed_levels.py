"""Ordinary flash: each cell's own level carries the data."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.compiled import kernel
from flashsim.base.parameters import MAX_CELLS
from flashsim.modulation.base import Modulation, checked_size
from flashsim.modulation.labels import page_bits, reflected

MAX_LEVELS = 256


@kernel
def _compare(volts: Floats, references: Floats, rng: np.random.Generator) -> Ints:
    """[word, cell]: the references below each of `volts[word, cell]`. A tie goes either way."""
    count, n = volts.shape
    levels = np.empty((count, n), np.int64)
    for row in range(count):
        own, passed = volts[row], levels[row]
        passed.fill(0)
        for reference in references:
            ties = 0
            for cell in range(n):
                passed[cell] += own[cell] > reference
                ties += own[cell] == reference
            for cell in range(n if ties else 0):
                if own[cell] == reference:
                    passed[cell] += rng.random() < 0.5
    return levels


@kernel
def references_below(volts: Floats, references: Floats) -> Ints:
    """[word, cell]: how many of `references[word, step]` lie below each of `volts[word, cell]`."""
    counts = np.zeros(volts.shape, np.int64)
    for row in range(len(volts)):
        own, passed = volts[row], counts[row]
        for reference in references[row]:
            for cell in range(len(own)):
                passed[cell] += own[cell] > reference
    return counts


def places_among(cuts: Floats, volts: Floats) -> Ints:
    """`np.searchsorted`. Comparing with every cut is quicker where they are few."""
    if len(cuts) > 48 or volts.ndim != 2:
        return np.searchsorted(cuts, volts)
    return references_below(np.ascontiguousarray(volts), np.tile(cuts, (len(volts), 1)))


@dataclass(frozen=True)
class FixedLevels(Modulation):
    """A word gives each cell's level, 0 for the lowest voltage."""

    gray: tuple[int, ...] = ()  # The levels' labels, unless they are the reflected code.

    scheme = "mlc"

    @property
    def uses_references(self) -> bool:
        return True

    @property
    def labels(self) -> Ints:
        return np.array(self.gray) if self.gray else reflected(self.levels)

    def word_count(self) -> int:
        return int(len(self.labels) ** self.n)

    def are_words(self, rows: Ints) -> Mask:
        return self.could_be_read(rows)

    def random_words(self, count: int, rng: np.random.Generator) -> Ints:
        return rng.integers(len(self.labels), size=(count, self.n))

    def targets(self, words: Ints, level_volts: Floats) -> Floats:
        return level_volts.take(words)

    def read(self, volts: Floats, references: Floats, rng: np.random.Generator) -> Ints:
        return _compare(volts, references, rng)


class Levels(FixedLevels):
    """The `modulation` of a code whose word gives each of `n` cells a level, 0 for the lowest."""

    def __init__(self, n: int, levels: int) -> None:
        cells = checked_size("n", n, 1, MAX_CELLS)
        super().__init__(cells, checked_size("levels", levels, 2, MAX_LEVELS))

    def __repr__(self) -> str:
        return f"Levels(n={self.n}, levels={self.levels})"


@dataclass(frozen=True)
class PageBits(FixedLevels):
    """A word gives one bit of each cell's label. The cell's other bits are random."""

    page: int = 0

    @property
    def cells(self) -> FixedLevels:
        return FixedLevels(self.n, self.levels, self.gray)

    @property
    def label_bits(self) -> int:
        return 1

    @property
    def labels(self) -> Ints:
        return np.arange(2)

    @property
    def entries(self) -> Ints:
        return page_bits(self.cells.labels, self.page)

    @property
    def title(self) -> str:
        return f"page {self.page} of {self.levels} fixed levels"

    def cell_words(self, words: Ints, rng: Callable[[], np.random.Generator]) -> Ints:
        half = self.levels // 2
        others = rng().integers(half, size=words.shape, dtype=np.uint8)
        return np.argsort(self.entries, kind="stable").take(half * words + others)

    def targets(self, words: Ints, level_volts: Floats) -> Floats:
        raise TypeError("a page alone does not fix its cells' levels")

    def read(self, volts: Floats, references: Floats, rng: np.random.Generator) -> Ints:
        return _compare(volts, references[self.boundaries], rng) & 1
