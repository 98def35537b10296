"""Which files release 0.3.0 and earlier surely read as they are read now.

A table's counts are stored under its file's text, so those of a misread file must be set aside.
"""

import re
from pathlib import Path

from flashsim.base.errors import InputError
from flashsim.base.text import read_bytes
from flashsim.formats.retry_tables.files import MAX_RETRY_TABLE_BYTES

_NUMBER = re.compile(r"-?(?:[1-9][0-9]{0,3}|0(?:\.[0-9]{1,12})?)")


def was_read_alike(path: Path) -> bool:
    """True for plain numbers between commas, under no header or under one such as
    `Retry,offset (mV)` or `R1,R2,R3`. False for all else, and for a file that is gone.
    """
    try:
        text = read_bytes(path, MAX_RETRY_TABLE_BYTES).decode("utf-8-sig")
    except (InputError, UnicodeDecodeError):
        return False
    rows = [line.split(",") for line in re.split(r"\r?\n", text.rstrip("\r\n"))]
    if len({len(row) for row in rows}) > 1:
        return False
    header = [] if _NUMBER.fullmatch(rows[0][0]) else rows.pop(0)
    if not rows or not all(_NUMBER.fullmatch(text) for row in rows for text in row):
        return False
    if len(rows[0]) == 2 and (not header or all(row[0] in ("0", "-0") for row in rows[1:] or rows)):
        return False  # These commas may have been taken for decimal ones.
    # A line that counted up was taken for a header, and such a column for the rows' numbers.
    columns = list(zip(*rows, strict=True))
    if len(rows[0]) > 2 and _counts_up(tuple(rows[0])):
        return False
    if header[:1] == ["Retry"]:
        if not columns[1:] or not _counts_up(columns[0]):
            return False
        header, columns = header[1:], columns[1:]
    if rows[1:] and any(map(_counts_up, columns)):
        return False
    names = [["offset"], [f"R{number + 1}" for number in range(len(columns))]]
    plain = ([name + unit for name in each] for each in names for unit in ("", " (V)", " (mV)"))
    return not header or header in plain


def _counts_up(texts: tuple[str, ...]) -> bool:
    return any(list(map(float, texts)) == list(range(s, s + len(texts))) for s in (0, 1))
