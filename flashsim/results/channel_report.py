"""A channel's statistics, as data and as a figure."""

import textwrap
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from flashsim.results import style


@dataclass(frozen=True)
class VoltageStatistics:
    """Sensed voltages by written `rank` (0 is the highest) or `level` (0 is the lowest)."""

    by: str
    means: list[float]
    deviations: list[float]
    edges: list[float]
    counts: list[list[int]]


@dataclass(frozen=True)
class ChannelReport:
    """Distributions map a value to its share. Those that do not apply are None."""

    title: str
    words: int
    cell_error_rate: float
    voltages: VoltageStatistics | None
    ulam: dict[int, float] | None
    kendall: dict[int, float] | None
    translocations: dict[int, float] | None
    """By signed length, in shortest explanations: a fall is positive, a rise negative. A swap of
    neighbours could be either, and has length 1."""
    erasures_per_word: float | None

    def plot(self) -> Figure:
        rows = [["volts"] * 3] * bool(self.voltages) + [["ulam", "kendall", "moves"]] * bool(
            self.ulam
        )
        figure = style.new_figure(9.5, 0.5 + 3 * len(rows))
        panels = figure.subplot_mosaic(rows)  # type: ignore[arg-type]
        figure.suptitle(
            textwrap.fill(f"{self.title}: {self.words:,} words", 100), fontsize=11, parse_math=False
        )
        if self.voltages:
            for index, counts in enumerate(self.voltages.counts):
                panels["volts"].stairs(counts, self.voltages.edges, color=style.COLOURS[index % 4])
            label = f"Sensed voltage (V), with a curve for each written {self.voltages.by}"
            panels["volts"].set(yscale="log", xlabel=label, ylabel="Cells")
        if self.ulam and self.kendall:
            _bars(panels["ulam"], self.ulam, "Ulam distance", "words")
            _bars(panels["kendall"], self.kendall, "Kendall distance", "words")
            label = "Translocation length\n(rise < 0, swap = 1, fall > 1)"
            _bars(panels["moves"], self.translocations or {}, label, "translocations")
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
