"""Ordinary multi-level flash: Gray-labelled levels under one BCH code for all of a word's bits."""

from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from flashsim.algebra.bch import BCH
from flashsim.algebra.gray import bits_from_values, values_from_bits
from flashsim.base import units
from flashsim.base.arrays import Ints, Mask
from flashsim.base.parameters import Whole
from flashsim.codes.base import Cells, DigitCode
from flashsim.modulation import FixedLevels, Modulation

BitErrors = Annotated[Whole, Field(ge=0, le=1000, description="bit errors corrected")]
Levels = Annotated[
    Literal[2, 4, 8, 16],
    BeforeValidator(units.whole_number),
    Field(description="levels in a cell: 2, 4, 8 or 16"),
]


class MLC(DigitCode):
    """Fixed levels with a BCH code that corrects t bit errors. A word lists each cell's level.

    >>> MLC(256, t=4).bits, MLC(3).encode(0b000111).tolist()
    (475.0, [2, 3, 0])
    """

    metric = "gray-bits"

    def __init__(self, n: Cells, t: BitErrors = 0, levels: Levels = 4) -> None:
        self._levels = levels
        self._widths = np.full(n, levels.bit_length() - 1)
        self._binary = BCH(int(self._widths.sum()), t)
        super().__init__(n, np.full(self._binary.dimension, 2))
        self.t = t

    @property
    def modulation(self) -> Modulation:
        return FixedLevels(self.n, self._levels)

    def words_from(self, digits: Ints) -> Ints:
        return values_from_bits(self._binary.encode(digits), self._widths)

    def digits_of(self, word: Ints) -> list[int]:
        return list(
            bits_from_values(word[None], self._widths)[0, : self._binary.dimension].tolist()
        )

    def decode_batch(self, readings: Ints) -> tuple[Ints, Mask]:
        if self.t == 0:
            return readings, np.ones(len(readings), bool)
        bits, decoded = self._binary.decode(bits_from_values(readings, self._widths))
        return values_from_bits(bits, self._widths), decoded
