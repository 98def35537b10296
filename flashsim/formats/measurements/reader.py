"""From files to measurements."""

import functools
from collections.abc import Mapping, Sequence
from pathlib import Path

from flashsim.base import cautions
from flashsim.base.errors import InputError, brief
from flashsim.base.text import is_workbook, read_bytes, read_text
from flashsim.formats.measurements.delimited import read_delimited, separator_for
from flashsim.formats.measurements.gathering import gather
from flashsim.formats.measurements.headings import Glossary
from flashsim.formats.measurements.layout import MeasuredTable, find_tables
from flashsim.formats.measurements.long_table import Value, checked
from flashsim.formats.measurements.meanings import CellReader
from flashsim.formats.measurements.numerals import is_number
from flashsim.formats.measurements.records import Measurements
from flashsim.formats.measurements.sheets import MAX_TABLE_BYTES, Sheet
from flashsim.formats.measurements.values import values_of
from flashsim.formats.measurements.workbook import read_workbook


def read_measurements(
    paths: Sequence[Path], levels: int, columns: Mapping[str, str] | None = None
) -> Measurements:
    """The measurements of a chip with `levels` states, from text tables and .xlsx workbooks.

    `columns` maps the user's headers to ours, or to "ignore". What cannot be read with certainty
    raises an `InputError`; what is left unread, or rests on a convention, gives a warning.
    """
    found: list[cautions.Caution] = []
    try:
        with cautions.collecting() as found:
            return _read(paths, levels, Glossary(columns or {}))
    finally:
        # Once each, and before an error too, which an unknown column often explains.
        for caution in dict.fromkeys(found):
            cautions.warn(caution.cause)


def _read(paths: Sequence[Path], levels: int, glossary: Glossary) -> Measurements:
    values: list[Value] = []
    voltage_units: dict[str, str] = {}
    page_names: set[tuple[int, str]] = set()
    seen: set[Path] = set()
    for path in paths:
        tables = _tables(path, glossary)
        if path.resolve() in seen:
            raise InputError(f"{path}: given twice, which would count its rows twice")
        seen.add(path.resolve())
        reader = CellReader(tables, levels, glossary)
        in_file = [value for table in tables for value in values_of(table, reader, glossary)]
        if not in_file:
            raise InputError(f"{tables[0].place}: the columns of values are empty")
        values += in_file
        voltage_units = reader.voltage_units | voltage_units
        page_names |= reader.page_names
    if len(voltage_units) > 1:
        uses = " and ".join(f"'{unit}' at {place}" for unit, place in voltage_units.items())
        raise InputError(f"the voltages have different units, {uses}; convert them to one")
    glossary.warn_of_unused()
    unit = next(iter(voltage_units), "").replace("v", "V")
    return gather(checked(values))._replace(page_names=tuple(sorted(page_names)), voltage_unit=unit)


def _sheets(path: Path, glossary: Glossary) -> list[Sheet]:
    content = read_bytes(path, MAX_TABLE_BYTES)
    if is_workbook(path, content):
        return read_workbook(path, content)
    return [
        read_delimited(read_text(path, MAX_TABLE_BYTES), functools.partial(separator_for, glossary))
    ]


def _tables(path: Path, glossary: Glossary) -> list[MeasuredTable]:
    tables: list[MeasuredTable] = []
    complaints = []
    for sheet in _sheets(path, glossary):
        found = find_tables(sheet, glossary)
        tables += found
        if not found and any(is_number(text) for line in sheet.lines for text in line.written):
            complaints.append(_no_header(sheet))
    if not tables:
        raise InputError(complaints[0] if complaints else f"{path}: holds no rows of numbers")
    for complaint in complaints:
        cautions.warn(f"{complaint}. This sheet is not read")
    return tables


def _no_header(sheet: Sheet) -> str:
    def names(texts: list[str]) -> tuple[bool, int]:
        count = sum(not is_number(text) for text in texts)
        return count > 0 and len(texts) > 1, count

    likeliest = max(sheet.lines[:50], key=lambda line: names(line.written))
    return (
        f"{sheet.place(likeliest)}: no header names a column of values (rber, cell_error_rate, "
        f"bit_errors, mean, sd, count, cells_below or best_offset) among "
        f"{', '.join(map(brief, likeliest.written[:12]))}; "
        'add a header, or name yours with --column "THEIRS=ours"'
    )
