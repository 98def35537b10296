"""What the studies share: where their runs and their reference results go, and a figure style."""

import csv
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import flashsim

ROOT = Path(__file__).parent.parent
RESULTS = ROOT / "results"
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^PX*"


class Study:
    def __init__(self, name: str) -> None:
        self.name = name
        self.folder = RESULTS / "studies" / name

    def run(self, experiment: dict) -> list[dict]:
        """All of a study's runs share one store, so an interrupted study resumes."""
        return flashsim.run(experiment, out=self.folder).rows

    def save(self, figure: Figure, rows: list[dict]) -> None:
        """Write the figure, with one legend for all its panels, and the numbers behind it."""
        reference = RESULTS / "reference"
        reference.mkdir(parents=True, exist_ok=True)
        entries = {}
        for ax in figure.axes:
            handles, labels = ax.get_legend_handles_labels()
            entries |= dict(zip(labels, handles, strict=True))
        if entries and not any(ax.get_legend() for ax in figure.axes):
            columns = min(len(entries), 2 if len(figure.axes) < 3 else 3)
            figure.legend(
                entries.values(),
                entries,
                loc="outside lower center",
                ncols=columns,
                frameon=False,
                fontsize=9,
            )
            figure.set_figheight(figure.get_figheight() + 0.22 * -(-len(entries) // columns))
        figure.savefig(reference / f"{self.name}.png", dpi=130)
        if not rows:  # Another figure's table holds its numbers.
            return
        fields = [key for key in {k: None for row in rows for k in row} if key != "seconds"]
        with (reference / f"{self.name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, fields, extrasaction="ignore", lineterminator="\n")
            writer.writeheader()
            for row in rows:
                writer.writerow(
                    {k: f"{v:.6g}" if isinstance(v, float) else v for k, v in row.items()}
                )
        print(f"Wrote {self.name}.png and {self.name}.csv to {reference}")


def new_figure(panels: int = 1, height: float = 4.0, **sharing: bool) -> tuple[Figure, list[Axes]]:
    figure = Figure((max(6.4, min(11.5, 5.2 * panels)), height), layout="constrained")
    axes = list(figure.subplots(1, panels, squeeze=False, **sharing)[0])
    for ax in axes:
        ax.grid(color="0.9", linewidth=0.6)
        ax.set_axisbelow(True)
    return figure, axes


def style(index: int) -> dict:
    return {"color": COLOURS[index % 7], "marker": MARKERS[index % 7], "markersize": 4.5}


def label_ends(ax: Axes, ends: dict[str, float], colours: dict[str, str]) -> None:
    """Name each curve at the right of a linear axis, moving names apart where they would touch."""
    lowest, gap = -np.inf, 0.055 * np.ptp(ax.get_ylim())
    for name in sorted(ends, key=ends.get, reverse=True)[::-1]:
        lowest = max(ends[name], lowest + gap)
        where = {"transform": ax.get_yaxis_transform(), "va": "center"}
        ax.text(1.01, lowest, name + ": none" * (not ends[name]), color=colours[name], **where)
    ax.spines[["top", "right"]].set_visible(False)


def draw_rates(ax: Axes, rows: list[dict], x: str) -> None:
    """A curve and its band for each code. A point with no failures is drawn as an upper bound."""
    for index, code in enumerate(dict.fromkeys(row["code"] for row in rows)):
        own = [row for row in rows if row["code"] == code]
        columns = (x, "failure_rate", "ci_low", "ci_high")
        places, rates, lows, highs = np.array([[row[c] for c in columns] for row in own], float).T
        none, look = rates == 0, style(index)
        label = f"{code}, {own[0]['bits_per_cell']:.2f} bits/cell"
        ax.plot(places, np.where(none, np.nan, rates), label=label, **look)
        ax.fill_between(
            places, lows, highs, where=~none, color=look["color"], alpha=0.2, linewidth=0
        )
        if none.any():
            # Equal bounds nest, so that each stays visible.
            nested = look | {"marker": "v", "markersize": 5 + 2 * index, "fillstyle": "none"}
            ax.plot(places[none], highs[none], linestyle="", **nested)
    if any(row["failure_rate"] == 0 for row in rows):
        ax.plot([], [], "v", color="0.3", fillstyle="none", label="no failures: 95% upper bound")
    ax.set_yscale("log")
