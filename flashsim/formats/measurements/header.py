"""A table's header, of one row or two, and the columns that it names."""

import itertools
from typing import NamedTuple

from flashsim.base import units
from flashsim.base.errors import InputError, brief
from flashsim.formats.measurements.captions import bare_quantity
from flashsim.formats.measurements.headings import UNKNOWN, Glossary, Heading, has_strange_unit
from flashsim.formats.measurements.labels import plain_label
from flashsim.formats.measurements.numerals import is_number
from flashsim.formats.measurements.sheets import Cell, Line


class Column(NamedTuple):
    """A column, and what its heading was understood as."""

    position: int
    name: str
    heading: Heading


def is_header(line: Line, glossary: Glossary) -> bool:
    """Whether a line names a column of values, and holds no numbers but those of the states."""
    numbers = [text for text in line.written if is_number(text)]
    if numbers and not _count_up(numbers):
        return False
    return any(glossary.heading(text).is_value or has_strange_unit(text) for text in line.written)


def _count_up(numbers: list[str]) -> bool:
    run = list(dict.fromkeys(map(plain_label, numbers)))
    first = int(run[0] != "0")
    return len(run) > 1 and run == [str(first + step) for step in range(len(run))]


def stacked(upper: Line, lower: Line, glossary: Glossary) -> Line | None:
    """Two rows as one header: 'Mean' spanning the states, say, or names above their units."""
    is_title = len(upper.written) == 1 and upper.cells[0].text and lower.cells[0].text
    if is_title or upper.number + 1 != lower.number or not _may_stack(upper, lower):
        return None
    names, spanning, joins = [], "", False
    for position in range(max(len(upper.cells), len(lower.cells))):
        above, below = upper.at(position).text, lower.at(position).text
        if above:
            spanning = above if glossary.heading(above).is_value else ""
        elif below and not glossary.heading(below).is_key:
            above = spanning
        name = f"{above} {below}".strip()
        if above and below and glossary.recognises(name):
            joins = True
        elif glossary.heading(below).is_key:
            name = below  # Under a group's name, such as 'Conditions'.
        elif above and below and not glossary.recognises(below):
            name = f"{above} ({below.strip('()[]')})"
        names.append(Cell(name))
    header = Line(lower.number, names)
    return header if joins and is_header(header, glossary) else None


def _may_stack(upper: Line, lower: Line) -> bool:
    """Numbers in the lower row are states only where one name spans them; else they are data."""
    above = [text for text in upper.written if is_number(text)]
    below = [position for position, cell in enumerate(lower.cells) if is_number(cell.text)]
    if above and not _count_up(above):
        return False
    if not below:
        return True
    first = below[0]
    repeats = upper.at(first + 1).text in ("", upper.at(first).text)
    return first + 1 in below and repeats


def columns_of(header: Line, rows: list[Line], place: str, glossary: Glossary) -> list[Column]:
    """The columns that are in use, without the ignored ones."""
    columns = []
    for position in range(max(len(line.cells) for line in (header, *rows))):
        texts = {row.at(position).text for row in rows} - {""}
        name = header.at(position).text or f"column {position + 1}"
        heading = glossary.heading(name)
        if heading.role == "ignore" or not (texts or heading.is_key):
            continue
        if texts and not heading.is_key and all(bare_quantity(text, glossary) for text in texts):
            heading = Heading("statistic")  # Its cells say so, whatever it is called.
        elif heading.role == "page" and any(
            (is_number(t) and len(t) > 1) or t in "456789" for t in texts
        ):
            heading = UNKNOWN  # It numbers the pages of a block.
        elif _is_margin(header, position, glossary) and texts and all(map(_is_duration, texts)):
            heading = Heading("retention")
        elif heading == UNKNOWN and has_strange_unit(name):
            raise InputError(
                f"{place}: column {brief(name)}: its unit is not known; convert the column, "
                f'or say what it holds with --column "{name}=NAME" or --column "{name}=ignore"'
            )
        columns.append(Column(position, name, heading))
    columns = _without_stray_letters(columns)
    _refuse_twins(columns, place)
    return columns


def _is_margin(header: Line, position: int, glossary: Glossary) -> bool:
    """Whether a column has no name of its own: its header is empty, or names the whole block."""
    name = header.at(position).text
    return not name or (position == 0 and bare_quantity(name, glossary) is not None)


def _is_duration(text: str) -> bool:
    try:
        units.hours(text)
    except ValueError:
        return False
    return not is_number(text)


def _without_stray_letters(columns: list[Column]) -> list[Column]:
    """A lone 'N' or 'V1' is not a state or a boundary, as those come in families."""

    def is_bare_label(column: Column) -> bool:
        keys = dict(column.heading.keys).keys()
        return len(column.name) <= 2 and bool(keys & {"state", "boundary", "index"})

    if sum(map(is_bare_label, columns)) != 1:
        return columns
    others = any(c.heading.is_value and not is_bare_label(c) for c in columns)
    return [c._replace(heading=UNKNOWN) if others and is_bare_label(c) else c for c in columns]


def _refuse_twins(columns: list[Column], place: str) -> None:
    known = sorted(
        (column.heading.role, column.heading.keys, column)
        for column in columns
        if column.heading != UNKNOWN
    )
    for (*meaning, one), (*next_meaning, other) in itertools.pairwise(known):
        if meaning == next_meaning:
            raise InputError(
                f"{place}: columns {one.position + 1} ({brief(one.name)}) and "
                f"{other.position + 1} ({brief(other.name)}) both hold {one.heading.role}; rename "
                f'or delete one, or drop it with --column "{other.name}=ignore"'
            )
