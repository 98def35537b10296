"""Ordinary multi-level flash: Gray-labelled levels under one BCH code for all of a word's bits."""

from typing import Annotated

import numpy as np
from pydantic import Field

from flashsim.algebra.bch import BCH
from flashsim.algebra.gray import bits_from_values
from flashsim.base.arrays import Ints, Mask, as_ints
from flashsim.codes.base import Cells, DigitCode
from flashsim.codes.sectors.parameters import BitErrors, Bytes, Levels, checked_cells, size_or_bytes
from flashsim.modulation import FixedLevels, Modulation

CellsUnlessBytes = Annotated[Cells | None, Field(description="cells in a word; or give `bytes`")]


class MLC(DigitCode):
    """Fixed levels with a BCH code that corrects t bit errors. A word lists each cell's level.

    Cell i has a Gray label of `label_widths[i]` bits. Joined, top bit first, their first
    `protected_bits` are the BCH word, which fails exactly when more than t of them are wrong. The
    last `parity_cells` hold no data.

    >>> MLC(256, t=4).bits, MLC(3).encode(0b000111).tolist()
    (475.0, [2, 3, 0])
    """

    metric = "gray-bits"

    def __init__(
        self, n: CellsUnlessBytes = None, t: BitErrors = 0, levels: Levels = 4, bytes: Bytes = None
    ) -> None:
        self._levels = levels
        self._width = width = levels.bit_length() - 1
        n = size_or_bytes("n", n, bytes, lambda bits: -(-BCH.holding(bits, t).length // width))
        checked_cells(n, "bytes")
        self._binary = BCH(n * self._width, t)
        super().__init__(n, np.full(self._binary.dimension, 2))
        self.t = t
        self.label_widths = np.full(n, self._width)
        self.protected_bits = self._binary.used
        self.parity_cells = (self._binary.length - self._binary.dimension) // self._width

    @property
    def modulation(self) -> Modulation:
        return FixedLevels(self.n, self._levels)

    def words_from(self, digits: Ints) -> Ints:
        return self._binary.encode(digits, self._width)

    def digit_rows(self, words: Ints) -> Ints:
        return as_ints(bits_from_values(words, self.label_widths)[:, : self._binary.dimension])

    def decode_batch(self, readings: Ints) -> tuple[Ints, Mask]:
        if self.t == 0:
            return readings, np.ones(len(readings), bool)
        return self._binary.decode(readings, width=self._width)
