"""Failure-rate figures. A point with no failures is drawn as an upper bound, never as a rate."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from flashsim.base.errors import InputError, unknown
from flashsim.figures import style
from flashsim.figures.heat_map import draw_heat_maps
from flashsim.figures.series import RATES, Series, heights, series_of, shown, why_unknown
from flashsim.store.layout import Axis, Layout

_MAX_LEGEND_ENTRIES = 40


@style.safe_settings()
def draw(layouts: Sequence[Layout], ax: Axes | None, x: str | None, y: str) -> Figure:
    first = layouts[0]
    sample = first.entries[0].row(first.axes)
    numeric = [column for column, value in sample.items() if not isinstance(value, str)]
    if y not in numeric:
        raise InputError(unknown("column", y, numeric))
    if x is None and len(layouts) == 1 and len(first.axes) == 2:
        return draw_heat_maps(first, ax, y)
    choices = {column: Axis(column, column) for column in numeric}
    choices |= {name: axis for axis in first.axes for name in (axis.column, axis.key)}
    if x is not None and x not in choices:
        raise InputError(unknown("swept key or column", x, choices))
    axis = choices[x] if x else next((axis for run in layouts for axis in run.axes), None)
    curves = []
    for layout in layouts:
        if axis and not {axis.column, y} <= layout.entries[0].row(layout.axes).keys():
            raise InputError(f"the run {layout.name!r} has no {axis.key}; choose another with --x")
        for series in series_of(layout, along=[axis] if axis else layout.axes):
            prefix = f"{layout.name}: " if len(layouts) > 1 else ""
            curves.append(series._replace(label=prefix + series.label))
    figure = style.new_figure(6.4, 4.2) if ax is None else ax.get_figure(root=True)
    assert figure is not None
    panel = ax or figure.add_subplot()
    handles, labels = draw_curves(panel, curves, axis, y)
    style.add_legend(ax or figure, handles[-_MAX_LEGEND_ENTRIES:], labels[-_MAX_LEGEND_ENTRIES:])
    return figure


def draw_curves(
    ax: Axes, curves: Sequence[Series], axis: Axis | None, y: str
) -> tuple[list[Artist], list[str]]:
    """Draw each series, and return what the legend should show."""
    columns = [[row[axis.column] if axis else i for row in c.rows] for i, c in enumerate(curves)]
    values = [value for column in columns for value in column if value is not None]
    names = list(dict.fromkeys(values)) if any(isinstance(v, str) for v in values) else None
    handles: list[Artist] = []
    labels = [curve.label for curve in curves]
    any_bound = False
    for index, (curve, column) in enumerate(zip(curves, columns, strict=True)):
        places = np.array([names.index(v) for v in column] if names else column, float)
        order = np.argsort(places, kind="stable")
        points = np.array([heights(row, y) for row in curve.rows])[order].T
        look = style.line_style(index)
        handles.append(_draw_curve(ax, places[order], points, look, joined=not names))
        any_bound |= bool(np.isfinite(points[3]).any())
    if any_bound:
        handles.append(
            Line2D([], [], color="0.3", marker="v", markerfacecolor="none", linestyle="")
        )
        labels.append("no failures: 95% upper bound")
    if unknown_rows := sum(row[y] is None for curve in curves for row in curve.rows):
        handles.append(Line2D([], [], linestyle=""))
        labels.append(f"points without an estimate, not drawn: {unknown_rows}")
    style.add_grid(ax)
    ax.set_ylabel(style.title_of(Axis(y, y)), parse_math=False)
    ax.set_xlabel(style.title_of(axis) if axis else "Code", parse_math=False)
    if y in RATES:
        _scale_rates(ax, curves, y)
    if names:
        ax.set_xticks(range(len(names)), [shown(name) for name in names], parse_math=False)
    elif axis is None:
        ax.set(xticks=[], xlim=(-1, len(curves)))
    elif values:
        # Points without a number give the axis no extent, and a log axis needs one.
        ax.update_datalim([(value, 1) for value in values], updatey=False)
        ax.autoscale(axis="x")
        style.scale_x(ax, axis, values)
    style.thin_ticks(ax)
    return handles, labels


def _draw_curve(ax: Axes, places: Any, points: Any, look: dict[str, Any], joined: bool) -> Line2D:
    rates, lows, highs, bounds = points
    colour = look["color"]
    (line,) = ax.plot(places, rates, **look)
    line.set_linestyle(look["linestyle"] if joined else "")
    known = np.isfinite(rates)
    if joined:
        ax.fill_between(places, lows, highs, color=colour, alpha=0.2, linewidth=0)
    # A band needs two neighbouring points, so a lone one gets a bar.
    neighboured = np.append(known[1:], False) | np.insert(known[:-1], 0, False)
    lone = known & np.isfinite(lows) & ~(neighboured & joined)
    if lone.any():
        ax.vlines(places[lone], lows[lone], highs[lone], color=colour, linewidth=1.2)
    if np.isfinite(bounds).any():
        ax.plot(places, bounds, "v", color=colour, markerfacecolor="none", markersize=7)
    return line


def _scale_rates(ax: Axes, curves: Sequence[Series], y: str) -> None:
    drawn = [v for c in curves for row in c.rows for v in heights(row, y) if not math.isnan(v)]
    if not drawn:
        ax.set_ylim(1e-6, 1)
        style.say_empty(ax, why_unknown([row for curve in curves for row in curve.rows], y))
    ax.set_yscale("log")
    if drawn and max(drawn) < 10 * min(drawn):
        ax.set_ylim(min(drawn) / 3.2, min(1.3, max(drawn) * 3.2))
