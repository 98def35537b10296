"""A table, long or wide, as single values that each carry all their keys."""

from collections.abc import Iterator
from typing import Any

from flashsim.base.cautions import warn
from flashsim.base.errors import InputError, brief
from flashsim.formats.measurements.blanks import source_rows
from flashsim.formats.measurements.captions import (
    bare_quantity,
    keys_mentioned,
    mentions_factor,
    quantity_named,
)
from flashsim.formats.measurements.header import Column
from flashsim.formats.measurements.headings import UNKNOWN, Glossary, Heading
from flashsim.formats.measurements.layout import Block, MeasuredTable
from flashsim.formats.measurements.long_table import Unread, Value, takes
from flashsim.formats.measurements.meanings import CellReader, cell_error
from flashsim.formats.measurements.numerals import is_number
from flashsim.formats.measurements.sheets import Cell, Line
from flashsim.formats.measurements.vocabulary import (
    BEST_OFFSETS,
    BIN_COUNTS,
    CELL_COUNTS,
    RATE_UNITS,
    RATES,
)

_MOST_UNNAMED_RATE = 0.1  # More than a boundary can have, and less than most voltages.


def values_of(table: MeasuredTable, reader: CellReader, glossary: Glossary) -> Iterator[Value]:
    for column in table.columns:
        if column.heading == UNKNOWN:
            warn(
                f"{table.place}: column {brief(column.name)} is not known, and is not read; if it "
                f'matters, say what it holds with --column "{column.name}=NAME", '
                f'or else drop it with --column "{column.name}=ignore"'
            )
    for block in table.blocks:
        yield from _BlockReader(table, block, reader, glossary).values()


class _BlockReader:
    """Gives the values in one block of a table."""

    def __init__(
        self, table: MeasuredTable, block: Block, reader: CellReader, glossary: Glossary
    ) -> None:
        self._table, self._block, self._reader = table, block, reader
        self._value_columns = [column for column in table.columns if column.heading.is_value]
        self._key_columns = {c.heading.role: c for c in table.columns if c.heading.is_key}
        # A header's corner may name its block: 'Mean' above the times, or above nothing.
        first = table.header.cells[0].text
        heads_values = any(column.position == 0 for column in self._value_columns)
        corner = [first] if bare_quantity(first, glossary) and not heads_values else []
        captions = [table.sheet.name or "", *block.captions, *corner]
        self._caption_quantity = quantity_named(captions, glossary)
        self._caption_unit = glossary.heading((block.captions or [""])[-1]).unit
        self._unread_captions = self._warn_of_captions([table.sheet.path.stem, *captions])
        self._header_keys: dict[tuple[int, str], dict[str, Any]] = {}
        self._statistic: Heading | None = None  # The last one written, as a blank repeats it.
        self._start = table.sheet.place(block.rows[0])

    def values(self) -> Iterator[Value]:
        table, rows = self._table, self._with_zeros(list(map(self._unmerged, self._block.rows)))
        held = {row.number: self._quantities(row) for row in rows}
        sources = {
            column: source_rows(table, column, rows, self._lines_using(column, held))
            for column in table.columns
            if not column.heading.is_value and column.heading.role != "statistic"
        }
        for row in rows:
            keys: dict[str, Any] = {}
            unread = list(self._unread_captions)
            for column, source_of in sources.items():
                # A key that is written is passed on, whether or not a value here takes it.
                is_written = held[row.number] and row.at(column.position).text
                if source := source_of.get(row.number, row if is_written else None):
                    if column.heading.is_key:
                        role = column.heading.role
                        keys[role] = self._reader.read(table, source, column, role)
                    else:
                        unread.append(Unread(column.name, source.at(column.position).text))
            for column, heading in held[row.number]:
                cell = f"column {brief(column.name)}: {brief(row.at(column.position).text)}"
                amount = self._reader.read(table, row, column, heading.role, heading.unit)
                own, place = (
                    keys | self._keys_in_header(column, heading.role),
                    table.sheet.place(row),
                )
                yield Value(heading.role, amount, own, place, cell, self._start, tuple(unread))

    def _unmerged(self, row: Line) -> Line:
        """A merged key holds for each of its rows. A merged value was measured once."""
        values = {column.position for column in self._value_columns}
        cells = [cell if i in values else cell.merged or cell for i, cell in enumerate(row.cells)]
        return Line(row.number, cells)

    def _with_zeros(self, rows: list[Line]) -> list[Line]:
        """A histogram cannot do without a bin, so an empty count is 0, with a warning. Where the
        states stand side by side, each column is empty beyond its state, and that needs none.
        """
        voltage = self._key_columns.get("voltage")
        if not voltage:
            return rows
        counts = [c for c in self._value_columns if self._quantity(c, rows[0]).role in BIN_COUNTS]
        blanks = {
            row.number: row
            for row in rows
            if row.at(voltage.position).text
            and not any(row.at(column.position).text for column in self._value_columns)
        }
        if len(counts) != 1 or not blanks or "statistic" in self._key_columns:
            return rows
        warn(
            f"{self._table.sheet.place(blanks[min(blanks)])}: column {brief(counts[0].name)}: an "
            f"empty count is read as 0 ({len(blanks)} in all); write the count, or 0 to be sure"
        )
        at = counts[0].position
        for number, row in blanks.items():
            blanks[number] = Line(
                number, [*map(row.at, range(at)), Cell("0"), *row.cells[at + 1 :]]
            )
        return [blanks.get(row.number, row) for row in rows]

    def _warn_of_captions(self, captions: list[str]) -> list[Unread]:
        headings = [column.heading for column in self._table.columns]
        given = {*self._key_columns, *(key for heading in headings for key, _ in heading.keys)}
        has_units = self._caption_unit or any(h.unit for h in headings if h.is_value)
        unread = []
        for caption in captions:
            if missing := [key for key in keys_mentioned(caption) if key not in given]:
                unread.append(caption)
                warn(
                    f"{self._table.place}: {brief(caption)} seems to give {' and '.join(missing)}, "
                    "but names, titles and comments are not read; add a column for each"
                )
            if mentions_factor(caption) and not has_units:
                warn(
                    f"{self._table.place}: {brief(caption)} seems to give a factor, "
                    "but the numbers are read as they are written"
                )
        return [Unread(None, "; ".join(unread))] if unread else []

    def _quantities(self, row: Line) -> list[tuple[Column, Heading]]:
        """The columns in which a row has values, each with its quantity and unit."""
        written = [column for column in self._value_columns if row.at(column.position).text]
        statistic = self._key_columns.get("statistic")
        if statistic and row.at(statistic.position).text:
            self._statistic = self._reader.read(self._table, row, statistic, "statistic")
        return [(column, self._quantity(column, row)) for column in written]

    def _quantity(self, column: Column, row: Line) -> Heading:
        if column.heading.role != "value":
            return column.heading
        if self._statistic:
            return self._statistic
        keys = dict(column.heading.keys)
        if "voltage" in (*self._key_columns, *keys):
            return Heading(
                self._caption_quantity if self._caption_quantity in CELL_COUNTS else "count"
            )
        if self._caption_quantity and "statistic" not in self._key_columns:
            return Heading(self._caption_quantity, self._caption_unit)
        if "boundary" in keys or "boundary" in self._key_columns:
            if keys.get("boundary", "").startswith(("v", "r")):
                self._refuse_read_voltage(column, row)
            return Heading("cell_error_rate")
        if keys.keys() == {"scheme"} and "state" not in self._key_columns:
            warn(f"{self._table.place}: the columns of the schemes are read as cell_error_rate")
            return Heading("cell_error_rate")
        cause = (
            "nothing says what this is; add a column 'statistic' that holds mean, sd, rber or "
            "cell_error_rate, or put that word in the header or on a line above the rows"
        )
        raise cell_error(self._table, row, column, cause)

    def _refuse_read_voltage(self, column: Column, row: Line) -> None:
        """V1 names a boundary, and also the reference there."""
        if column.heading.unit in RATE_UNITS or not is_number(text := row.at(column.position).text):
            return
        amount = 0 if "%" in text else self._reader.read(self._table, row, column, "voltage")
        if column.heading.unit or not 0 <= amount < _MOST_UNNAMED_RATE:
            cause = (
                "this may be a read voltage, which cannot be fitted to, or a rate; if it is a "
                f'rate, say so with --column "{column.name}={column.name} cell_error_rate", and '
                "likewise if it is a best_offset"
            )
            raise cell_error(self._table, row, column, cause)

    def _lines_using(
        self, column: Column, held: dict[int, list[tuple[Column, Heading]]]
    ) -> set[int]:
        role = column.heading.role
        has_offset = "offset" in self._key_columns
        return {
            number
            for number, values in held.items()
            if any(takes(h.role, role, has_offset) for _, h in values)
        }

    def _keys_in_header(self, column: Column, quantity: str) -> dict[str, Any]:
        if (column.position, quantity) not in self._header_keys:
            keys = {}
            for role, text in column.heading.keys:
                if role == "index":
                    role = "boundary" if quantity in (*RATES, *BEST_OFFSETS) else "state"
                if role in self._key_columns:
                    raise InputError(
                        f"{self._table.place}: columns {brief(column.name)} and "
                        f"{brief(self._key_columns[role].name)} both give the {role}; rename one"
                    )
                keys[role] = self._reader.read_header(self._table, column, role, text)
            self._header_keys[column.position, quantity] = keys
        return self._header_keys[column.position, quantity]
