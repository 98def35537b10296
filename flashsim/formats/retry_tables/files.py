"""From a retry table's file, text or workbook, to a sheet of cells."""

import re
from dataclasses import dataclass
from pathlib import Path

from flashsim.base.errors import InputError, brief
from flashsim.base.text import TextFile, is_workbook, read_bytes, read_text
from flashsim.formats.measurements.delimited import read_delimited
from flashsim.formats.measurements.sheets import Sheet
from flashsim.formats.measurements.workbook import read_workbook
from flashsim.formats.retry_tables.amounts import is_amount
from flashsim.formats.retry_tables.columns import names_numbering, names_offsets

MAX_RETRY_TABLE_BYTES = 1_000_000

_COMMENT_LINE = re.compile(r"\s*(?://|/\*)(.*?)(?:\*/\s*)?")
_COMMENT_AFTER = re.compile(r"(?<=[\w}\]])(,?) *(?://.*|/\*.*\*/\s*| # .*)$")
_ARRAY_ROW = re.compile(r"(?:[^=]*=)?[\s{\[]*[{\[]([^{}\[\]\d]*\d[^{}\[\]]*)[}\]][\s}\],;]*")
_ARRAY_ENDS = re.compile(r"[\s{}\[\]]+[,;]?\s*|[^#]*=[\s{\[]*|```\w*\s*")


@dataclass(frozen=True)
class Worksheet(TextFile):
    """Its `text` lists the cells, so that saving a workbook again does not change a hash."""

    sheet: Sheet


def read_table_file(path: Path) -> TextFile:
    content = read_bytes(path, MAX_RETRY_TABLE_BYTES)
    if not is_workbook(path, content):
        return read_text(path, MAX_RETRY_TABLE_BYTES)
    sheets = [
        sheet
        for sheet in read_workbook(path, content)
        if any(is_amount(text) for line in sheet.lines for text in line.written)
    ]
    if not sheets:
        raise InputError(f"{path}: holds no rows of offsets")
    if sheets[1:]:
        names = " and ".join(brief(sheet.name) for sheet in sheets)
        raise InputError(f"{path}: the sheets {names} hold numbers; save the table's sheet alone")
    cells = [[[cell.text, cell.stored_as_number] for cell in row.cells] for row in sheets[0].lines]
    return Worksheet(path, repr(cells), sheets[0])


def sheet_of(file: TextFile) -> Sheet:
    if isinstance(file, Worksheet):
        return file.sheet
    text = "\n".join(map(_without_syntax, file.text.split("\n")))
    return read_delimited(TextFile(file.path, text), _separator)


def _without_syntax(text: str) -> str:
    """A line of an array in C or Python, or of a fenced listing, as a line of a table."""
    if comment := _COMMENT_LINE.fullmatch(text):
        return f"# {comment[1]}"
    if text.lstrip().startswith("#"):
        return text
    text = _COMMENT_AFTER.sub(r"\1", text) if re.match(r"[\s{\[+-]*\d", text) else text
    if row := _ARRAY_ROW.fullmatch(text):
        return row[1].strip().replace(",", "\t")  # These commas are never decimal ones.
    return "" if _ARRAY_ENDS.fullmatch(text) else text


def _separator(texts: list[str]) -> str:
    texts = [text.strip(" ") for text in texts if not re.match(r"\s*#(?![\d#,;\t])", text)]
    for mark in "\t;|,":
        for names in (text.split(mark) for text in texts[:50]):
            if (known := sum(map(names_offsets, names))) and known + names_numbering(names[0]) > 1:
                return mark  # That of the header.
    rows = [text for text in texts if is_amount(re.split(r'[\s;|,"]+', text.strip('\t;|,"'))[-1])]
    rows = (rows if rows[1:] else [text for text in texts if re.search(r"\d", text)])[-50:]
    if all(re.fullmatch(r"(?i)[^\w,]?0(,\d+)?( ?v)?", text) for text in rows[1:] or rows):
        return ";"  # One column, perhaps with decimal commas.
    if found := [mark for mark in "\t;|," if any(mark in text for text in rows[-3:])]:
        return found[0]
    return ";" if all(map(is_amount, rows[-1:])) and not re.search(r"\d \d", str(rows)) else " "
