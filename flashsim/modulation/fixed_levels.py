"""Ordinary flash: each cell's own level carries the data."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.compiled import helper, kernel
from flashsim.base.parameters import MAX_CELLS
from flashsim.modulation.base import Modulation, checked_size
from flashsim.modulation.labels import page_bits, reflected

MAX_LEVELS = 256


@helper
def count_below(volts: Floats, references: Floats, counts: Ints) -> int:
    """Fill `counts[cell]` with the references below each cell, and give the number of ties. Four
    references go in one sweep, as storing a count takes longer than a comparison.
    """
    ties, last = 0, len(references) - 1
    for first in range(0, last + 1, 4):
        a = references[first]
        b = references[first + 1] if first + 1 <= last else np.inf
        c = references[first + 2] if first + 2 <= last else np.inf
        d = references[first + 3] if first + 3 <= last else np.inf
        for cell in range(len(volts)):
            v, before = volts[cell], counts[cell] if first else 0
            counts[cell] = before + (v > a) + (v > b) + (v > c) + (v > d)
            ties += (v == a) | (v == b) | (v == c) | (v == d)
    return ties


@kernel
def _compare(volts: Floats, references: Floats, rng: np.random.Generator) -> Ints:
    """[word, cell]: the references below each of `volts[word, cell]`. A tie goes either way."""
    levels = np.empty(volts.shape, np.int64)
    for row in range(len(volts)):
        own, passed = volts[row], levels[row]
        for reference in references[
            : len(references) if count_below(own, references, passed) else 0
        ]:
            for cell in range(len(own)):
                if own[cell] == reference:
                    passed[cell] += rng.random() < 0.5
    return levels


@kernel
def references_below(volts: Floats, references: Floats) -> Ints:
    """[word, cell]: how many of `references[word, step]` lie below each of `volts[word, cell]`."""
    counts = np.empty(volts.shape, np.int64)
    for row in range(len(volts)):
        count_below(volts[row], references[row], counts[row])
    return counts


def places_among(cuts: Floats, volts: Floats) -> Ints:
    """`np.searchsorted`. Comparing with every cut is quicker where they are few."""
    if not 0 < len(cuts) <= 48 or volts.ndim != 2:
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
