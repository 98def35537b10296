"""Gray-labelled levels under a low-density parity-check code."""

from typing import Annotated

import numpy as np
from pydantic import Field, InstanceOf

from flashsim.algebra.ldpc.construction import quasi_cyclic
from flashsim.algebra.ldpc.encoder import Encoder
from flashsim.algebra.ldpc.matrix import SparseMatrix
from flashsim.base.arrays import Ints
from flashsim.base.cautions import warn
from flashsim.base.errors import InputError, ParameterError
from flashsim.base.parameters import FromFile, Number
from flashsim.base.text import TextFile, read_text
from flashsim.codes.sectors.mapped import MappedCode
from flashsim.codes.sectors.mapped_ldpc import MappedLdpc
from flashsim.codes.sectors.mapping import OnLevels
from flashsim.codes.sectors.parameters import (
    Bytes,
    GrayCode,
    GrayLevels,
    PageName,
    checked_cells,
    labelled_levels,
)
from flashsim.formats.parity_matrices.lists import MAX_MATRIX_BYTES, parse_matrix

MatrixFile = Annotated[
    InstanceOf[TextFile] | None,
    FromFile(lambda path: read_text(path, MAX_MATRIX_BYTES)),
    Field(description="an `.alist` or `.qc` file; or give `bytes` and `rate`"),
]
Transpose = Annotated[
    bool | None,
    Field(description="whether an `.alist` file's second side holds the bits; else the longer"),
]
Rate = Annotated[
    Annotated[Number, Field(ge=0.1, lt=1)] | None,
    Field(description="with `bytes`: the share of the bits that are data"),
]


class LDPC(MappedCode):
    """Fixed levels with an LDPC code, from a file or built. A word lists each cell's level,
    or its bit on one `page`.

    The stored bits fill the cells' Gray labels in order, top bit first, and zeros fill the last.

    >>> code = LDPC(bytes=128, rate=0.8, levels=8)
    >>> code.n, code.bits
    (427, 1024.0)
    """

    mapped: MappedLdpc
    default_decoder = "min-sum"
    is_bounded = False

    def __init__(
        self,
        matrix: MatrixFile = None,
        bytes: Bytes = None,
        rate: Rate = None,
        levels: GrayLevels = 4,
        page: PageName = None,
        gray: GrayCode = None,
        transpose: Transpose = None,
    ) -> None:
        cell = labelled_levels(levels, gray, page)
        self._width = cell.label_bits
        if matrix is None and transpose is not None:
            raise ParameterError(("transpose",), "is for a `matrix` in an .alist file")
        if matrix is None:
            self.checks = self._built(bytes, rate)
            self.encoder = Encoder(self.checks, np.ones(self.checks.width, bool))
        elif bytes is None and rate is None:
            self.checks, self.encoder = self._read(matrix, transpose)
        else:
            key = "rate" if bytes is None else "bytes"
            raise ParameterError((key,), "follows from `matrix`; give only one of them")
        mapping = OnLevels(cell, len(self.encoder.stored))
        super().__init__(
            MappedLdpc(self.checks, self.encoder, mapping), len(self.encoder.information)
        )

    def _cells(self, bits: int, key: str) -> int:
        return checked_cells(-(-bits // self._width), key)

    def _built(self, data_bytes: int | None, rate: float | None) -> SparseMatrix:
        if data_bytes is None:
            raise ParameterError(("bytes",), "is required, unless `matrix` is given")
        if rate is None:
            raise ParameterError(("rate",), "is required with `bytes`")
        length = round(8 * data_bytes / rate)
        self._cells(length, "bytes")
        if (checks := quasi_cyclic(8 * data_bytes, length - 8 * data_bytes)) is None:
            raise ParameterError(
                ("rate",),
                f"{length - 8 * data_bytes:,} checks are too few for a matrix of girth 6 on "
                f"{data_bytes:,} bytes; lower the rate, or raise `bytes`",
            )
        return checks

    def _read(self, file: TextFile, transpose: bool | None) -> tuple[SparseMatrix, Encoder]:
        try:
            checks, is_stored, is_transposed = parse_matrix(file, transpose)
        except InputError as error:
            raise ParameterError(("matrix",), str(error)) from None
        self._cells(int(is_stored.sum()), "matrix")
        try:
            encoder = Encoder(checks, is_stored)
        except InputError as error:
            raise ParameterError(("matrix",), f"{file.path}: {error}") from None
        if not len(encoder.information):
            raise ParameterError(("matrix",), f"{file.path}: its checks leave no bit for data")
        other = checks.height - checks.width + len(encoder.information)
        if transpose is None and is_transposed and other:
            warn(
                f"{file.path}: its longer side, the second, is taken as {checks.width:,} bits. "
                f"As written it is a code too, of {checks.height:,} bits with {other:,} of data; "
                "say which with `transpose: true` or `false`",
                ("matrix",),
            )
        return checks, encoder

    def unsatisfied_checks(self, readings: Ints) -> Ints:
        return self.mapped.unsatisfied_checks(readings)
