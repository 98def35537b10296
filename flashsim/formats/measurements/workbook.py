"""The sheets of an .xlsx file."""

import contextlib
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from flashsim.base.errors import InputError, brief
from flashsim.formats.measurements.sheets import (
    BLANK,
    MAX_TABLE_BYTES,
    MAX_TABLE_ROWS,
    Cell,
    Line,
    Sheet,
    check_row_count,
)

MAX_UNPACKED_BYTES = 5 * MAX_TABLE_BYTES
# Blank cells and rows count: one far cell stands for all those before it.
MAX_CELLS = 5_000_000
_NOT_CALCULATED = "a formula without a saved result; open the workbook in a spreadsheet and save it"
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_TRANSITIONAL = rb"http://schemas.openxmlformats.org/\1/2006/"
_DATE = "a date or a time of day; format the column as numbers or text, and type the value again"


def read_workbook(path: Path, content: bytes) -> list[Sheet]:
    try:
        _check_archive(path, content)
        content = _transitional(content)
        with warnings.catch_warnings():
            # They are about styles and extensions, which do not bear on the values.
            warnings.filterwarnings("ignore", module="openpyxl")
            return list(_sheets(path, content))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        raise InputError(
            f"{path}: a damaged workbook ({brief(str(error))}); save it again as .xlsx or CSV"
        ) from None


def _check_archive(path: Path, content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile never unpacks more than the size that an entry declares.
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes; "
                "save the tables alone, or as CSV"
            )
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{path}: not an .xlsx workbook; save it as .xlsx or CSV")


def _transitional(content: bytes) -> bytes:
    """A Strict workbook differs from the usual kind, for our purposes, in its namespaces alone."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if b"purl.oclc.org/ooxml" not in archive.read("xl/workbook.xml"):
            return content
        with zipfile.ZipFile(converted := io.BytesIO(), "w") as copy:
            for name in archive.namelist():
                copy.writestr(name, _STRICT.sub(_TRANSITIONAL, archive.read(name)))
    return converted.getvalue()


def _merges(worksheet: Any) -> dict[tuple[int, int], int]:
    """From a cell's row and position to the row above that it is merged with."""
    from openpyxl.utils import range_boundaries

    with worksheet._get_source() as source:  # A read-only sheet has no public list of them.
        ranges = re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', source.read())
    merges: dict[tuple[int, int], int] = {}
    for each in ranges:
        bounds: Any = range_boundaries(each.decode())
        rows = range(bounds[1] + 1, min(bounds[3], MAX_TABLE_ROWS) + 1)
        merges |= {(row, bounds[0] - 1): bounds[1] for row in rows if len(merges) < MAX_CELLS}
    return merges


def _sheets(path: Path, content: bytes) -> Iterator[Sheet]:
    # openpyxl gives a formula or its result, never both.
    with _opened(content, results=True) as results, _opened(content, results=False) as sources:
        rows = cells = 0
        for shown, typed in zip(results.worksheets, sources.worksheets, strict=True):
            lines: list[Line] = []
            formulas: list[tuple[Line, int]] = []
            for number, (row, source) in enumerate(zip(_rows(shown), _rows(typed), strict=True), 1):
                cells += len(row) + 1
                if cells > MAX_CELLS:
                    raise InputError(
                        f"{path}: spans more than the limit of {MAX_CELLS:,} cells; "
                        "delete the unused rows and columns"
                    )
                line = Line(number, list(map(_cell, row, source)))
                if line.written:
                    lines.append(line)
                    check_row_count(path, rows := rows + 1)
                    formulas += [(line, i) for i, c in enumerate(source) if c.data_type == "f"]
            # Libraries that cannot calculate save 0, and mostly ask for a calculation on opening.
            zeros = [(line, i) for line, i in formulas if line.cells[i].text == "0"]
            if len(zeros) == len(formulas) or _asks_for_calculation(content):
                for line, position in zeros:
                    line.cells[position] = Cell("0", damage=_NOT_CALCULATED)
            by_number = {line.number: line for line in lines}
            for (number, position), origin in _merges(shown).items():
                if origin in by_number and position < len(by_number.get(number, Line(0, [])).cells):
                    by_number[number].cells[position] = Cell(
                        "", merged=by_number[origin].at(position)
                    )
            yield Sheet(path, shown.title, None, lines)


def _asks_for_calculation(content: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))


def _opened(content: bytes, *, results: bool) -> contextlib.closing[Any]:
    import openpyxl  # Slow to import, and most tables are text.

    return contextlib.closing(
        openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=results, keep_links=False
        )
    )


def _rows(worksheet: Any) -> Any:
    worksheet.reset_dimensions()  # Some programs declare too few rows.
    return worksheet.iter_rows()


def _cell(shown: Any, typed: Any) -> Cell:
    value = shown.value
    if value is None:
        result_is_empty_text = shown.data_type == "str"
        if typed.data_type == "f" and not result_is_empty_text:
            return Cell(str(typed.value), damage=_NOT_CALCULATED)
        return BLANK
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return Cell(str(value), damage=_DATE)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return Cell(" ".join(str(value).split()))
    text = f"{value:.15g}"
    if "%" in shown.number_format:
        # Keep the sign, or a header's '(%)' would divide by 100 again. A quoted one only decorates.
        scales = "%" in re.sub(r'"[^"]*"|\\.', "", shown.number_format)
        text = f"{Decimal(text).scaleb(2 if scales else 0):f}%"
    return Cell(text, stored_as_number=True)
