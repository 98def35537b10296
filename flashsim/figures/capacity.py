"""Achievable rates, with the rates of the file's own codes beside them."""

import collections
import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flashsim.figures import style
from flashsim.store.layout import Axis

Row = dict[str, Any]
_MAX_PANELS = 12


def is_lower_bound(row: Row, column: str) -> bool:
    """Whether `hard` or `soft` is no more than that, in a row of capacity.csv."""
    return f"{column} is a lower bound" in row["note"]


def _draw_panel(
    ax: Axes, curves: dict[int, list[Row]], names: dict[int, str], axis: Axis | None
) -> dict[str, Artist]:
    legend: dict[str, Artist] = {}
    families = list(dict.fromkeys(names.values()))
    values = [row[axis.column] for rows in curves.values() for row in rows] if axis else []
    words = list(dict.fromkeys(values)) if any(isinstance(v, str) for v in values) else None
    for order, (series, rows) in enumerate(curves.items()):
        family = families.index(names[series])
        colour = style.COLOURS[family % len(style.COLOURS)]
        found = [row[axis.column] if axis else family for row in rows]
        places = np.array([words.index(v) for v in found] if words else found, float)
        rows, places = [rows[i] for i in np.argsort(places)], np.sort(places)
        for column, dashes, fill in (("soft", "-", "full"), ("hard", "--", "none")):
            rate, low, high = (
                np.array([r[column + end] for r in rows], float) for end in ("", "_low", "_high")
            )
            is_bound = any(is_lower_bound(row, column) for row in rows)
            label = f"{names[series]}, {column}" + " (at least)" * is_bound
            if missing := int(np.isnan(rate).sum()):
                label += ": no figure" + f" at {missing} of {len(rows)}" * (missing < len(rows))
            if label not in legend:
                shape = "^" if is_bound else "o"
                (legend[label],) = ax.plot(
                    places, rate, color=colour, ls=dashes, marker=shape, ms=5, fillstyle=fill
                )
                ax.vlines(places, low, high, color=colour, linewidth=1)
        marker, densities = "x+12"[order % 4], [row["bits_per_cell"] for row in rows]
        (
            legend[
                f"code: {rows[0]['code']}, n = {rows[0]['n']}"
                if len({r["n"] for r in rows}) == 1
                else f"code: {rows[0]['code']}"
            ],
        ) = ax.plot(places, densities, color=colour, ls=":", lw=1, marker=marker, ms=6)
    style.add_grid(ax)
    ax.set_ylim(bottom=0)
    ax.set_ylabel("Bits per cell")
    if words or not axis:
        ticks = [textwrap.fill(str(word), 16) for word in words or families]
        ax.set_xticks(range(len(ticks)), ticks, parse_math=False)
        ax.set_xlim(-0.5, len(ticks) - 0.5)
    else:
        style.scale_x(ax, axis, values)
    ax.set_xlabel(style.title_of(axis) if axis else "", parse_math=False)
    return legend


@style.safe_settings()
def draw_capacities(
    rows: list[Row], modulations: list[str], series: list[int], axes: list[Axis]
) -> Figure:
    """The first swept key runs along each panel, and the others choose the panel."""
    panels: dict[str, dict[int, list[Row]]] = collections.defaultdict(
        lambda: collections.defaultdict(list)
    )
    titles: dict[tuple[str, int], dict[str, None]] = collections.defaultdict(dict)
    for row, modulation, number in zip(rows, modulations, series, strict=True):
        panel = ", ".join(f"{axis.column} = {row[axis.column]}" for axis in axes[1:])
        panels[panel][number].append(row)
        titles[panel, number][modulation] = None
    shown = list(panels.items())[:_MAX_PANELS]
    columns = min(3, len(shown))
    lines = math.ceil(len(shown) / columns)
    figure, legend = style.new_figure(2 + 4.4 * columns, 4 * lines), dict[str, Artist]()
    for index, (title, curves) in enumerate(shown):
        ax = figure.add_subplot(lines, columns, index + 1)
        # Where the sweep changes a code's modulation, the curve goes by the code's name.
        own = {number: list(titles[title, number]) for number in curves}
        names = {
            k: v[0] if len(v) == 1 else f"modulation of {curves[k][0]['code']}"
            for k, v in own.items()
        }
        legend |= _draw_panel(ax, curves, names, axes[0] if axes else None)
        ax.set_title(textwrap.fill(title, 50), fontsize=9, parse_math=False)
    if len(shown) < len(panels):
        figure.suptitle(f"The first {len(shown)} of {len(panels)} panels", fontsize=10)
    style.add_legend(figure, list(legend.values()), list(legend))
    return figure
