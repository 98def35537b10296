"""A retry table as it was read: its numbers, their units, and whatever had to be assumed."""

import re
from typing import NamedTuple

from flashsim.base.errors import InputError
from flashsim.base.text import TextFile
from flashsim.formats.measurements.numerals import Notation, proven_marks
from flashsim.formats.measurements.sheets import Cell, Line, Sheet
from flashsim.formats.retry_tables.amounts import (
    STEPS,
    UNCLEAR,
    UNNAMED,
    VOLTS,
    Amount,
    TableUnit,
    amount,
    is_byte,
    sizes_in_prose,
    unit_in_prose,
)
from flashsim.formats.retry_tables.columns import Column, columns_of
from flashsim.formats.retry_tables.files import sheet_of
from flashsim.formats.retry_tables.layout import layout_of


class Row(NamedTuple):
    """The offsets of one attempt."""

    place: str
    amounts: list[Amount]  # One for all references, or one for each from the lowest up.


class RetryTable(NamedTuple):
    """A table as it was written, before any `unit` is applied."""

    rows: list[Row]
    source: str = ""  # Empty if the experiment itself holds the table.
    headers: tuple[str, ...] = ()  # Of the columns of offsets.
    boundaries: tuple[int, ...] = ()  # Those that the headers name.
    labels: str = ""  # The column that only numbers or names the rows.
    doubts: tuple[str, ...] = ()  # For the run to warn of.
    quoted: tuple[TableUnit, ...] = ()  # The voltages in its titles and comments.
    has_plus_signs: bool = False


def parse_retry_table(file: TextFile, widths: set[int]) -> RetryTable:
    """`widths` are the numbers of offsets that a row may have."""
    sheet = sheet_of(file)
    header, lines, prose, doubts = layout_of(sheet)
    columns, boundaries, labels, more = columns_of(sheet, header, lines, widths)
    prose += f"; {labels.header}" if labels else ""
    stated = {column.unit for column in columns} - {UNNAMED}
    usual = (stated.pop() if len(stated) == 1 else UNCLEAR) if stated else unit_in_prose(prose)
    marks = proven_marks(line.at(column.place) for line in lines for column in columns)
    rows, borrowers = [Row(sheet.place(line), []) for line in lines], list[Column]()
    for column in columns:
        cells = [line.at(column.place) for line in lines]
        notation = Notation(cells, marks, sheet.label, whole=False, separator=sheet.separator)
        for line, cell, row in zip(lines, cells, rows, strict=True):
            is_alone = not cell.text and line.written == [line.at(min(columns).place).text]
            if is_alone and (not boundaries or line.written == ["0"]):
                continue  # One offset for all references, unless it stands under one's name.
            number, unit = _amount(sheet, line, column, cell, notation)
            if unit == UNNAMED or (unit == STEPS and is_byte(cell.text) and column.unit != UNNAMED):
                unit = column.unit
            if unit == UNNAMED:
                unit = usual
                borrowers += [column] * bool(number)
            row.amounts.append(Amount(number, unit))
    if borrowers and usual.kind == "volts" and usual != VOLTS:
        lender = "another column" if any(c.unit == usual for c in columns) else "a title or comment"
        more.append(
            f"{sheet.place(header or lines[0])}: {borrowers[0]} names no unit, and is read in "
            f"{usual}, as {lender} says"
        )
    return RetryTable(
        rows,
        sheet.label,
        tuple(column.header for column in columns),
        tuple(boundaries),
        str(labels or ""),
        (*doubts, *more),
        tuple(sizes_in_prose(prose)),
        any(re.match(r"'?\+", text) for column in columns for text in column.texts),
    )


def _amount(sheet: Sheet, line: Line, column: Column, cell: Cell, notation: Notation) -> Amount:
    try:
        if cell.damage or not cell.text:
            raise ValueError(cell.damage or "is empty; write 0 for a reference that stays")
        return amount(cell.text if is_byte(cell.text) else notation.plain(cell))
    except ValueError as error:
        raise InputError(f"{sheet.place(line)}, {column}: {error}") from None
