"""What an empty cell means in a column of keys: mostly, the same as above."""

import itertools

from flashsim.base.cautions import warn
from flashsim.base.errors import InputError, brief
from flashsim.formats.measurements.header import Column
from flashsim.formats.measurements.layout import MeasuredTable
from flashsim.formats.measurements.sheets import Line

# Where each value is written once for its group, at least half of the cells are empty.
_USUAL_SHARE_OF_BLANKS = 0.4


def source_rows(
    table: MeasuredTable, column: Column, rows: list[Line], used: set[int]
) -> dict[int, Line]:
    """For each line number in `used`, the row whose cell in `column` applies there, if any does."""
    role = column.heading.role
    sources: dict[int, Line] = {}
    above: Line | None = None
    for row in rows:
        if row.at(column.position).text:
            above = row
        if above and row.number in used:
            sources[row.number] = above
    needed = [row for row in rows if row.number in used]
    blanks = [row for row in needed if not row.at(column.position).text]
    if not blanks or role == "unknown":
        return sources
    where = f"{table.sheet.place(blanks[0])}: column {brief(column.name)}"
    if role in ("boundary", "wordline", "page"):
        if not sources or _marks_groups(column, needed, where):
            return sources
        warn(f"{where}: an empty cell is read as 'all'; write 'all' or the {role} to be sure")
        return {number: row for number, row in sources.items() if row.number == number}
    if not any(row.at(column.position).text for row in table.rows):
        warn(f"{table.place}: column {brief(column.name)} is empty, and is read as missing")
    elif role == "voltage":
        raise InputError(f"{where}: the cell is empty; give each count its voltage")
    elif blanks[0].number not in sources:
        raise InputError(f"{where}: the cell is empty, with none above it to repeat; fill it in")
    elif len(blanks) < _USUAL_SHARE_OF_BLANKS * len(needed):
        repeated = sources[blanks[0].number].at(column.position).text
        warn(f"{where}: the empty cell is read as {brief(repeated)}, from above; fill it in")
    return sources


def _marks_groups(column: Column, rows: list[Line], where: str) -> bool:
    """Whether a key that may be left out is instead written once at the head of each group."""
    written = [bool(row.at(column.position).text) for row in rows]
    if not written[0] or any(one and other for one, other in itertools.pairwise(written)):
        return False
    if len({row.at(column.position).text for row in rows} - {""}) == 1:
        raise InputError(
            f"{where}: the empty cell may repeat the one above, or stand for all; "
            f"write the {column.heading.role}, or 'all'"
        )
    return True
