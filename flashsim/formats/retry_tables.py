"""A read-retry table as text: a line for each attempt, and a column for each reference."""

import re

from flashsim.base import units
from flashsim.base.errors import InputError, brief
from flashsim.base.text import TextFile
from flashsim.formats.measurements.delimited import read_delimited
from flashsim.formats.measurements.numerals import Notation, is_number, proven_marks
from flashsim.formats.measurements.sheets import Line, Sheet

MAX_RETRY_TABLE_BYTES = 1_000_000

_UNIT = re.compile(r"(?i)\s*m?v$")
_MILLIVOLTS = re.compile(r"(?i)(?<![a-z])(mv|millivolts?)(?![a-z])")
_OTHER_UNIT = re.compile(r"(?i)[(\[]\s*(steps?|dac|lsbs?|codes?|[u\u00b5\u03bc]v|%)\s*[)\]]")
_NUMBERING = re.compile(r"(?i)\W*(read\W?)?(row|step|retry|attempt|index|entry|order|no|nr|id)?\W*")


def _is_offset(text: str) -> bool:
    return is_number(_UNIT.sub("", text))


def _separator(texts: list[str]) -> str:
    rows = [text.strip(" ") for text in texts if re.search(r"\d\W*$|\d ?m?V\W*$", text)][-50:]
    noted = [text for text in texts if re.search(r"\d", text)][-50:]  # Each may end in a note.
    rows = [text for text in (rows if rows[1:] else noted) if not text.startswith("#")]
    if all(re.fullmatch(r"(?i)[^\w,]?0(,\d+)?( ?v)?", text) for text in rows[1:] or rows):
        return ";"  # One column, perhaps with decimal commas.
    if found := [mark for mark in "\t;|," if any(mark in text for text in rows[-3:])]:
        return found[0]
    return ";" if all(map(_is_offset, rows[-1:])) and not re.search(r"\d \d", str(rows)) else " "


def _parts(sheet: Sheet) -> tuple[list[Line], list[Line]]:
    """The lines above the numbers, and the rest."""
    lines = [line for line in sheet.lines if not re.match(r"#\s*\S", line.written[0])]
    for first, line in enumerate(lines):
        if any(map(_is_offset, line.written)):
            is_header = _counts_up([text for text in line.written if _is_offset(text)], 3)
            if not is_header:
                return [each for each in sheet.lines if each.number < line.number], lines[first:]
    raise InputError(f"{sheet.path}: holds no rows of offsets")


def _counts_up(texts: list[str], least: int) -> bool:
    numbers = [re.sub(r"[.,]0*$", "", text) for text in texts]
    runs = ([str(start + place) for place in range(len(texts))] for start in (0, 1))
    return len(texts) >= least and numbers in runs


def _columns(sheet: Sheet, header: Line, lines: list[Line]) -> list[int]:
    """Those that hold offsets, from the lowest boundary up. The rest are notes and row numbers."""
    width = max(len(line.cells) for line in lines)
    columns = [i for i in range(width) if any(_is_offset(line.at(i).text) for line in lines)]
    for column in columns[:] if columns[1:] else ():
        texts, name = [line.at(column).text for line in lines], header.at(column).text
        is_named = bool(name and _NUMBERING.fullmatch(name))
        if _counts_up(texts, 1 if is_named else 2):
            columns.remove(column)
        elif is_named:
            raise InputError(
                f"{sheet.place(header)}: {brief(name)} does not count up from 0 or 1. Rows are "
                "tried from the top down, so sort them, or delete this column"
            )
    numbers = [re.findall(r"\d+", header.at(column).text) for column in columns]
    if all(len(found) == 1 for found in numbers):
        return [c for _, c in sorted(zip((int(n[0]) for n in numbers), columns, strict=True))]
    return columns


def parse_retry_table(file: TextFile) -> list[tuple[str, list[float]]]:
    """Each row's place, and its offsets in volts. A cell, its header or a title may say mV."""
    sheet = read_delimited(file, _separator)
    above, lines = _parts(sheet)
    header, rows = above[-1] if above else Line(0, []), [list[float]() for _ in lines]
    titles = " ".join(text for line in above[:-1] for text in line.written)
    in_file = proven_marks(cell for line in lines for cell in line.cells)
    columns = _columns(sheet, header, lines)
    shared = titles + " " + " ".join(header.written)
    for column in columns:
        name, cells = header.at(column).text, [line.at(column) for line in lines]
        if other := _OTHER_UNIT.search(f"{titles} {name}"):
            raise InputError(f"{sheet.place(header)}: convert the {other[1]} to volts or mV")
        is_in_volts = re.search(r"(?i)[(\[_]v\W*$|volts", name) and not _MILLIVOLTS.search(name)
        unit = " mV" if _MILLIVOLTS.search(shared) and not is_in_volts else ""
        notation = Notation(cells, in_file, sheet.label, whole=False, separator=sheet.separator)
        for line, cell, row in zip(lines, cells, rows, strict=True):
            if not cell.text and len(line.written) == 1 and _is_offset(line.at(columns[0]).text):
                continue  # One offset for all references.
            try:
                text = notation.plain(cell)
                row.append(units.offset(text if _UNIT.search(text) or not text else text + unit))
            except ValueError as error:
                raise InputError(f"{sheet.place(line)}, column {column + 1}: {error}") from None
    return [(sheet.place(line), row) for line, row in zip(lines, rows, strict=True)]
