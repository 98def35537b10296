"""Text files as people save them: any common encoding, any line ends."""

import codecs
import re
from dataclasses import dataclass
from pathlib import Path

from flashsim.base.cautions import warn
from flashsim.base.errors import InputError, brief

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_ODD_SPACES = re.compile("[\u00a0\u2007\u2009\u202f]")


@dataclass(frozen=True)
class TextFile:
    """A file's text, held in memory so that it can travel to a worker."""

    path: Path
    text: str


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a usable file name") from None
    if len(content) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes:,} bytes")
    return content


def is_workbook(path: Path, content: bytes) -> bool:
    """By content, as exports often bear the wrong extension. The kinds before .xlsx are refused."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an .xls or encrypted workbook; save it as plain .xlsx or CSV")
    return content.startswith(b"PK\x03\x04")


def read_text(path: Path, max_bytes: int) -> TextFile:
    content = read_bytes(path, max_bytes)
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(f"{path}:{line}: not readable as text; save it as UTF-8") from None
    if encoding == "cp1252":
        line, shown = next(item for item in enumerate(text.split("\n"), 1) if not item[1].isascii())
        sample = re.search(r"\w*[^\x00-\x7f]\w*", shown)
        warn(
            f"{path}:{line}: is not UTF-8, so it was read as Windows-1252, which gives "
            f"{brief(sample[0] if sample else shown)}; if that is garbled, save the file as UTF-8"
        )
    text = re.sub(r"\r+\n|\r", "\n", text).replace("\ufeff", "").rstrip("\x1a")
    return TextFile(path, _ODD_SPACES.sub(" ", text))


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark shows as a zero in every other byte.
    if content[1::2].count(0) > len(content) / 4:
        return "utf-16-le"
    if content[0::2].count(0) > len(content) / 4:
        return "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
