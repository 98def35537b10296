"""The column that a lifetime was searched on, with its target and each code's crossing."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from flashsim.figures import style
from flashsim.figures.finish import Finish
from flashsim.figures.plots import draw
from flashsim.figures.series import shown
from flashsim.store.layout import Layout

_DEPTH = 1e-10  # Of the target. Rates further below it would squeeze the crossing out of sight.
# The search leaves wide gaps away from the crossing, and there the true curve is far from straight.
_MOST_DECADES = 3


@style.safe_settings()
def draw_lifetimes(layout: Layout, found: Sequence[Mapping[str, Any]]) -> Figure:
    """`found` are the rows of lifetime.csv."""
    column, target, (axis,) = found[0]["column"], found[0]["target"], layout.axes
    figure = draw([layout], None, axis.key, column, finish=Finish(most_decades=_MOST_DECADES))
    ax = figure.axes[0]
    curves = [line for line in ax.lines if "bits/cell" in str(line.get_label())]
    low, high = ax.get_ylim()
    if ax.get_yscale() == "log":
        ax.set_ylim(min(max(low, _DEPTH * target), target / 10), max(high, 10 * target))
    else:
        ax.set_ylim(min(low, 0.9 * target), max(high, 1.1 * target))
    ax.axhline(target, color="0.2", linestyle="--", linewidth=1, label=f"target: {target:g}")
    for row, curve in zip(found, curves, strict=False):
        colour = curve.get_color()
        if row["value"] is not None:
            ax.axvspan(row["ci_low"], row["ci_high"], color=colour, alpha=0.15, linewidth=0)
            value = shown(float(f"{row['value']:.3g}"), axis.unit)
            look: dict[str, Any] = {"color": colour, "mec": "black", "markersize": 13, "zorder": 3}
            label = f"crosses it at {value}" + ", at best" * (row["outcome"] != "crossed")
            ax.plot(row["value"], target, "*", label=label, **look)
    _explain_gaps(ax, curves)
    return figure


def _explain_gaps(ax: Axes, curves: list[Line2D]) -> None:
    """No line may lead to a point below the axes, so it gets a mark at their foot."""
    is_parted = is_cut = False
    foot: dict[str, Any] = {"marker": "v", "fillstyle": "none", "linestyle": ""}
    for index, curve in enumerate(curves):
        places, values = np.asarray(curve.get_xydata()).T
        is_parted |= bool(np.isnan(places).any())
        if len(below := places[values < ax.get_ylim()[0]]):
            heights = np.full(len(below), 0.02 + 0.01 * index)  # So that none hides another.
            frame = ax.get_xaxis_transform()
            ax.plot(below, heights, transform=frame, color=curve.get_color(), **foot)
            is_cut = True
    if is_cut:
        ax.plot([], [], color="0.3", label="a point below the axes", **foot)
    if is_parted:
        ax.plot([], [], " ", label=f"points over {_MOST_DECADES} decades apart are not joined")
