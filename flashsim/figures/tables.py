"""Stored rows as a table for a paper."""

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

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
from flashsim.store.layout import RATES_WITH_INTERVALS, Axis

Cell = str | Sequence[str | float]
"""Text; or pieces of text and rates, which each format writes in its own way."""

_LATEX_ROWS = 40  # A tabular cannot break across pages.


class ShownTable(NamedTuple):
    """Cells that can be written as text, HTML or LaTeX."""

    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""


def results_table(selection: Selection, y: str = "failure_rate") -> ShownTable:
    selection.require_column(y)
    records = selection.records
    axes = [axis for variable in selection.variables for axis in variable.axes]
    columns: dict[str, Callable[[Record], Cell]] = {}

    def add(heading: str, column: str, unit: str = "") -> None:
        columns[heading] = lambda r: [
            "-" if r.row.get(column) is None else shown(r.row[column], unit)
        ]

    for column in ("run", "code", "decoder", "n"):
        if column == "code" or len(selection.distinct(column)) > 1:
            add(column, column)
    columns["bits/cell"] = lambda r: density_of([r])
    shorts = [*map(short_name, axes), "run", "code", "decoder", "n", "words", "failures", "stop"]
    for axis in axes:
        name = short_name(axis)
        is_repeated = name in ("n", "decoder") and all(
            record.row.get(axis.column) in (None, record.row[name]) for record in records
        )
        if not is_repeated:
            add(axis.key if shorts.count(name) > 1 else name, axis.column, axis.unit)
    add("words", "words")
    notes = [selection.shared()]
    if y in ("failure_rate", "uber"):
        columns["failures"] = _failures
    if "rare" in selection.distinct("estimator"):
        add("estimator", "estimator")
        notes.append("Under rare, words are biased, and failures are effective ones")
    columns[title_of(Axis(y, y))] = lambda record: _value(record, y)
    if y in WITH_INTERVALS:
        columns["95% interval"] = lambda record: _interval(record, y)
    for cost in COST_COLUMNS:
        if cost != y and selection.distinct(cost) != [None]:
            add(cost, cost)
    if "interrupted" in selection.distinct("stop_reason"):
        add("stop", "stop_reason")
    rows = [[cell(record) for cell in columns.values()] for record in records]
    return ShownTable(list(columns), rows, _sentences(notes + _cautions(records, y)))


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
        density = density_of(own)
        settings = [_setting(v, v.value(own[0])) for v in down]
        rows.append([names[own[0]], *settings, density, *(cells.get(v, "-") for v in values)])
    notes = [f"{title_of(Axis(y, y))}, by {', '.join(across.names)}", selection.shared()]
    if y in WITH_INTERVALS:
        found = [h for record in records if (h := heights(record, y)).low > 0]
        widest = max((max(h.high / h.value, h.value / h.low) for h in found), default=0)
        factor = math.ceil(100 * widest) / 100
        notes += [f"Each 95% interval is within a factor of {factor:g}"] * bool(found)
    headings = ["code", *(", ".join(v.names) for v in down), "bits/cell"]
    headings += [_setting(across, value) for value in values]
    return ShownTable(headings, rows, _sentences(notes + _cautions(records, y)))


def _setting(variable: Variable, value: tuple[object, ...]) -> str:
    pairs = zip(value, variable.axes, strict=True)
    return ", ".join("-" if own is None else shown(own, axis.unit) for own, axis in pairs)


def _cautions(records: list[Record], y: str) -> list[str]:
    notes = []
    if any(record.entry.is_lower_bound(y) for record in records):
        notes.append(
            "> marks a lower bound, as no search can show that it found every trapping set"
        )
    if any(heights(record, y).bound > 0 for record in records) and y in RATES_WITH_INTERVALS:
        notes.append("< marks a 95% upper bound, where none was seen")
    if unknown := [record for record in records if record.row.get(y) is None]:
        notes.append(f"No estimate: {why_unknown(unknown, y)}")
    return notes


def _sentences(notes: list[str]) -> str:
    return " ".join(f"{note}." for note in notes if note)


def _failures(record: Record) -> Cell:
    counts = record.entry.counts
    is_biased = record.entry.estimator == "rare"
    return [f"{counts.effective_failures if is_biased else counts.failures:,.0f}"]


def _value(record: Record, y: str) -> Cell:
    value = record.row.get(y)
    if value is None:
        return ["no estimate"]
    if record.entry.is_lower_bound(y):
        return ["> ", float(value)] if value else ["negligible"]
    if y in RATES_WITH_INTERVALS:
        return [float(value)] if value else ["< ", heights(record, y).bound]
    return [float(value)] if y == "cell_error_rate" and value else [shown(value)]


def _interval(record: Record, y: str) -> Cell:
    found = heights(record, y)
    if y in COST_COLUMNS:
        return [f"{shown(found.low)} to {shown(found.high)}"] if found.low > 0 else []
    return [found.low, " to ", found.high] if found.value > 0 else []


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


FORMATS = {"markdown": markdown, "latex": latex}
