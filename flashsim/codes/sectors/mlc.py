"""Ordinary multi-level flash: Gray-labelled levels under one BCH code for all of a word's bits."""

from typing import Annotated

from pydantic import Field

from flashsim.algebra.bch import BCH
from flashsim.codes.base import Cells
from flashsim.codes.sectors.mapped import MappedCode
from flashsim.codes.sectors.mapped_bch import MappedBch
from flashsim.codes.sectors.mapping import OnLevels
from flashsim.codes.sectors.parameters import (
    BitErrors,
    Bytes,
    GrayCode,
    GrayLevels,
    PageName,
    checked_cells,
    labelled_levels,
    size_or_bytes,
)

CellsUnlessBytes = Annotated[Cells | None, Field(description="cells in a word; or give `bytes`")]


class MLC(MappedCode):
    """Fixed levels with a BCH code that corrects t bit errors. A word lists each cell's level,
    or its bit on one `page`.

    Cell i has a Gray label of `label_widths[i]` bits. Joined, top bit first, their first
    `protected_bits` are the BCH word, which fails exactly when more than t of them are wrong. The
    last `parity_cells` hold no data.

    >>> MLC(256, t=4).bits, MLC(3).encode(0b000111).tolist()
    (475.0, [2, 3, 0])
    """

    def __init__(
        self,
        n: CellsUnlessBytes = None,
        t: BitErrors = 0,
        levels: GrayLevels = 4,
        bytes: Bytes = None,
        page: PageName = None,
        gray: GrayCode = None,
    ) -> None:
        cell = labelled_levels(levels, gray, page)
        width = cell.label_bits
        n = size_or_bytes("n", n, bytes, lambda bits: -(-BCH.holding(bits, t).length // width))
        binary = BCH(checked_cells(n, "bytes") * width, t)
        super().__init__(MappedBch(binary, OnLevels(cell, binary.length)), binary.dimension)
        self.t = t
        self.label_widths = self.mapped.mapping.widths
        self.protected_bits = binary.used
        self.parity_cells = (binary.length - binary.dimension) // width
