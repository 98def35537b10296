"""Ordinary flash: each cell's own level carries the data."""

from typing import ClassVar

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.compiled import kernel
from flashsim.modulation.base import Modulation


@kernel
def _compare(volts: Floats, references: Floats, rng: np.random.Generator) -> Ints:
    """[word, cell]: the references below each of `volts[word, cell]`. A tie goes either way."""
    count, n = volts.shape
    levels = np.zeros((count, n), np.int64)
    for row in range(count):
        for reference in references:
            for cell in range(n):
                voltage = volts[row, cell]
                if voltage == reference:
                    levels[row, cell] += rng.random() < 0.5
                levels[row, cell] += voltage > reference
    return levels


class FixedLevels(Modulation):
    """A word gives each cell's level, 0 for the lowest voltage."""

    scheme = "mlc"
    uses_references: ClassVar[bool] = True

    def word_count(self) -> int:
        return int(self.levels**self.n)

    def are_words(self, rows: Ints) -> Mask:
        return self.could_be_read(rows)

    def random_words(self, count: int, rng: np.random.Generator) -> Ints:
        return rng.integers(self.levels, size=(count, self.n))

    def targets(self, words: Ints, level_volts: Floats) -> Floats:
        return level_volts[words]

    def read(self, volts: Floats, references: Floats, rng: np.random.Generator) -> Ints:
        return _compare(volts, references, rng)
