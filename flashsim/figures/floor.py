"""An LDPC code's failure rate with its two parts, over plainly counted points."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flashsim.figures import frames, style
from flashsim.figures.curves import lower_bound_look
from flashsim.figures.families import grouped
from flashsim.figures.lettering import as_label, wrapped
from flashsim.figures.series import Record, Selection, heights
from flashsim.figures.titles import title_of
from flashsim.store.layout import Axis, Layout

_MAX_PANELS = 12
_PARTS = {"waterfall": (1, "--"), "floor": (2, ":")}  # Each one's colour and dashes.
_DEPTH = 1e-3  # Of the lowest rate. A part may fall out of the figure below that.


@style.safe_settings()
def draw_parts(layout: Layout) -> Figure:
    """A plain row is one of the `rare` row with its label, but for `, counted`."""
    selection = Selection([layout])
    along = next((v for v in selection.variables if v.is_numeric(selection.records)), None)
    others = [variable for variable in selection.variables if variable is not along]

    def title(record: Record) -> str:
        code = record.entry.code.removesuffix(", counted" * (record.entry.estimator == "plain"))
        return ", ".join([code, *(each.text(each.value(record)) for each in others)])

    every = grouped(selection.records, title)
    panels = frames.spread(every, _MAX_PANELS)
    figure, axes, columns = frames.panel_grid(len(panels), frames.Size(), aspect=0.8)
    lows = [low for r in selection.records if (low := heights(r, "failure_rate").low) > 0]
    for index, (ax, records) in enumerate(zip(axes, panels, strict=True)):
        _draw_panel(ax, records, along.axes[0] if along else None)
        ax.set(yscale="log", ylim=(_DEPTH * min(lows, default=1e-3), 3))
        ax.set_title(wrapped(as_label(title(records[0])), frames.size_of(ax)[0], 9), fontsize=9)
        ax.set_ylabel(title_of(Axis("failure_rate", "")) * (index % columns == 0))
        style.add_grid(ax)
    frames.add_heading(figure, selection.shared(), frames.some_panels(len(panels), len(every)))
    figure.gather_legend()
    return figure


def _draw_panel(ax: Axes, records: list[Record], x: Axis | None) -> None:
    def columns(estimator: str, y: str) -> Any:
        own = (r for r in records if r.entry.estimator == estimator)
        table = sorted((r.row[x.column] if x else 0, *heights(r, y)[:3]) for r in own)
        return np.reshape(table, (-1, 4)).T

    places, rates, lows, highs = columns("rare", "failure_rate")
    look = style.line_style(0)
    look["linewidth"] = 2.5
    ax.plot(places, rates, label="the rate, with its 95% interval", **look)
    ax.vlines(places, lows, highs, color=look["color"])
    ax.plot(places, rates, **lower_bound_look(look))
    ax.plot([], [], label="a lower bound", **lower_bound_look(look, is_key=True))
    for part, (colour, dashes) in _PARTS.items():
        own: dict[str, Any] = style.line_style(colour) | {"linestyle": dashes, "markersize": 3}
        ax.plot(*columns("rare", part)[:2], label=part, **own)
    counted, rates, lows, highs = columns("plain", "failure_rate")
    if np.isfinite(rates).any():
        hollow: dict[str, Any] = {"color": "black", "fillstyle": "none", "markersize": 8}
        ax.plot(counted, rates, "s", label="counted plainly", **hollow)
        ax.vlines(counted, lows, highs, color="black", linewidth=1)
    if x:
        style.scale_x(ax, x, places.tolist(), landmarks=False)
        ax.set_xlabel(as_label(title_of(x)))
    else:
        ax.set_xticks([])
