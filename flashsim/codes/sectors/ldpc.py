"""Gray-labelled levels under a low-density parity-check code."""

import dataclasses
from typing import Annotated

import numpy as np
from pydantic import Field, InstanceOf

from flashsim.algebra.gray import Relabelling, bits_from_values, values_from_bits
from flashsim.algebra.ldpc.construction import quasi_cyclic
from flashsim.algebra.ldpc.encoder import Encoder
from flashsim.algebra.ldpc.matrix import SparseMatrix
from flashsim.algebra.ldpc.propagation import Llrs, Rule, look_up_llrs, propagate
from flashsim.base.arrays import Floats, Ints, Mask, as_ints
from flashsim.base.cautions import warn
from flashsim.base.errors import InputError, ParameterError
from flashsim.base.parameters import FromFile, Number
from flashsim.base.text import TextFile, read_text
from flashsim.codes.base import DigitCode
from flashsim.codes.sectors.parameters import (
    Bytes,
    GrayCode,
    Levels,
    PageName,
    checked_cells,
    labelled_levels,
)
from flashsim.formats.parity_matrices import MAX_MATRIX_BYTES, parse_matrix
from flashsim.modulation import Modulation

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

# Without a law, a read is taken to be e^6 times less likely for each level that it is off.
_LEVEL_PENALTY = 6.0


class LDPC(DigitCode):
    """Fixed levels with an LDPC code, from a file or built. A word lists each cell's level,
    or its bit on one `page`.

    The stored bits fill the cells' Gray labels in order, top bit first, and zeros fill the last.

    >>> code = LDPC(bytes=128, rate=0.8, levels=8)
    >>> code.n, code.bits
    (427, 1024.0)
    """

    metric = "gray-bits"
    default_decoder = "min-sum"
    is_bounded = False

    def __init__(
        self,
        matrix: MatrixFile = None,
        bytes: Bytes = None,
        rate: Rate = None,
        levels: Levels = 4,
        page: PageName = None,
        gray: GrayCode = None,
        transpose: Transpose = None,
    ) -> None:
        self._cell = labelled_levels(levels, gray, page)
        self._width, self._relabelling = self._cell.label_bits, Relabelling(self._cell.labels)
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
        stored, dimension = len(self.encoder.stored), len(self.encoder.information)
        super().__init__(self._cells(stored, "bytes"), np.full(dimension, 2))
        self._widths, self._spare = np.full(self.n, self._width), -stored % self._width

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

    @property
    def modulation(self) -> Modulation:
        return dataclasses.replace(self._cell, n=self.n)

    def _levels_for(self, bits: Ints | Mask) -> Ints:
        return self._relabelling.entries(values_from_bits(bits, self._widths))

    def _stored_bits(self, words: Ints) -> Ints:
        bits = bits_from_values(self._relabelling.values(words), self._widths)
        return bits[:, : len(self.encoder.stored)]

    def words_from(self, digits: Ints) -> Ints:
        return self._levels_for(self.encoder.encode(digits))

    def digit_rows(self, words: Ints) -> Ints:
        return self.encoder.messages(self._stored_bits(words))

    def unsatisfied_checks(self, readings: Ints) -> Ints:
        """[word]: among the checks that hold no punctured bit."""
        bits = np.full((len(readings), self.checks.width), -(2**20), np.int32)
        bits[:, self.encoder.stored] = self._stored_bits(readings)
        starts = self.checks.starts[:-1][np.diff(self.checks.starts) > 0]
        sums = np.add.reduceat(bits[:, self.checks.columns], starts, axis=1, dtype=np.int64)
        return as_ints(((sums > 0) & (sums % 2 == 1)).sum(axis=1))

    def bit_llrs(self, log_likelihoods: Floats) -> Llrs:
        """From [row, level] to [kind of cell, row, bit]. The second kind is the last cell, whose
        spare bits rule some levels out.
        """
        labels = (
            self._cell.labels[self._cell.entries, None] >> np.arange(self._width)[::-1] & 1 == 1
        )
        llrs = np.zeros((2, len(log_likelihoods), self._width), np.float32)
        for kind, used in enumerate((self._width, self._width - self._spare)):
            possible = ~labels[:, used:].any(axis=1)
            for bit in range(used):
                zero, one = (
                    np.logaddexp.reduce(log_likelihoods[:, possible & side], axis=1)
                    for side in (~labels[:, bit], labels[:, bit])
                )
                llrs[kind, :, bit] = zero - one
        return llrs

    def decode_llrs(self, table: Llrs, rows: Ints, rule: Rule) -> tuple[Ints, Mask]:
        """Decode words whose cells have these `rows` of a table from `bit_llrs`."""
        stored, last = self.encoder.stored, (self.n - 1) * self._width
        table = rule.quantised(table)
        priors = np.zeros((len(rows), self.checks.width), table.dtype)
        look_up_llrs(table[0], as_ints(rows), stored, priors)
        look_up_llrs(table[1], as_ints(rows[:, -1:]), stored[last:], priors)
        bits, decoded = propagate(self.checks, priors, rule)
        is_punctured = len(stored) < self.checks.width
        return self._levels_for(bits[:, stored] if is_punctured else bits), decoded

    def decode_batch(self, readings: Ints, rule: Rule | None = None) -> tuple[Ints, Mask]:
        entries = np.arange(len(self._cell.labels))
        table = self.bit_llrs(-_LEVEL_PENALTY * np.abs(entries[:, None] - self._cell.entries))
        return self.decode_llrs(table, readings, rule or Rule())
