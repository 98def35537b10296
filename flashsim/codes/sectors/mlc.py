"""Ordinary multi-level flash: Gray-labelled levels under one BCH code for all of a word's bits."""

import dataclasses
from typing import Annotated

import numpy as np
from pydantic import Field

from flashsim.algebra.bch import BCH
from flashsim.algebra.gray import Relabelling, bits_from_values
from flashsim.base.arrays import Ints, Mask, as_ints
from flashsim.codes.base import Cells, DigitCode
from flashsim.codes.sectors.parameters import (
    BitErrors,
    Bytes,
    GrayCode,
    Levels,
    PageName,
    checked_cells,
    labelled_levels,
    size_or_bytes,
)
from flashsim.modulation import Modulation

CellsUnlessBytes = Annotated[Cells | None, Field(description="cells in a word; or give `bytes`")]


class MLC(DigitCode):
    """Fixed levels with a BCH code that corrects t bit errors. A word lists each cell's level,
    or its bit on one `page`.

    Cell i has a Gray label of `label_widths[i]` bits. Joined, top bit first, their first
    `protected_bits` are the BCH word, which fails exactly when more than t of them are wrong. The
    last `parity_cells` hold no data.

    >>> MLC(256, t=4).bits, MLC(3).encode(0b000111).tolist()
    (475.0, [2, 3, 0])
    """

    metric = "gray-bits"

    def __init__(
        self,
        n: CellsUnlessBytes = None,
        t: BitErrors = 0,
        levels: Levels = 4,
        bytes: Bytes = None,
        page: PageName = None,
        gray: GrayCode = None,
    ) -> None:
        self._cell = labelled_levels(levels, gray, page)
        self._width = width = self._cell.label_bits
        self._relabelling = Relabelling(self._cell.labels)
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
        return dataclasses.replace(self._cell, n=self.n)

    def words_from(self, digits: Ints) -> Ints:
        return self._relabelling.entries(self._binary.encode(digits, self._width))

    def digit_rows(self, words: Ints) -> Ints:
        bits = bits_from_values(self._relabelling.values(words), self.label_widths)
        return as_ints(bits[:, : self._binary.dimension])

    def decode_batch(self, readings: Ints) -> tuple[Ints, Mask]:
        if self.t == 0:
            return readings, np.ones(len(readings), bool)
        values, decoded = self._binary.decode(self._relabelling.values(readings), width=self._width)
        return self._relabelling.entries(values), decoded
