"""A channel's statistics as a figure."""

import textwrap
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from flashsim.figures import style

if TYPE_CHECKING:
    from flashsim.analyses.report import ChannelReport


@style.safe_settings()
def draw_report(report: "ChannelReport") -> Figure:
    rows = [["volts"] * 3] * bool(report.voltages) + [["ulam", "kendall", "moves"]] * bool(
        report.ulam
    )
    figure = style.new_figure(9.5, 0.5 + 3 * len(rows))
    panels = figure.subplot_mosaic(rows)  # type: ignore[arg-type]
    figure.suptitle(
        textwrap.fill(f"{report.title}: {report.words:,} words", 100), fontsize=11, parse_math=False
    )
    if report.voltages:
        for index, counts in enumerate(report.voltages.counts):
            panels["volts"].stairs(counts, report.voltages.edges, color=style.COLOURS[index % 4])
        label = f"Sensed voltage (V), with a curve for each written {report.voltages.by}"
        panels["volts"].set(yscale="log", xlabel=label, ylabel="Cells")
    if report.ulam and report.kendall:
        _bars(panels["ulam"], report.ulam, "Ulam distance", "words")
        _bars(panels["kendall"], report.kendall, "Kendall distance", "words")
        label = "Translocation length\n(rise < 0, swap = 1, fall > 1)"
        _bars(panels["moves"], report.translocations or {}, label, "translocations")
    return figure


def _bars(ax: Axes, shares: dict[int, float], label: str, of: str) -> None:
    ax.bar(list(shares), list(shares.values()), color=style.COLOURS[0])
    ax.set(
        xlabel=label,
        ylabel=f"Share of {of}",
        ylim=(np.min([*shares.values(), 1]) / 3, 1.5),
        yscale="log",
    )
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    style.add_grid(ax)
