"""Finds a sheet's tables among its titles, comments and notes."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from flashsim.base.cautions import warn
from flashsim.base.errors import InputError, brief
from flashsim.formats.measurements.captions import bare_quantity, keys_mentioned
from flashsim.formats.measurements.header import Column, columns_of, is_header, stacked
from flashsim.formats.measurements.headings import Glossary
from flashsim.formats.measurements.numerals import is_number
from flashsim.formats.measurements.pivots import unpivoted
from flashsim.formats.measurements.sheets import Line, Sheet

_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?])")


@dataclass
class Block:
    """Rows that share their captions, such as the means, above a block of standard deviations."""

    captions: list[str]
    rows: list[Line] = field(default_factory=list)


class MeasuredTable(NamedTuple):
    """A header, and the blocks of rows under it."""

    sheet: Sheet
    header: Line
    columns: list[Column]
    blocks: list[Block]

    @property
    def rows(self) -> list[Line]:
        return [row for block in self.blocks for row in block.rows]

    @property
    def place(self) -> str:
        return self.sheet.place(self.header)


def find_tables(sheet: Sheet, glossary: Glossary) -> list[MeasuredTable]:
    tables: list[MeasuredTable] = []
    preamble: list[Line] = []  # What comes before the first header, such as 'Chip,7'.
    waiting: list[Line] = []  # The lines since the last row of numbers.
    for line in unpivoted(sheet.lines, glossary):
        if _is_comment(line) or not _has_numbers(line, waiting, tables, glossary):
            waiting.append(line)
            continue
        if found := _header_among(waiting, line, glossary):
            header, above, waiting = found
            if tables:
                above = [other for other in above if not _taken_as_row(other, tables[-1], glossary)]
            else:
                above = preamble + above
                if stray := next(filter(_is_mostly_numbers, preamble), None):
                    warn(f"{sheet.place(stray)}: numbers above the first known header are not read")
            tables.append(
                MeasuredTable(sheet, header, [], [Block([_text(other) for other in above])])
            )
        if tables:
            _extend(tables[-1], waiting, glossary)
            tables[-1].blocks[-1].rows.append(line)
        else:
            preamble += [*waiting, line]
        waiting = []
    if tables:
        _extend(tables[-1], waiting, glossary)
    for table in tables:
        table.blocks[:] = [block for block in table.blocks if block.rows]
        _refuse_ragged_rows(table, glossary)
        table.columns.extend(columns_of(table.header, table.rows, table.place, glossary))
    return tables


def _text(line: Line) -> str:
    return " ".join(line.written).lstrip("# ")


def _is_comment(line: Line) -> bool:
    first = line.cells[0].text
    is_too_narrow = re.fullmatch("###+", first) and any(map(is_number, line.written))
    return first.startswith("#") and not (_SPREADSHEET_ERROR.fullmatch(first) or is_too_narrow)


def _is_mostly_numbers(line: Line) -> bool:
    return sum(text.lstrip("-")[:1].isdigit() for text in line.written) > len(line.written) / 2


def _has_numbers(
    line: Line, waiting: list[Line], tables: list[MeasuredTable], glossary: Glossary
) -> bool:
    """Whether a line is a row of data, rather than a header that numbers its states."""
    written = line.written
    if not any(is_number(text) or re.fullmatch(r"\S+\d ?m?V", text) for text in written):
        return any(cell.damage for cell in line.cells) and len(written) > 1
    if not is_header(line, glossary) or all(is_number(cell.text) for cell in line.cells):
        return True
    if any(glossary.heading(text).is_key for text in written):
        return False
    if waiting and stacked(waiting[-1], line, glossary):
        return False
    # 'SD,0,1,2,3' is a header only if it is the first, or the last one numbered its states so.
    headers = [table.header for table in tables[-1:]]
    headers += [other for other in waiting if other.written[1:] and is_header(other, glossary)]
    return bool(headers) and any(
        is_number(cell.text) and cell.text != headers[-1].at(position).text
        for position, cell in enumerate(line.cells)
    )


def _header_among(
    lines: list[Line], first_row: Line, glossary: Glossary
) -> tuple[Line, list[Line], list[Line]] | None:
    """The header nearest above a row, with the lines before and after it."""
    # A comment is the header only for want of another, as when NumPy wrote the file.
    for comments in (False, True):
        for index in reversed(range(len(lines))):
            line, below = lines[index], lines[index + 1 :]
            if _is_comment(line) != comments:
                continue
            upper = lines[index - 1] if index and not _is_comment(lines[index - 1]) else None
            if upper and not comments and (header := stacked(upper, line, glossary)):
                return header, lines[:index], below  # The upper row is checked as a caption too.
            if _heads(line, first_row, glossary):
                return line, lines[:index], below
    return None


def _heads(line: Line, first_row: Line, glossary: Glossary) -> bool:
    if not is_header(line, glossary):
        return False
    if len(line.written) == 1:  # 'Mean' alone is a caption, unless the table has one column.
        alone = len(first_row.written) == 1 and len(line.cells) == len(first_row.cells)
        return alone and not _is_comment(line)
    headings = [glossary.heading(cell.text) for cell in line.cells]
    if _is_comment(line) and sum(map(glossary.recognises, line.written)) < 2:
        return False
    # 'mlc,mean,,' is a row without values: its names stand above words, not above numbers.
    return any(heading.is_key for heading in headings) or any(
        heading.is_value and is_number(first_row.at(position).text)
        for position, heading in enumerate(headings)
    )


def _taken_as_row(line: Line, table: MeasuredTable, glossary: Glossary) -> bool:
    """Adds a line without numbers to the table that it touches, if it is one of its rows."""
    rows = table.blocks[-1].rows
    touches = bool(rows) and rows[-1].number + 1 == line.number
    is_row = (
        touches and not _is_comment(line) and line.written[1:] and not is_header(line, glossary)
    )
    if is_row:
        rows.append(line)
    return bool(is_row)


def _extend(table: MeasuredTable, lines: list[Line], glossary: Glossary) -> None:
    """Sorts the lines without numbers into captions, and rows that are empty or damaged."""
    for line in lines:
        text = _text(line)
        names_block = bare_quantity(text, glossary) is not None
        if _is_comment(line):
            if not names_block and not keys_mentioned(text):
                continue
        elif line.written == table.header.written:
            continue
        elif not names_block and not _is_note(line, table, glossary):
            table.blocks[-1].rows.append(line)
            continue
        elif not names_block:
            warn(f"{table.sheet.place(line)}: {brief(text)} is taken for a note, not for data")
        if table.blocks[-1].rows:
            table.blocks.append(Block([]))
        table.blocks[-1].captions.append(text)


def _is_note(line: Line, table: MeasuredTable, glossary: Glossary) -> bool:
    """Whether a line is text in the margin, which the column there could not hold."""
    margin = next(position for position, cell in enumerate(table.header.cells) if cell.text)
    in_margin = any(cell.text for cell in line.cells[: margin + 1])
    if not in_margin or len(table.header.written) == 1 or line.written[0][0].isdigit():
        return False
    # A text file's separator may split a sentence in two.
    if len(line.written) > 1:
        is_short = table.sheet.separator is not None and len(line.cells) < len(table.header.written)
        return is_short and not any(map(glossary.recognises, line.written))
    heading = glossary.heading(line.written[0])
    return glossary.heading(table.header.cells[margin].text).role not in dict(heading.keys)


def _refuse_ragged_rows(table: MeasuredTable, glossary: Glossary) -> None:
    sheet, header, rows = table.sheet, table.header, table.rows
    named = max(position for position, cell in enumerate(header.cells) if cell.text) + 1
    # A separator may end every row; on some rows alone it may be a number split in two.
    widths = {named, len(header.cells), min(len(row.cells) for row in rows)}
    for row in rows:
        width = len(row.cells)
        spilt = any(
            is_number(cell.text) and not glossary.recognises(f"column {position}")
            for position, cell in enumerate(row.cells[named:], named + 1)
        )
        if sheet.separator is not None and (spilt or width < named or width not in widths):
            fix = (
                "add what is missing, with a separator for each empty cell"
                if width < named
                else "name every column, and put quotes round any cell that holds a separator"
            )
            text = sheet.separator.join(cell.text for cell in row.cells)
            raise InputError(
                f"{sheet.place(row)}: {brief(text)} has {width} cells, but the header on line "
                f"{header.number} names {named}; {fix}"
            )
