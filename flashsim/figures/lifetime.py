"""The column that a lifetime was searched on, with its target and each code's crossing."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

from flashsim.figures import style
from flashsim.figures.plots import draw
from flashsim.figures.series import shown
from flashsim.store.layout import Layout

_DEPTH = 1e-10  # Of the target. Rates further below it would squeeze the crossing out of sight.


@style.safe_settings()
def draw_lifetimes(layout: Layout, found: Sequence[Mapping[str, Any]]) -> Figure:
    """`found` are the rows of lifetime.csv."""
    column, target, (axis,) = found[0]["column"], found[0]["target"], layout.axes
    figure = draw([layout], None, axis.key, column)
    ax = figure.axes[0]
    colours = [line.get_color() for line in ax.lines if "bits/cell" in str(line.get_label())]
    low, high = ax.get_ylim()
    if ax.get_yscale() == "log":
        ax.set_ylim(min(max(low, _DEPTH * target), target / 10), max(high, 10 * target))
    else:
        ax.set_ylim(min(low, 0.9 * target), max(high, 1.1 * target))
    ax.axhline(target, color="0.2", linestyle="--", linewidth=1, label=f"target: {target:g}")
    for row, colour in zip(found, colours, strict=False):
        if row["value"] is not None:
            ax.axvspan(row["ci_low"], row["ci_high"], color=colour, alpha=0.15, linewidth=0)
            value = shown(float(f"{row['value']:.3g}"), axis.unit)
            look: dict[str, Any] = {"color": colour, "mec": "black", "markersize": 13, "zorder": 3}
            label = f"crosses it at {value}" + ", at best" * (row["outcome"] != "crossed")
            ax.plot(row["value"], target, "*", label=label, **look)
    return figure
