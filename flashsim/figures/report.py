"""A channel's statistics as a figure."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from flashsim.figures import style
from flashsim.figures.records import ReportRecord
from flashsim.figures.sheet import Sheet

_BEHIND = "0.82"


@style.safe_settings()
def draw_report(report: ReportRecord, against: ReportRecord | None = None) -> Sheet:
    voltages = {"Stored": report.stored_voltages, "Sensed": report.voltages}
    rows = [[name] * 3 for name, statistics in voltages.items() if statistics]
    rows += [["ulam", "kendall", "moves"]] * bool(report.ulam)
    figure = style.new_figure(9.5, 0.8 + 2.6 * len(rows))
    panels = figure.subplot_mosaic(rows)  # type: ignore[arg-type]
    heading = textwrap.fill(f"{report.title}: {report.words:,} words", 100)
    figure.suptitle(
        f"{heading}\n{textwrap.fill(report.conditions, 100)}".strip(), fontsize=11, parse_math=False
    )
    behind = {"Stored": against.stored_voltages, "Sensed": against.voltages} if against else {}
    for name, statistics in voltages.items():
        if statistics:
            ax = panels[name]
            if other := behind.get(name):
                # As many cells, in bins as wide.
                scale = np.sum(statistics.counts) / np.sum(other.counts)
                scale *= np.ptp(statistics.edges) / np.ptp(other.edges)
                for counts in other.counts:
                    ax.stairs(scale * np.array(counts), other.edges, fill=True, color=_BEHIND)
            for index, counts in enumerate(statistics.counts):
                ax.stairs(counts, statistics.edges, color=style.COLOURS[index % 4])
            lines = [ax.axvline(v, color="0.3", ls="--", lw=0.8) for v in report.references or ()]
            label = f"{name} voltage (V), with a curve for each written {statistics.by}"
            label += "; dashed lines are the references" * bool(lines)
            ax.set(yscale="log", xlabel=label, ylabel="Cells")
    if report.voltages:
        panels["Sensed"].sharex(panels["Stored"])
        panels["Stored"].autoscale(axis="x")
    if report.ulam and report.kendall:
        if against:
            before = against.ulam, against.kendall, against.translocations
            for name, shares in zip(("ulam", "kendall", "moves"), before, strict=True):
                panels[name].bar(
                    list(shares or ()), list((shares or {}).values()), 1, color=_BEHIND
                )
        _bars(panels["ulam"], report.ulam, "Ulam distance", "words")
        _bars(panels["kendall"], report.kendall, "Kendall distance", "words")
        label = "Translocation length\n(rise < 0, swap = 1, fall > 1)"
        _bars(panels["moves"], report.translocations or {}, label, "translocations")
    if against:
        label = f"in grey: {against.title}; {against.conditions}"
        style.add_legend(figure, [Patch(color=_BEHIND)], [label])
    return figure


def _bars(ax: Axes, shares: dict[int, float], label: str, of: str) -> None:
    ax.bar(list(shares), list(shares.values()), 0.6, color=style.COLOURS[0])
    ax.set(
        xlabel=label,
        ylabel=f"Share of {of}",
        ylim=(np.min([*shares.values(), 1]) / 3, 1.5),
        yscale="log",
    )
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    style.add_grid(ax)
