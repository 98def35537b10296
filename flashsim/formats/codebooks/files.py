"""A codebook's file as text, whether it was saved as text or by `numpy.save`."""

import io
import math
import os
import tokenize
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from flashsim.base.errors import InputError
from flashsim.base.parameters import MAX_LISTED_WORDS
from flashsim.base.text import TextFile, read_bytes, read_text
from flashsim.formats.codebooks.reader import MAX_CODEBOOK_BYTES

_MAX_ARRAY_CELLS = MAX_CODEBOOK_BYTES // 4  # About as many as the largest text holds.
_OTHER_FORMATS = {
    b"PK\x03\x04": "a zip archive, such as .npz or .xlsx",
    b"\x1f\x8b": "a gzip archive, such as .gz or .rds",
    b"MATLAB 5.0 MAT": "a MATLAB .mat file",
    b"MATLAB 7.3 MAT": "a MATLAB .mat file",
    b"\xd0\xcf\x11\xe0": "an Office document, such as .xls",
    b"%PDF-": "a PDF",
    **{bytes([0x80, protocol]): "a pickle" for protocol in range(2, 6)},
}


@dataclass(frozen=True)
class CodebookText(TextFile):
    """The text, and each distance and t measured from it. They travel to the workers together."""

    distances: dict[object, tuple[int, int]] = field(default_factory=dict, compare=False)


def read_codebook(path: Path) -> CodebookText:
    # A pipe can be read only once, and is taken to hold text.
    content = read_bytes(path, MAX_CODEBOOK_BYTES) if os.path.isfile(path) else b""
    if content.startswith(np.lib.format.MAGIC_PREFIX):
        return CodebookText(path, _array_as_text(path, content))
    for mark, what in _OTHER_FORMATS.items():
        if content.startswith(mark):
            raise InputError(f"{path}: this is {what}; save the words as text, CSV or .npy")
    return CodebookText(path, read_text(path, MAX_CODEBOOK_BYTES).text)


def _array_as_text(path: Path, content: bytes) -> str:
    """Row i goes on line i. The header is checked first, so nothing is unpickled or allocated."""
    stream, formats = io.BytesIO(content), np.lib.format
    try:
        is_first_version = formats.read_magic(stream) == (1, 0)
        read = formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
        shape, by_columns, kind = read(stream)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError):
        raise InputError(f"{path}: the header of this .npy file is damaged") from None
    cells, stored = math.prod(shape), len(content) - stream.tell()
    problem = None
    if kind.hasobject:
        problem = "holds pickled objects, which are never loaded; save an array of integers"
    elif kind.kind not in "iuf":
        problem = f"holds values of type {kind}; save an array of integers"
    elif len(shape) != 2 or min(shape) < 1:
        problem = f"holds an array of shape {shape}; it must have a row for each word"
    elif shape[0] > MAX_LISTED_WORDS or cells > _MAX_ARRAY_CELLS:
        problem = f"more than the limit of {MAX_LISTED_WORDS:,} words or {_MAX_ARRAY_CELLS:,} cells"
    elif stored < cells * kind.itemsize:
        problem = "this .npy file is cut short"
    elif stored > cells * kind.itemsize:
        problem = "holds more than one array; save all the words in one"
    if problem:
        raise InputError(f"{path}: {problem}")
    array = np.frombuffer(content, kind, cells, stream.tell())
    array = array.reshape(shape, order="F" if by_columns else "C")
    are_cells = (array >= 0) & (array <= shape[1]) & (array == np.floor(array))
    for row, column in np.argwhere(~are_cells)[:1]:
        cause = f"{array[row, column]} is not a cell number in a row of {shape[1]}"
        raise InputError(f"{path}:{row + 1}: {cause}")
    return "\n".join(" ".join(map(str, row.tolist())) for row in array.astype(np.int32))
