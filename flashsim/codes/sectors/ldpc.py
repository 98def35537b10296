"""Gray-labelled levels under a low-density parity-check code."""

from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from flashsim.algebra.ldpc.construction import quasi_cyclic
from flashsim.algebra.ldpc.encoder import Encoder
from flashsim.algebra.ldpc.matrix import SparseMatrix
from flashsim.base.arrays import Ints
from flashsim.base.cautions import warn
from flashsim.base.errors import InputError, ParameterError
from flashsim.base.parameters import FromFile, Number
from flashsim.base.text import TextFile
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
from flashsim.formats.parity_matrices import arrays
from flashsim.formats.parity_matrices.lists import ParityMatrix, parse_matrix

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def _file_or_listed(given: object) -> object:
    return given if given is None or isinstance(given, TextFile) else arrays.as_listed(given)


Matrix = Annotated[
    Any,
    BeforeValidator(_file_or_listed),
    FromFile(arrays.read_matrix, or_list=True),
    Field(description="an .alist, .qc, .mtx or .npz file, or an array; or give `bytes` and `rate`"),
]
Transpose = Annotated[
    bool | None,
    Field(description="whether an `.alist` file's second side, or an array's rows, hold the bits"),
]
Rate = Annotated[
    Annotated[Number, Field(ge=0.1, lt=1)] | None,
    Field(description="with `bytes`: the share of the bits that are data"),
]


def _parsed(given: TextFile | arrays.Listed, transpose: bool | None, place: str) -> ParityMatrix:
    if not isinstance(given, TextFile):
        checks = arrays.from_listed(given)
    elif arrays.is_matrix_market(given):
        checks = arrays.parse_matrix_market(given)
    else:
        return parse_matrix(given, transpose)
    if transpose is None and checks.height > checks.width:
        raise InputError(
            f"{place}has {checks.height:,} rows and only {checks.width:,} columns. Rows are "
            "checks; say `transpose: true` if these are bits, and else `false`"
        )
    checks = checks.transposed() if transpose else checks
    return ParityMatrix(checks, np.ones(checks.width, bool))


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
        matrix: Matrix = None,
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
            raise ParameterError(("transpose",), "is for a `matrix`")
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

    def _read(
        self, given: TextFile | arrays.Listed, transpose: bool | None
    ) -> tuple[SparseMatrix, Encoder]:
        place = f"{given.path}: " if isinstance(given, TextFile) else ""
        try:
            checks, is_stored, is_transposed = _parsed(given, transpose, place)
        except InputError as error:
            raise ParameterError(("matrix",), str(error)) from None
        self._cells(int(is_stored.sum()), "matrix")
        try:
            encoder = Encoder(checks, is_stored)
        except InputError as error:
            raise ParameterError(("matrix",), f"{place}{error}") from None
        if not len(encoder.information):
            raise ParameterError(("matrix",), f"{place}its checks leave no bit for data")
        other = checks.height - checks.width + len(encoder.information)
        if transpose is None and is_transposed and other:
            warn(
                f"{place}its longer side, the second, is taken as {checks.width:,} bits. "
                f"As written it is a code too, of {checks.height:,} bits with {other:,} of data; "
                "say which with `transpose: true` or `false`",
                ("matrix",),
            )
        return checks, encoder

    @property
    def parity_checks(self) -> "csr_array":
        """[check, bit], as a SciPy sparse array. It includes any punctured bits."""
        from scipy.sparse import csr_array  # Slow to import.

        starts, columns, width = self.checks
        ones = np.ones(len(columns), np.int64)
        return csr_array((ones, columns, starts), (self.checks.height, width), copy=True)

    def unsatisfied_checks(self, readings: Ints) -> Ints:
        return self.mapped.unsatisfied_checks(readings)
