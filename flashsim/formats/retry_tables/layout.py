"""Which lines of a sheet are the header, which are rows, and which are only prose."""

import re
from typing import NamedTuple

from flashsim.base.errors import InputError, brief
from flashsim.formats.measurements.sheets import BLANK, Cell, Line, Sheet
from flashsim.formats.retry_tables.amounts import UNNAMED, is_amount, split_header
from flashsim.formats.retry_tables.columns import counts_up, names_numbering, names_offsets

_HEADER_REACH = 50  # Lines of titles or comments between a header and the nearest numbers.
_SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z][A-Z/0]+[!?]|N/[ADV]|NV)|Err:\d+")
_LIKE_A_ROW = re.compile(r"^#[# ]*[-+]?\d[-+.\dxA-F ]*$|\d(?:[,; ]+[-+]?\d[.\dxA-F]*){2}")


class Layout(NamedTuple):
    """A sheet's lines, sorted by what they hold."""

    header: Line | None
    rows: list[Line]
    prose: str  # The titles and the comments.
    doubts: list[str]


def layout_of(sheet: Sheet) -> Layout:
    above, rows, comments = list[Line](), list[Line](), list[Line]()
    for line in sheet.lines:
        if _SPREADSHEET_ERROR.match(first := line.written[0]):
            raise InputError(
                f"{sheet.place(line)}: {brief(first)} is a spreadsheet's error; mend its cell"
            )
        if _is_comment(line):
            (comments if rows else above).append(line)
        elif rows or not _is_above_the_rows(sheet, line, above):
            rows.append(line)
        else:
            above.append(line)
    if not rows:
        raise InputError(f"{sheet.path}: holds no rows of offsets")
    header, titles = _header(sheet, above, rows)
    for line in (title for title in titles if not _is_comment(title)):
        is_filled = any(text.strip("-") for text in line.written[1:])  # A dash says "no unit".
        if is_filled and header and line.number > header.number:
            raise InputError(
                f"{sheet.place(line)}: {brief(line.written[-1])} lies below the header, and is "
                "neither an offset nor a unit. A byte is written as 0xFE"
            )
        if sum(map(names_offsets, line.written)) > 1:
            raise InputError(
                f"{sheet.place(line)}: these names do not match the columns below them; give "
                "each column one name, and separate them as the numbers are"
            )
    prose = {line.number: " ".join(line.written) for line in titles + comments}
    doubts = [
        f"{sheet.label}:{number}: is taken for a title or a comment, and not tried as a row"
        for number, text in prose.items()
        if _LIKE_A_ROW.search(text)
    ]
    if header and is_amount(header.cells[0].text):
        doubts.append(f"{sheet.place(header)}: is taken for a header, and not tried as a row")
    return Layout(header, rows, "; ".join(prose.values()), doubts)


def _is_comment(line: Line) -> bool:
    """Neither a column's name, '#', nor a row's number, '#1', begins one."""
    first = line.written[0]
    if not first.startswith("#") or (first == "#" and line.written[1:]):
        return False
    return not (re.fullmatch(r"#\d+", first) and any(map(is_amount, line.written[1:])))


def _is_above_the_rows(sheet: Sheet, line: Line, above: list[Line]) -> bool:
    numbers = [text for text in line.written if is_amount(text)]
    if not numbers:
        return True
    if any(names_offsets(text) for each in above if not _is_comment(each) for text in each.written):
        return False
    below = [each for each in sheet.lines if each.number > line.number and not _is_comment(each)]
    if not is_amount(line.written[0]) and any(map(_is_surely_a_header, below[:_HEADER_REACH])):
        return True  # As in 'Cycles, 3000'.
    if not counts_up(numbers, 3):
        return False
    # The boundaries' numbers, or else a row of steps such as 0, 1, 2.
    first = line.cells[0].text
    has_fractions = any(re.search(r"\d[.,]\d*[1-9]", t) for each in below for t in each.written)
    if names_numbering(first) or (not first and below and below[0].cells[0].text) or has_fractions:
        return True
    raise InputError(
        f"{sheet.place(line)}: may number the columns, or be the first row of offsets; "
        "give the table a header such as R1, R2, R3"
    )


def _is_surely_a_header(line: Line) -> bool:
    return any(map(names_offsets, line.written)) and not any(map(is_amount, line.written))


def _header(sheet: Sheet, above: list[Line], rows: list[Line]) -> tuple[Line | None, list[Line]]:
    """The last line with a name for each column of numbers, and the other lines."""
    numeric = sorted(
        {i for row in rows for i, cell in enumerate(row.cells) if is_amount(cell.text)}
    )
    fitting = {
        line.number: names
        for line in above[-_HEADER_REACH:]
        if (names := _aligned(line, rows, numeric, is_spaced=sheet.separator == " "))
    }
    is_comment = {line.number: _is_comment(line) for line in above}
    used = sorted(
        fitting, key=lambda n: (_is_surely_a_header(fitting[n]), not is_comment[n], n), reverse=True
    )[:1]
    if not used:
        return None, above
    header = fitting[used[0]]
    # Units may have a line of their own.
    for other in (fitting.get(header.number + step) for step in (1, -1)):
        if other and not is_comment[other.number] and _holds_units(other) != _holds_units(header):
            names, units = (header, other) if _holds_units(other) else (other, header)
            texts = (_joined(cell, units.at(i)) for i, cell in enumerate(names.cells))
            header, used = Line(names.number, list(texts)), [*used, other.number]
            break
    return header, [line for line in above if line.number not in used]


def _aligned(line: Line, rows: list[Line], numeric: list[int], *, is_spaced: bool) -> Line | None:
    cells = list(line.cells)
    if _is_comment(line):
        cells[0] = Cell(cells[0].text.lstrip("# "))
    if is_spaced and not _holds_units(line):
        for place in range(len(cells) - 1, 0, -1):
            if not split_header(cells[place].text)[0] or cells[place].text.startswith(("(", "[")):
                cells[place - 1 : place + 1] = [_joined(cells[place - 1], cells[place])]
    last = max((place for place, cell in enumerate(cells) if cell.text), default=-1)
    firsts = [row.cells[0].text for row in rows]
    has_labels = counts_up(firsts, 1) or 0 not in numeric
    if last == numeric[-1] - 1 and has_labels and all(names_offsets(c.text) for c in cells):
        cells, last = [BLANK, *cells], last + 1  # As R writes it, with no cell above the labels.
    is_prose = len(cells) < len(line.cells) and not any(names_offsets(c.text) for c in cells)
    if is_spaced and (is_prose or last >= max(len(row.cells) for row in rows)):
        return None  # The words of a title.
    named = Line(line.number, cells)
    if named.written and all(named.at(place).text for place in numeric[len(numeric) > 1 :]):
        return named
    return (
        named if len(named.written) > 1 and _is_surely_a_header(named) and not is_spaced else None
    )


def _holds_units(line: Line) -> bool:
    parts = [split_header(text) for text in line.written if not names_numbering(text)]
    return bool(parts) and all(not name and unit != UNNAMED for name, unit in parts)


def _joined(name: Cell, unit: Cell) -> Cell:
    return Cell(f"{name.text} ({unit.text.strip('()[]')})") if unit.text.strip("-") else name
