"""Which columns hold offsets, and for which boundaries."""

import re
from decimal import Decimal
from typing import NamedTuple

from flashsim.base.errors import InputError, brief
from flashsim.formats.measurements.sheets import Line, Sheet
from flashsim.formats.measurements.vocabulary import folded, words
from flashsim.formats.retry_tables.amounts import (
    UNNAMED,
    TableUnit,
    amount,
    is_amount,
    is_byte,
    split_header,
)

_ROW = r"(?:read ?)?(?:row|step|retry|rr|attempt|try|index|idx|entry|order|no|nr|id|number)"
_NUMBERING = re.compile(rf"(?:{_ROW}(?: ?(?:{_ROW}|level|mode|set|count))?)?")
_OFFSET = r"(?:v ?)?(?:offsets?|shifts?|delta|dv|\u03b4 ?v?)"
_REFERENCE = r"(?:v? ?(?:r|rd|read|ref|reference|th)|v|rl|level|boundary|valley|voltage)"
_AROUND = rf"(?:(?:{_OFFSET}|{_REFERENCE}|[lcmt]sb) ?){{0,3}}"
_BOUNDARY = re.compile(rf"{_AROUND}(\d+|[a-o]) ?{_AROUND}")
_DAMAGED_NUMBER = re.compile(r"(?i)[^a-z]*\d[^a-z]*|[0-9a-f]{2}|\W*0x\w+\W*")


class Column(NamedTuple):
    """One column, with its cells still as text."""

    place: int
    header: str
    name: str  # The header without its unit.
    unit: TableUnit
    texts: list[str]

    def __str__(self) -> str:
        return f"column {self.place + 1}" + f" ({brief(self.header)})" * bool(self.header)


class Columns(NamedTuple):
    """A table's columns, sorted by what they hold."""

    offsets: list[Column]  # From the lowest boundary up.
    boundaries: list[int]  # The numbers that their names give, if they give any.
    labels: Column | None  # It numbers or names the rows.
    doubts: list[str]


def _plain(name: str) -> str:
    return words(re.sub(r"[(\[].*?[)\]]", " ", name))


def _boundary(name: str) -> int | None:
    """
    >>> [_boundary(name) for name in ("r1", "vref_7", "read level 3", "a", "vrg", "tr")]
    [1, 7, 3, 1, 7, None]
    """
    if _is_offset_alone(name) or not (found := _BOUNDARY.fullmatch(_plain(name))):
        return None
    return int(found[1][:9]) if found[1].isdigit() else ord(found[1]) - ord("a") + 1


def _is_offset_alone(name: str) -> bool:
    return bool(re.fullmatch(_OFFSET, _plain(name)))


def _is_about_offsets(name: str) -> bool:
    return bool(re.search(rf"\b{_OFFSET}\b", _plain(name)))


def names_offsets(header: str) -> bool:
    name = split_header(header)[0]
    is_word = any(map(str.isalpha, header)) and not is_amount(header)
    return is_word and (_boundary(name) is not None or _is_about_offsets(name))


def names_numbering(header: str) -> bool:
    return bool(header and "%" not in header and _NUMBERING.fullmatch(_plain(header)))


def _count(text: str) -> Decimal | None:
    try:
        number = amount(folded(text).lstrip("'#").replace(",", ".")).number
    except ValueError:
        return None
    return number + 256 if is_byte(text) and number < 0 else number


def _first_out_of_step(texts: list[str]) -> int | None:
    start = int(_count(texts[0]) == 1)
    return next((n for n, text in enumerate(texts) if _count(text) != start + n), None)


def counts_up(texts: list[str], least: int) -> bool:
    """Whether these are at least so many numbers that run up from 0 or 1."""
    return len(texts) >= least and _first_out_of_step(texts) is None


def columns_of(sheet: Sheet, header: Line | None, rows: list[Line], widths: set[int]) -> Columns:
    """`widths` are the numbers of offsets that a row may have."""
    names, where = header or Line(0, []), sheet.place(header or rows[0])
    columns = []
    for place in range(max(len(line.cells) for line in (names, *rows))):
        name, texts = names.at(place).text, [row.at(place).text for row in rows]
        if any(texts) or names_offsets(name):
            columns.append(Column(place, name, *split_header(name), texts))
    if _is_turned(columns):
        raise InputError(f"{where}: give each attempt a row, and each boundary a column")
    labels = _labels(columns, [sheet.place(row) for row in rows]) if columns[1:] else None
    others = [column for column in columns if column is not labels]
    offsets, doubts = _chosen(others, where), list[str]()
    if not header and (doubt := _ambiguity(offsets, labels, widths, sheet.separator)):
        raise InputError(f"{where}: {doubt}; give the table a header")
    if labels and (not header or (labels.header and not names_numbering(labels.header))):
        doubts.append(f"{where}: {labels} counts up, and is taken for the rows' numbers")
    if dropped := [str(column) for column in others if column not in offsets]:
        doubts.append(f"{where}: not read as offsets, and left out: {', '.join(dropped)}")

    numbers = [n for column in offsets if (n := _boundary(column.name)) is not None]
    is_plain = numbers or (not offsets[1:] and _is_about_offsets(offsets[0].name))
    if not is_plain and any(column.name for column in offsets):
        digits = [re.findall(r"\d{1,9}", column.name) for column in offsets]
        if all(len(found) == 1 for found in digits) and len(set(map(tuple, digits))) > 1:
            numbers = [int(found[0]) for found in digits]
        listed = ", ".join(brief(column.header) for column in _in_order(offsets, numbers))
        order = ", from the lowest boundary up" * bool(offsets[1:])
        doubts.append(f"{where}: the offsets are taken from below {listed}{order}")
    return Columns(_in_order(offsets, numbers), sorted(numbers), labels, doubts)


def _is_turned(columns: list[Column]) -> bool:
    """Whether attempts run across the top, or boundaries down the side."""
    first, *rest = columns
    attempts = [c for c in columns if re.fullmatch(rf"{_ROW} ?\d+", _plain(c.name))]
    is_explained = names_numbering(first.header) or sum(names_offsets(c.header) for c in rest) > 1
    has_boundaries = rest and first.texts[1:] and all(map(names_offsets, first.texts))
    return bool(attempts[1:] or (has_boundaries and not is_explained))


def _ambiguity(
    offsets: list[Column], labels: Column | None, widths: set[int], separator: str | None
) -> str | None:
    """What only a header could settle."""
    are_whole = all(re.fullmatch(r"\W?\d*", t) or is_byte(t) for c in offsets for t in c.texts)
    if labels and are_whole and {len(offsets), len(offsets) + 1} <= widths:
        return f"{labels} may number the rows, or hold offsets"
    is_pair = separator == "," and len(offsets) == 2 and not labels
    if is_pair and are_whole and re.fullmatch(r"\d*", "".join(offsets[1].texts)):
        return "its commas may separate columns, or be decimal commas"
    return None


def _in_order(columns: list[Column], numbers: list[int]) -> list[Column]:
    return [column for _, column in sorted(zip(numbers, columns, strict=False))] or columns


def _labels(columns: list[Column], places: list[str]) -> Column | None:
    first, *rest = columns
    for column in columns:
        if names_numbering(column.header) and not (column.name and column.unit != UNNAMED):
            row = _first_out_of_step(column.texts)
            if row is not None and any(map(is_amount, column.texts)):
                raise InputError(
                    f"{places[row]}, {column}: {brief(column.texts[row])} breaks the rows' count "
                    "from 0 or 1. They are tried from the top down, so sort them and mend their "
                    "numbers, or delete this column"
                )
            return column
    if counts_up(first.texts, 1 if any(names_offsets(c.header) for c in rest) else 2):
        return None if _is_among_offsets(first, rest) else first
    return first if not first.header and any(c.header for c in rest) and _is_text(first) else None


def _is_among_offsets(first: Column, rest: list[Column]) -> bool:
    """Whether its header says so. Beside R1 and R2, 'n' and 'i' are no boundaries' letters."""

    def style(column: Column) -> str:
        found = _BOUNDARY.fullmatch(_plain(column.name))
        return f"{found.string[: found.start(1)]}{found[1].isdigit()}" if found else ""

    if first.name and first.unit != UNNAMED and _boundary(first.name) is not None:
        return True
    is_alike = bool(style(first)) and style(first) in map(style, rest)
    return is_alike or _is_about_offsets(first.name)


def _is_text(column: Column) -> bool:
    return not any(is_amount(text) or _DAMAGED_NUMBER.fullmatch(text) for text in column.texts)


def _chosen(columns: list[Column], where: str) -> list[Column]:
    """Those whose names say most plainly that they hold offsets."""
    numeric = [column for column in columns if not _is_text(column)]
    if any(c.header for c in numeric) and (bare := [c for c in numeric if not c.header]):
        raise InputError(f"{where}: {bare[0]} holds numbers, and has no name; name or delete it")
    each = [column for column in columns if _boundary(column.name) is not None]
    common = [c for c in numeric if _is_about_offsets(c.name) and c not in each]
    common = [column for column in common if _is_offset_alone(column.name)] or common
    if each and common:
        raise InputError(
            f"{where}: {common[0]} and {each[0]} may both hold the offsets; delete one kind"
        )
    if chosen := each or common or [c for c in numeric if c.unit != UNNAMED] or numeric:
        return chosen
    raise InputError(f"{where}: no column holds offsets")
