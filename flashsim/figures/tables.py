"""Stored rows as a table for a paper."""

import itertools
import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from flashsim.base.errors import InputError, unknown
from flashsim.figures.density import density_of
from flashsim.figures.families import code_names, grouped
from flashsim.figures.latex import as_latex
from flashsim.figures.series import (
    WITH_INTERVALS,
    Record,
    Selection,
    Variable,
    heights,
    short_name,
    shown,
    why_unknown,
)
from flashsim.figures.titles import title_of
from flashsim.store.cost_columns import COST_COLUMNS
from flashsim.store.files import csv_text
from flashsim.store.layout import RATES_WITH_INTERVALS, Axis

Cell = str | Sequence[str | float]
"""Text; or pieces of text and rates, which each format writes in its own way."""

_LATEX_ROWS = 40  # A tabular cannot break across pages.


class Worded(str):
    """Text for people. A CSV holds its `exact` values instead, in a column each."""

    exact: tuple[object, ...]

    def __new__(cls, text: str, *exact: object) -> "Worded":
        self = super().__new__(cls, text)
        self.exact = exact
        return self


def _number(value: object, unit: str = "") -> Worded:
    return Worded("-" if value is None else shown(value, unit), value)


class ShownTable(NamedTuple):
    """Cells that can be written as text, HTML, LaTeX or CSV."""

    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""


_DENSITY, _TO = Worded("bits/cell", "bits_per_cell"), Worded(" to ")
Columns = dict[str, Callable[[Record], Cell]]


def _cell_of(column: str, unit: str = "") -> Callable[[Record], Cell]:
    return lambda record: [_number(record.row.get(column), unit)]


def _naming(selection: Selection) -> Columns:
    """The columns that tell the rows apart."""
    records = selection.records
    axes = [axis for variable in selection.variables for axis in variable.axes]
    columns: Columns = {}
    for column in ("run", "code", "decoder", "n"):
        if column == "code" or len(selection.distinct(column)) > 1:
            columns[column] = _cell_of(column)
    columns[_DENSITY] = lambda r: Worded(density_of([r]), r.row["bits_per_cell"])
    shorts = [*map(short_name, axes), "run", "code", "decoder", "n", "words", "failures", "stop"]
    for axis in axes:
        name = short_name(axis)
        is_repeated = name in ("n", "decoder") and all(
            record.row.get(axis.column) in (None, record.row[name]) for record in records
        )
        if not is_repeated:
            heading = Worded(axis.key if shorts.count(name) > 1 else name, axis.column)
            columns[heading] = _cell_of(axis.column, axis.unit)
    return columns


def results_table(selection: Selection, y: str = "failure_rate") -> ShownTable:
    selection.require_column(y)
    records, columns = selection.records, _naming(selection) | {"words": _cell_of("words")}
    notes = [selection.shared()]
    if y in ("failure_rate", "uber"):
        columns["failures"] = _failures
    if "rare" in selection.distinct("estimator"):
        columns["estimator"] = _cell_of("estimator")
        notes.append("Under rare, words are biased, and failures are effective ones")
    columns[Worded(title_of(Axis(y, y)), y)] = lambda record: _value(record, y)
    if y in WITH_INTERVALS:
        columns[Worded("95% interval", "ci_low", "ci_high")] = lambda record: _interval(record, y)
    for cost in COST_COLUMNS:
        if cost != y and selection.distinct(cost) != [None]:
            columns[cost] = _cell_of(cost)
    if "interrupted" in selection.distinct("stop_reason"):
        columns[Worded("stop", "stop_reason")] = _cell_of("stop_reason")
    rows = [[cell(record) for cell in columns.values()] for record in records]
    return ShownTable(list(columns), rows, _sentences(notes + _cautions(records, y)))


def histogram_table(selection: Selection, column: str) -> ShownTable:
    """For each row, each value of a cost, and how many of its reads or writes had that."""
    means = [name for name, c in COST_COLUMNS.items() if not (c.share or c.in_bits)]
    if column not in means:
        raise InputError(f"--histogram: {unknown('cost', column, means)}")
    naming, lacking, rows = _naming(selection), [], list[list[Cell]]()
    for record in selection.records:
        found = record.entry.histogram(column)
        lacking += [record] * (not found)
        counts = [count for _, count in found]
        for (value, count), so_far in zip(found, itertools.accumulate(counts), strict=True):
            numbers = int(value) if value == int(value) else value, count
            own = map(_number, (*numbers, count / sum(counts), so_far / sum(counts)))
            rows.append([*(cell(record) for cell in naming.values()), *own])
    unknowns = [record for record in lacking if record.row[column] is None]
    causes = [why_unknown(unknowns, column), "only their mean was stored" * (lacking != unknowns)]
    left_out = f"{len(lacking):,} rows have no histogram: {'; '.join(filter(None, causes))}"
    if not rows:
        raise InputError(f"--histogram: {left_out}")
    notes = [selection.shared(), "Words that failed are included", left_out * bool(lacking)]
    return ShownTable([*naming, column, "count", "share", "cumulative"], rows, _sentences(notes))


def pivot_table(selection: Selection, key: str, y: str = "failure_rate") -> ShownTable:
    """A row for each code and setting of the other keys, and a column for each value of `key`."""
    selection.require_column(y)
    column = selection.axis(key, ("run",), "key to pivot on").column
    records, every = selection.records, selection.variables + selection.fixed
    runs = Variable((Axis("run", "run"),), ("run",))
    across = next(v for v in (*every, runs) if any(axis.column == column for axis in v.axes))
    down = [v for v in [runs] * (len(selection.runs) > 1) + selection.variables if v != across]
    values, names = across.values(records), code_names(selection)
    rows: list[list[Cell]] = []
    for own in grouped(records, lambda r: (names[r], *(v.value(r) for v in down))):
        cells = {across.value(record): _value(record, y) for record in own}
        densities = {record.row["bits_per_cell"] for record in own}
        density = Worded(density_of(own), *densities) if len(densities) == 1 else density_of(own)
        settings = [_setting(v, v.value(own[0])) for v in down]
        rows.append(
            [names[own[0]], *settings, density, *(cells.get(v, _number(None)) for v in values)]
        )
    notes = [f"{title_of(Axis(y, y))}, by {', '.join(across.names)}", selection.shared()]
    if y in WITH_INTERVALS:
        found = [h for record in records if (h := heights(record, y)).low > 0]
        widest = max((max(h.high / h.value, h.value / h.low) for h in found), default=0)
        factor = math.ceil(100 * widest) / 100
        notes += [f"Each 95% interval is within a factor of {factor:g}"] * bool(found)
    headings = ["code", *(", ".join(v.names) for v in down), _DENSITY]
    headings += [_setting(across, value) for value in values]
    return ShownTable(headings, rows, _sentences(notes + _cautions(records, y)))


def _setting(variable: Variable, value: tuple[object, ...]) -> str:
    pairs = zip(value, variable.axes, strict=True)
    text = ", ".join(_number(own, axis.unit) for own, axis in pairs)
    return Worded(text, value[0] if len(value) == 1 else ", ".join(map(str, value)))


def _cautions(records: list[Record], y: str) -> list[str]:
    notes = []
    if any(record.entry.is_lower_bound(y) for record in records):
        notes.append(
            "> marks a lower bound, as no search can show that it found every trapping set"
        )
    if any(heights(record, y).bound > 0 for record in records) and y in RATES_WITH_INTERVALS:
        notes.append("< marks a 95% upper bound, where none was seen")
    if lacking := [record for record in records if record.row.get(y) is None]:
        notes.append(f"No estimate: {why_unknown(lacking, y)}")
    return notes


def _sentences(notes: list[str]) -> str:
    return " ".join(f"{note}." for note in notes if note)


def _failures(record: Record) -> Cell:
    counts = record.entry.counts
    is_biased = record.entry.estimator == "rare"
    count = round(counts.effective_failures if is_biased else counts.failures)
    return [Worded(f"{count:,}", count)]


def _value(record: Record, y: str) -> Cell:
    value = record.row.get(y)
    if value is None:
        return [Worded("no estimate", None)]
    if record.entry.is_lower_bound(y):
        return ["> ", float(value)] if value else ["negligible"]
    if y in RATES_WITH_INTERVALS:
        return [float(value)] if value else ["< ", heights(record, y).bound]
    return [float(value)] if y == "cell_error_rate" and value else [_number(value)]


def _interval(record: Record, y: str) -> Cell:
    found = heights(record, y)
    if not (found.low if y in COST_COLUMNS else found.value) > 0:
        return [Worded("", None, None)]
    ends = [_number(end) if y in COST_COLUMNS else end for end in (found.low, found.high)]
    return [ends[0], _TO, ends[1]]


def written(
    cell: Cell, text: Callable[[str], str] = str, rate: Callable[[float], str] = "{:.2e}".format
) -> str:
    pieces = [cell] if isinstance(cell, str) else cell
    return "".join(text(piece) if isinstance(piece, str) else rate(piece) for piece in pieces)


def markdown(table: ShownTable) -> str:
    def text(given: str) -> str:
        marks = r"[\\`*\[\]|&~$^@]|<(?! )|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])"
        return re.sub(marks, r"\\\g<0>", " ".join(given.splitlines()))

    lines = [list(map(text, table.headings)), ["---"] * len(table.headings)]
    lines += [[written(cell, text) for cell in row] for row in table.rows]
    body = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    return body + f"\n{text(table.note)}\n" * bool(table.note)


def latex(table: ShownTable) -> str:
    """It needs no package."""

    def rate(value: float) -> str:
        digits, exponent = f"{value:.2e}".split("e")
        return rf"${digits} \times 10^{{{int(exponent)}}}$" if int(exponent) else f"${digits}$"

    texts = ("run", "code", "decoder", "estimator", "stop")
    layout = "".join("l" if heading in texts else "r" for heading in table.headings)
    blocks = []
    for start in range(0, len(table.rows), _LATEX_ROWS):
        rows = table.rows[start : start + _LATEX_ROWS]
        lines = [rf"\begin{{tabular}}{{{layout}}}", r"\hline"]
        lines += [" & ".join(map(as_latex, table.headings)) + r" \\", r"\hline"]
        lines += [" & ".join(written(c, as_latex, rate) for c in row) + r" \\" for row in rows]
        blocks.append("\n".join([*lines, r"\hline", r"\end{tabular}"]))
    return "\n\n".join([*blocks, as_latex(table.note)]).strip() + "\n"


def csv(table: ShownTable) -> str:
    """Numbers in full, under the names that results.csv has. A bound keeps its mark."""

    def values(cell: Cell) -> list[object]:
        pieces = [cell] if isinstance(cell, str) else cell
        if any(type(piece) is str for piece in pieces):
            return [written(cell, rate=repr)]
        return [value for piece in pieces for value in getattr(piece, "exact", [piece])]

    lines = [table.headings, *table.rows]
    return csv_text([value for cell in line for value in values(cell)] for line in lines)


FORMATS = {"markdown": markdown, "latex": latex, "csv": csv}
