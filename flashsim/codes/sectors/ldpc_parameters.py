"""The parameters that give an LDPC code: a matrix, or what to build one from."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from flashsim.algebra.ldpc.construction import quasi_cyclic
from flashsim.algebra.ldpc.encoder import Encoder
from flashsim.algebra.ldpc.regular import regular
from flashsim.base.cautions import warn
from flashsim.base.errors import InputError, ParameterError
from flashsim.base.parameters import FromFile, Number, Whole
from flashsim.base.text import TextFile
from flashsim.codes.sectors.parameters import checked_cells
from flashsim.formats.parity_matrices import arrays
from flashsim.formats.parity_matrices.lists import ParityMatrix, parse_matrix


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
Weight = Annotated[
    Annotated[Whole, Field(ge=3, le=6)] | None,
    Field(description="with `rate`: the checks that each bit joins; 5 gives a low error floor"),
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


def require_one_source(matrix: object, transpose: bool | None, **building: object) -> None:
    """`building` are the keys that a matrix leaves no room for."""
    if matrix is None and transpose is not None:
        raise ParameterError(("transpose",), "is for a `matrix`")
    for key, value in building.items():
        if matrix is not None and value is not None:
            raise ParameterError((key,), "follows from `matrix`; give only one of them")


def built(dimension: int, rate: float, weight: int | None, cell_bits: int) -> Encoder:
    """For so many bits of data, in cells that hold `cell_bits` each."""
    length = round(dimension / rate)
    checked_cells(-(-length // cell_bits), "bytes")
    count = length - dimension
    checks = regular(dimension, count, weight) if weight else quasi_cyclic(dimension, count)
    if checks is None:
        raise ParameterError(
            ("rate",),
            f"{count:,} checks are too few for a matrix of girth 6 on {dimension // 8:,} bytes; "
            f"lower the rate{' or the weight' * bool(weight)}, or raise `bytes`",
        )
    return Encoder(checks, np.ones(checks.width, bool))


def read(given: TextFile | arrays.Listed, transpose: bool | None, cell_bits: int) -> Encoder:
    place = f"{given.path}: " if isinstance(given, TextFile) else ""
    try:
        checks, is_stored, is_transposed = _parsed(given, transpose, place)
    except InputError as error:
        raise ParameterError(("matrix",), str(error)) from None
    checked_cells(-(-int(is_stored.sum()) // cell_bits), "matrix")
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
    return encoder
