"""A fitted model against the measurements."""

import collections
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flashsim.figures import style
from flashsim.store.layout import Axis

Row = dict[str, Any]

_QUANTITIES = {
    "rber": "Raw bit error rate",
    "cell_error_rate": "Cell error rate",
    "mean": "Mean voltage, less its first",
    "sd": "Standard deviation of the voltage",
}
_CONDITIONS = {
    "retention_hours": Axis("workload.retention", "", "h"),
    "reads": Axis("workload.reads", ""),
    "pe_cycles": Axis("channel.pe_cycles", ""),
}
_FORMATS = {
    "scheme": "{}",
    "read": "{} read",
    "pe_cycles": "{:,.0f} cycles",
    "retention_hours": "{:,.4g} h",
    "temperature_c": "{:g} C",
    "reads": "{:,.0f} reads",
    "boundary": "boundary {}",
    "state": "state {}",
}
_MAX_LABELLED_CURVES = 10
_MAX_PANELS = 8


def _panels(rows: list[Row]) -> dict[tuple[str, str], list[Row]]:
    """Each row goes with the condition along which it has the most neighbours."""
    drawn = [row for row in rows if row["quantity"] in _QUANTITIES]

    def line(row: Row, along: str) -> tuple[Any, ...]:
        return along, row["quantity"], *(row[key] for key in _FORMATS if key != along)

    sizes = collections.Counter(line(row, along) for row in drawn for along in _CONDITIONS)
    panels = collections.defaultdict(list)
    for row in drawn:
        along = max(_CONDITIONS, key=lambda along: sizes[line(row, along)])
        if sizes[line(row, along)] > 1:
            panels[row["quantity"], along].append(row)
    return dict(list(panels.items())[:_MAX_PANELS])


def _draw_curves(ax: Axes, rows: list[Row], quantity: str, along: str) -> None:
    differing = [key for key in _FORMATS if key != along and len({row[key] for row in rows}) > 1]
    curves = collections.defaultdict(list)
    for row in sorted(rows, key=lambda row: row[along]):
        name = ", ".join(
            _FORMATS[key].format(row[key]) for key in differing if row[key] is not None
        )
        curves[name].append((row[along], row["measured"], row["model"]))
    for index, (name, points) in enumerate(curves.items()):
        places, measured, model = np.transpose(points)
        zero, look = measured[0] if quantity == "mean" else 0, style.line_style(index)
        ax.plot(places, model - zero, color=look["color"], linewidth=1.1)
        look |= {"linestyle": "", "fillstyle": "none", "markersize": 4.5}
        ax.plot(places, measured - zero, label=name, **look)
    ax.set(xlabel=style.title_of(_CONDITIONS[along]), ylabel=_QUANTITIES[quantity])
    ax.set_yscale("linear" if quantity in ("mean", "sd") else "log")
    style.scale_x(ax, _CONDITIONS[along], [row[along] for row in rows])
    if 1 < len(curves) <= _MAX_LABELLED_CURVES:
        ax.legend(
            fontsize=7, frameon=False, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.17)
        )


def _draw_ratios(ax: Axes, rows: list[Row], left_out: dict[str, list[Row]]) -> None:
    ax.axhline(1, color="0.3", linewidth=0.8)
    ratios = [1 / 1.3, 1.3]
    for index, (name, group) in enumerate(({"": rows} | left_out).items()):
        if pairs := [(row["measured"], row["ratio"]) for row in group if row["ratio"]]:
            look: dict[str, Any] = style.line_style(index) | {
                "linestyle": "",
                "fillstyle": "full" if index else "none",
            }
            measured, found = np.transpose(pairs)
            ax.plot(measured, found, label=f"{name}, left out" if name else "fitted", **look)
            ratios += [ratio for _, ratio in pairs]
    widest = max(max(ratios), 1 / min(ratios)) * 1.1
    ax.set(xlabel="Measured value", ylabel="Model / measured", xscale="log", yscale="log")
    if ax.dataLim.x1 < 10 * ax.dataLim.x0:
        ax.set_xscale("linear")
    if widest < 6:
        ticks = [0.2, 0.5, 2 / 3, 0.8, 1, 1.25, 1.5, 2, 5]
        ax.set_yticks(ticks, [f"{tick:.3g}" for tick in ticks])
        ax.set_yticks([], minor=True)
    ax.set_ylim(1 / widest, widest)
    if ax.get_legend_handles_labels()[1]:
        ax.legend(
            fontsize=7, frameon=False, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.17)
        )


@style.safe_settings()
def draw_fit(rows: list[Row], left_out: dict[str, list[Row]], title: str) -> Figure:
    panels = _panels(rows)
    columns = min(3, len(panels) + 1)
    lines = len(panels) // columns + 1
    figure = style.new_figure(4.3 * columns + 0.4, 4.7 * lines)
    axes = [figure.add_subplot(lines, columns, index + 1) for index in range(len(panels) + 1)]
    for ax, ((quantity, along), own) in zip(axes, panels.items(), strict=False):
        _draw_curves(ax, own, quantity, along)
    _draw_ratios(axes[-1], rows, left_out)
    for ax in axes:
        style.add_grid(ax)
    figure.suptitle(
        title + ": measurements (marks) and the model (lines)" * bool(panels),
        fontsize=11,
        parse_math=False,
    )
    return figure
