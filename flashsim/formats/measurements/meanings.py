"""Reads the cells of a file's tables, and says where one is wrong."""

import functools
from typing import Any

from flashsim.base.cautions import warn
from flashsim.base.errors import InputError, brief
from flashsim.formats.measurements import cells, vocabulary
from flashsim.formats.measurements.captions import bare_quantity
from flashsim.formats.measurements.header import Column
from flashsim.formats.measurements.headings import Glossary
from flashsim.formats.measurements.labels import StateNumbering, page_of, state_label
from flashsim.formats.measurements.layout import MeasuredTable
from flashsim.formats.measurements.numerals import Notation, proven_marks
from flashsim.formats.measurements.sheets import Cell, Line

_NUMERIC_KEYS = (
    "pe_cycles",
    "reads",
    "temperature",
    "retention",
    "voltage",
    "offset",
    "bits",
    "bytes",
)
_COUNTS = ("pe_cycles", "reads", "bits", "bytes", "bit_errors", *vocabulary.CELL_COUNTS)


class CellReader:
    """Holds what only a whole file can tell: its decimal mark, and how it numbers its states."""

    def __init__(self, tables: list[MeasuredTable], levels: int, glossary: Glossary) -> None:
        file = str(tables[0].sheet.path)
        self._levels = levels
        self._glossary = glossary
        self._marks = proven_marks(
            cell
            for table in tables
            for column in table.columns
            if column.heading.is_value or column.heading.role in _NUMERIC_KEYS
            for cell in _cells(table, column)
        )
        if len(self._marks) > 1:
            warn(f"{file}: has both decimal points and decimal commas; check for a mistyped number")
        self._tables = tables
        self._notations: dict[tuple[int, int, bool], Notation] = {}
        self._known: dict[tuple[int, int, str, Cell], Any] = {}
        self.voltage_units: dict[str, str] = {}  # Each with the place of its first use.
        self.page_names: set[tuple[int, str]] = set()
        self._kilo_places: dict[str, str] = {}  # The first of each, so that it warns once.

    @functools.cached_property
    def _states(self) -> StateNumbering:
        # Made on first use: columns 1 to 7 may be boundaries, which need no warning about state 0.
        file = str(self._tables[0].sheet.path)
        labels = map(state_label, _labels(self._tables, "state", "index"))
        return StateNumbering(filter(None, labels), self._levels, file)

    @functools.cached_property
    def _pages(self) -> list[str]:
        return _labels(self._tables, "page")

    def read(
        self, table: MeasuredTable, row: Line, column: Column, role: str, unit: str = ""
    ) -> Any:
        """The meaning of a row's cell, as `role`."""
        cell = row.at(column.position)
        key = (id(table), column.position, role + unit, cell)
        if key not in self._known:
            try:
                if cell.damage:
                    raise ValueError(cell.damage)
                text = cell.text
                if role in _NUMERIC_KEYS or role in vocabulary.QUANTITIES.values():
                    text = self._notation(table, column, role).plain(cell)
                place = table.sheet.place(row)
                self._known[key] = self._meaning(role, text, column.heading.unit or unit, place)
            except ValueError as error:
                raise cell_error(table, row, column, str(error)) from None
        return self._known[key]

    def read_header(self, table: MeasuredTable, column: Column, role: str, text: str) -> Any:
        """The meaning of a key that a wide table gives in a column's header."""
        try:
            if role in _NUMERIC_KEYS:
                where, cell = f"{table.place}: column {brief(column.name)}", Cell(text)
                text = Notation(
                    [cell],
                    self._marks,
                    where,
                    whole=role in _COUNTS,
                    separator=table.sheet.separator,
                ).plain(cell)
            return self._meaning(role, text, "", table.place)
        except ValueError as error:
            raise InputError(f"{table.place}: column {brief(column.name)}: {error}") from None

    def _notation(self, table: MeasuredTable, column: Column, role: str) -> Notation:
        whole = role in _COUNTS and not column.heading.unit
        key = (id(table), column.position, whole)
        if key not in self._notations:
            where = f"{table.place}: column {brief(column.name)}"
            self._notations[key] = Notation(
                _cells(table, column),
                self._marks,
                where,
                whole=whole,
                separator=table.sheet.separator,
            )
        return self._notations[key]

    def _meaning(self, role: str, text: str, unit: str, place: str) -> object:
        match role:
            case "bits" | "bytes":
                amount, stated = cells.size(text, unit, role)
                if stated in vocabulary.DOUBTFUL_KILOS:
                    self._kilo_places.setdefault(role, place)
                    warn(
                        f"{self._kilo_places[role]}: a K of {role} may be 1,000 or 1,024, and is "
                        f"read as {vocabulary.SIZE_UNITS[role][stated]:,}; to be sure, write plain "
                        "digits, or Ki for 1,024"
                    )
                return amount
            case _ if role in _COUNTS:
                return cells.tally(text, unit)
            case "page":
                if (page := page_of(text, self._pages, self._levels)) is not None:
                    self.page_names.add((page, text))
                return page
            case "retention":
                return cells.hours(text, unit)
            case "temperature":
                if cells.lacks_unit(text, unit):
                    file = place.rpartition(":")[0]
                    warn(f"{file}: the temperature has no unit, and is read in degrees Celsius")
                return cells.celsius(text, unit)
            case "rber" | "cell_error_rate":
                return cells.rate(text, unit)
            case "voltage" | "offset" | "mean" | "sd" | "best_offset" | "best_offset_sd":
                amount, stated = cells.voltage(text, unit)
                if role in ("sd", "best_offset_sd") and amount <= 0:
                    raise ValueError(
                        "a standard deviation must be above 0; correct it, or leave it empty"
                    )
                if stated:
                    self.voltage_units.setdefault(stated, place)
                return amount
            case "scheme":
                scheme = cells.choice("scheme", text, vocabulary.SCHEMES)
                if (levels := vocabulary.LEVELS_OF.get(scheme, self._levels)) != self._levels:
                    raise ValueError(f"has {levels} levels, and --levels is {self._levels}")
                return "mlc" if scheme in vocabulary.LEVELS_OF else scheme
            case "read":
                return cells.choice("way to read", text, vocabulary.READ_MODES)
            case "boundary":
                return cells.boundary(text, self._levels)
            case "wordline":
                return cells.wordline(text)
            case "state":
                if (label := state_label(text)) is None:
                    raise ValueError("not a state; write 0, 1, 2 ... or ER, P1, P2 ...")
                return self._states.number(label)
        if bare_quantity(text, self._glossary) in (None, "value"):
            raise ValueError(
                "not a statistic; write mean, sd, count, rber or cell_error_rate, "
                f'or say which it is, as in --column "{text}=mean"'
            )
        return self._glossary.heading(text)


def cell_error(table: MeasuredTable, row: Line, column: Column, cause: str) -> InputError:
    return InputError(
        f"{table.sheet.place(row)}: column {brief(column.name)}: "
        f"{brief(row.at(column.position).text)}: {cause}"
    )


def _cells(table: MeasuredTable, column: Column) -> list[Cell]:
    return [row.at(column.position) for row in table.rows]


def _labels(tables: list[MeasuredTable], *roles: str) -> list[str]:
    texts: dict[str, None] = {}
    for table in tables:
        for column in table.columns:
            heading = column.heading
            if heading.role in roles:
                texts |= dict.fromkeys(cell.text for cell in _cells(table, column))
            texts |= {text: None for key, text in heading.keys if key in roles}
    return list(texts)
