"""A parity-check matrix as SciPy has it: an array, a Matrix Market file, or a saved array.

Rows are checks and columns are bits. Every entry must be 0 or 1: nothing is reduced modulo 2, as
other values may be the shifts of a quasi-cyclic code, or the symbols of a non-binary one.
"""

import io
import os
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from flashsim.algebra.ldpc.matrix import SparseMatrix, with_ones
from flashsim.base.arrays import as_ints
from flashsim.base.errors import InputError, brief
from flashsim.base.text import TextFile, read_bytes, read_text
from flashsim.formats.parity_matrices.lists import MAX_COLUMNS, MAX_MATRIX_BYTES, MAX_ONES

_BANNER = "%%MatrixMarket"
_MOST_UNPACKED = 200_000_000  # In bytes, of an archive's arrays.

Listed = dict[str, Any]
"""The form that an experiment file can hold: `bits`, and `checks` as one text."""


def _require_size(shape: tuple[int, ...], entries: int) -> None:
    if len(shape) != 2 or min(shape) < 1:
        raise InputError(f"expected a row for each check and a column for each bit, got {shape}")
    if max(shape) > MAX_COLUMNS:
        raise InputError(
            f"{max(shape):,} columns or rows are more than the limit of {MAX_COLUMNS:,}"
        )
    if entries > MAX_ONES:
        raise InputError(f"the matrix has more than the limit of {MAX_ONES:,} ones")


def _from_array(given: Any, base: int = 0) -> SparseMatrix:
    """Messages count rows and columns from `base`."""
    from scipy import sparse  # Slow to import.

    try:
        array: Any = given if sparse.issparse(given) else np.asarray(given)
    except ValueError:
        raise InputError("its rows are not equally long") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"expected a file's name, or an array of 0s and 1s; got {brief(given)}")
    _require_size(array.shape, array.nnz if hasattr(array, "nnz") else int(np.count_nonzero(array)))
    entries = sparse.coo_array(array.astype(np.float64))
    entries.sum_duplicates()
    entries.eliminate_zeros()
    for k in np.flatnonzero(entries.data != 1)[:1]:
        raise InputError(
            f"row {entries.row[k] + base}, column {entries.col[k] + base} holds "
            f"{entries.data[k]:g}, in all; each entry must be 0 or 1, and be given once"
        )
    return with_ones(as_ints(entries.row), as_ints(entries.col), *entries.shape)


def from_listed(listed: Listed) -> SparseMatrix:
    bits, text = listed.get("bits"), listed.get("checks")
    is_text = isinstance(text, str) and re.fullmatch(r"[0-9\s;]*", text)
    if len(listed) != 2 or type(bits) is not int or not is_text:
        raise InputError("expected `bits`, a number, and `checks`, such as '0 1 3; 0 2 3'")
    checks = [[int(bit[:19]) for bit in check.split()] for check in str(text).split(";")]
    _require_size((len(checks), bits), sum(map(len, checks)))
    for row, check in enumerate(checks):
        if max(check, default=0) >= bits or len({*check}) < len(check):
            raise InputError(f"check {row} must list distinct bits from 0 to {bits - 1:,}")
    rows = np.repeat(np.arange(len(checks)), list(map(len, checks)))
    return with_ones(rows, as_ints([bit for check in checks for bit in check]), len(checks), bits)


def as_listed(given: object) -> Listed:
    """From a sparse or a dense array, or from that form itself."""
    matrix = from_listed(given) if isinstance(given, dict) else _from_array(given)
    checks = np.split(matrix.columns, matrix.starts[1:-1])
    return {"bits": matrix.width, "checks": "; ".join(" ".join(map(str, c)) for c in checks)}


def is_matrix_market(file: TextFile) -> bool:
    return file.text.lstrip()[: len(_BANNER)].lower() == _BANNER.lower()


def parse_matrix_market(file: TextFile) -> SparseMatrix:
    from scipy.io import mminfo, mmread  # Slow to import.

    # SciPy would cut an "integer" of 1.5 down to 1, and pass over letters after a number.
    banner, _, body = file.text.strip()[len(_BANNER) :].lower().partition("\n")
    for line, text in enumerate(file.text.split("\n"), 1):
        if re.search(r"[^-+.0-9eE\s]", text) and not text.lstrip().startswith("%"):
            raise InputError(
                f"{file.path}:{line}: {brief(text)} is not numbers; a comment starts with %"
            )
    content = f"{_BANNER}{banner.replace('integer', 'real')}\n{body}\n".encode()
    try:
        height, width, entries, layout, *_ = mminfo(io.BytesIO(content))
        _require_size((height, width), entries if layout == "coordinate" else entries // 8)
        with warnings.catch_warnings():  # SciPy is changing the class that it returns.
            warnings.simplefilter("ignore", DeprecationWarning)
            return _from_array(mmread(io.BytesIO(content)), base=1)
    except (ValueError, OverflowError, RuntimeError) as error:
        raise InputError(f"{file.path}: {str(error).strip().rstrip('.')}") from None


def _saved_array(content: bytes) -> Any:
    """From `scipy.sparse.save_npz`, `numpy.savez` or `numpy.save`. Nothing is unpickled."""
    from scipy import sparse  # Slow to import.

    if content.startswith(np.lib.format.MAGIC_PREFIX):
        return np.load(io.BytesIO(content))
    if (
        sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        > _MOST_UNPACKED
    ):
        raise InputError(f"unpacks to more than the limit of {_MOST_UNPACKED:,} bytes")
    saved = np.load(io.BytesIO(content))
    if len(saved.files) == 1:
        return saved[saved.files[0]]
    if "format" not in saved.files:
        raise InputError(
            f"holds {brief(saved.files)}; save one array, or use scipy.sparse.save_npz"
        )
    array: Any = sparse.load_npz(io.BytesIO(content))
    if hasattr(array, "check_format"):
        array.check_format()  # SciPy trusts a loaded array's indices.
    return array


def read_matrix(path: Path) -> TextFile:
    """By content. A saved array becomes Matrix Market text, which can be hashed and can travel."""
    content = read_bytes(path, MAX_MATRIX_BYTES) if os.path.isfile(path) else b""
    if not content.startswith((b"PK\x03\x04", np.lib.format.MAGIC_PREFIX)):
        return read_text(path, MAX_MATRIX_BYTES)
    try:
        matrix = _from_array(_saved_array(content))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # A damaged archive can raise anything.
        raise InputError(
            f"{path}: is no saved array that can be read: {brief(str(error))}"
        ) from None
    lines = [f"{_BANNER} matrix coordinate pattern general"]
    lines += [f"{matrix.height} {matrix.width} {len(matrix.columns)}"]
    lines += map("{} {}".format, (matrix.rows + 1).tolist(), (matrix.columns + 1).tolist())
    return TextFile(path, "\n".join(lines))
