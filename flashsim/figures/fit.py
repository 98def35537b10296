"""A fitted model against the measurements."""

import collections
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flashsim.figures import style
from flashsim.figures.lettering import as_label, width_of
from flashsim.figures.records import HistogramRecord
from flashsim.store.layout import Axis

Row = dict[str, Any]

_QUANTITIES = {
    "rber": "Raw bit error rate",
    "cell_error_rate": "Cell error rate",
    "mean": "Mean voltage, less its first",
    "sd": "Standard deviation of the voltage",
    "best_offset": "Best reference, less the fixed one",
    "best_offset_sd": "Spread of the best reference over wordlines",
}
_VOLTAGES = ("mean", "sd", "best_offset", "best_offset_sd")
_CONDITIONS = {
    "retention_hours": Axis("workload.retention", "", "h"),
    "reads": Axis("workload.reads", ""),
    "pe_cycles": Axis("channel.pe_cycles", ""),
    "offset": Axis("read_offset", "", log=False),
    "boundary": Axis("boundary", "", log=False),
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
    "page": "page {}",
    "offset": "offset {:g}",
}
_MAX_LABELLED_CURVES = 10
_MAX_PANELS = 8
_MAX_HISTOGRAMS = 24


def _panels(rows: list[Row]) -> dict[tuple[str, str], list[Row]]:
    """Each row goes with the condition along which it has the most neighbours; or if it has none,
    with the other boundaries.
    """
    drawn = [row for row in rows if row["quantity"] in _QUANTITIES]

    def line(row: Row, along: str) -> tuple[Any, ...]:
        return along, row["quantity"], *(row[key] for key in _FORMATS if key != along)

    sizes = collections.Counter(
        line(row, along) for row in drawn for along in _CONDITIONS if row[along] is not None
    )
    panels = collections.defaultdict(list)
    for row in drawn:
        along = max(
            (c for c in _CONDITIONS if row[c] is not None and c != "boundary"),
            key=lambda along: sizes[line(row, along)],
        )
        along = along if sizes[line(row, along)] > 1 else "boundary"
        if sizes[line(row, along)] > 1:
            panels[row["quantity"], along].append(row)
    return dict(list(panels.items())[:_MAX_PANELS])


def _add_legend(ax: Axes) -> None:
    """Under its panel, in two columns if they fit."""
    widest = max(width_of(as_label(label), 9) for label in ax.get_legend_handles_labels()[1])
    ax.legend(
        fontsize=9,
        frameon=False,
        ncols=2 if widest < 1.2 else 1,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=3.9,  # In ems, which clears the ticks and the label.
        handletextpad=0.2,
        columnspacing=0.8,
        labelspacing=0.25,
    )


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
        measured = np.where((measured == 0) & (quantity not in _VOLTAGES), np.nan, measured)
        ax.plot(places, measured - zero, label=name, **look)
    ax.set(xlabel=style.title_of(_CONDITIONS[along]), ylabel=_QUANTITIES[quantity])
    ax.set_yscale("linear" if quantity in _VOLTAGES else "log")
    style.scale_x(ax, _CONDITIONS[along], [row[along] for row in rows])
    if 1 < len(curves) <= _MAX_LABELLED_CURVES:
        _add_legend(ax)


def _draw_histograms(ax: Axes, records: list[HistogramRecord]) -> None:
    for record in records:
        colour = style.line_style(record.state or 0)["color"]
        seen = record.measured > 0
        ax.plot(record.voltages, np.maximum(record.model, 1e-300), color=colour, linewidth=1.1)
        ax.plot(record.voltages[seen], record.measured[seen], "o", color=colour, markersize=2.2)
    least = min(record.measured[record.measured > 0].min() for record in records)
    ax.set(xlabel="Voltage", ylabel="Share of cells in a bin", yscale="log", ylim=(least / 3, 1))
    ax.set_title(records[0].condition, fontsize=10)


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
        ax.locator_params("x", nbins=4)
    if widest < 6:
        ticks = [0.2, 0.5, 1, 2, 5] if widest > 2.5 else [0.5, 2 / 3, 0.8, 1, 1.25, 1.5, 2]
        ax.set_yticks(ticks, [f"{tick:.3g}" for tick in ticks])
        ax.set_yticks([], minor=True)
    ax.set_ylim(1 / widest, widest)
    if ax.get_legend_handles_labels()[1]:
        _add_legend(ax)


@style.safe_settings()
def draw_fit(
    rows: list[Row],
    left_out: dict[str, list[Row]],
    title: str,
    histograms: Sequence[HistogramRecord] = (),
) -> Figure:
    panels = _panels(rows)
    conditions = [list(own) for _, own in itertools.groupby(histograms, lambda h: h.condition)]
    stride = -(-len(conditions) // _MAX_HISTOGRAMS) or 1
    title += f" (one condition in {stride})" * (stride > 1)
    count = len(panels) + len(conditions[::stride]) + 1
    columns = min(2, count)  # With more, its text is too small at the width of a page.
    lines = -(-count // columns)
    figure = style.new_figure(
        (6.2 if conditions else 3.6) * columns + 0.4, (4.2 if panels else 3.8) * lines
    )
    axes = [figure.add_subplot(lines, columns, index) for index in range(1, count)]
    axes.append(figure.add_subplot(lines, columns, (count, lines * columns)))  # It fills its row.
    for ax, records in zip(axes, conditions[::stride], strict=False):
        _draw_histograms(ax, records)
    for ax, ((quantity, along), own) in zip(axes[-1 - len(panels) :], panels.items(), strict=False):
        _draw_curves(ax, own, quantity, along)
    _draw_ratios(axes[-1], rows, left_out)
    for ax in axes:
        style.add_grid(ax)
    figure.suptitle(
        title + ": measurements (marks) and the model (lines)" * (count > 1),
        fontsize=11,
        parse_math=False,
    )
    return figure
