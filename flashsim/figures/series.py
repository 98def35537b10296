"""Grouping rows into the series that a figure shows."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from flashsim.base.units import readable_duration
from flashsim.store.layout import RATES_WITH_INTERVALS, Axis, Layout

RATES = (*RATES_WITH_INTERVALS, "cell_error_rate")


class Series(NamedTuple):
    label: str
    rows: list[dict[str, Any]]


def shown(value: object, unit: str = "") -> str:
    """A swept value for people to read."""
    if not isinstance(value, int | float):
        return str(value)
    if unit == "h":
        return readable_duration(value)
    digits = (
        f"{value:,.0f}"
        if float(value).is_integer() and (abs(value) < 1e7 or isinstance(value, int))
        else f"{value:.4g}"
    )
    return f"{digits} {unit}".strip()


def series_of(layout: Layout, along: Sequence[Axis]) -> list[Series]:
    """A series for each code, and for each value of the swept keys that are not `along`."""
    others = [axis for axis in layout.axes if all(axis.column != a.column for a in along)]
    groups: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
    for entry in layout.entries:
        row = entry.row(layout.axes) | {"estimate": entry.estimate}
        groups.setdefault((entry.series, *(row[axis.column] for axis in others)), []).append(row)
    firsts = [rows[0] for rows in groups.values()]
    series = []
    for rows in groups.values():
        first = rows[0]
        words = [first["code"]]
        namesakes = [row for row in firsts if row["code"] == first["code"]]
        swept = {axis.key for axis in layout.axes}
        if len({row["n"] for row in firsts}) > 1 and "codes.n" not in swept:
            words.append(f"n = {first['n']}")
        if len({row["decoder"] for row in namesakes}) > 1 and "codes.decoder" not in swept:
            words.append(first["decoder"])
        words += [f"{a.key.rpartition('.')[2]} = {shown(first[a.column], a.unit)}" for a in others]
        densities = [row["bits_per_cell"] for row in rows]
        density = " to ".join(dict.fromkeys(f"{end(densities):.2f}" for end in (min, max)))
        series.append(Series(f"{', '.join(words)}, {density} bits/cell", rows))
    return series


def why_unknown(rows: Sequence[dict[str, Any]], y: str) -> str:
    """Why these rows have no number in column `y`."""

    def reason(row: dict[str, Any]) -> str:
        if not row["words"]:
            return "interrupted before the first batch"
        if row["failure_rate"] is None:
            return str(row["note"]).removeprefix("no estimate: ")
        return "none seen" if row[y] == 0 else f"{y} is not known there"

    return "; ".join(dict.fromkeys(map(reason, rows)))


def heights(row: dict[str, Any], y: str) -> tuple[float, float, float, float]:
    """A row's value, its interval, and its upper bound if it has no failures. NaN where absent."""
    value, nothing = row[y], math.nan
    if value is None or (y == "cell_error_rate" and not value):
        return nothing, nothing, nothing, nothing
    if y not in RATES_WITH_INTERVALS:
        return value, nothing, nothing, nothing
    _, low, high = row["estimate"](y)
    return (value, low, high, nothing) if value else (nothing, nothing, nothing, high)
