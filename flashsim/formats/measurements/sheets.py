"""Rows of cells, alike from a text file and from a workbook, and the limits on their size."""

from pathlib import Path
from typing import NamedTuple

from flashsim.base.errors import InputError

MAX_TABLE_BYTES = 10_000_000
MAX_TABLE_ROWS = 200_000


class Cell(NamedTuple):
    """One cell of a table, as text."""

    text: str
    stored_as_number: bool = False  # By a workbook, so that its point is surely a decimal point.
    damage: str = ""  # Why it cannot be read; an error only in a column that is used.
    merged: "Cell | None" = None  # The cell above, where a workbook has merged this one with it.


BLANK = Cell("")


class Line(NamedTuple):
    """One row of cells, with its number in the file."""

    number: int
    cells: list[Cell]

    def at(self, position: int) -> Cell:
        return self.cells[position] if position < len(self.cells) else BLANK

    @property
    def written(self) -> list[str]:
        return [cell.text for cell in self.cells if cell.text]


class Sheet(NamedTuple):
    """A text file, or one sheet of a workbook."""

    path: Path
    name: str | None  # None for a text file.
    separator: str | None  # None for a workbook.
    lines: list[Line]  # Without the blank ones.

    @property
    def label(self) -> str:
        return str(self.path) if self.name is None else f"{self.path}[{self.name}]"

    def place(self, line: Line) -> str:
        return f"{self.label}:{line.number}"


def check_row_count(path: Path, rows: int) -> None:
    if rows > MAX_TABLE_ROWS:
        raise InputError(f"{path}: more than the limit of {MAX_TABLE_ROWS:,} rows; split the file")
