"""One word's life, as text and as a figure."""

import textwrap
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flashsim.base.arrays import Floats
from flashsim.base.units import readable_duration
from flashsim.results import style

_VERDICTS = {
    "correct": "decoded correctly",
    "detected": "failed: the decoder gave up (detected)",
    "undetected": "failed: the decoder returned a wrong word (undetected)",
}
_PAGE_EVENTS = {
    "reads": ":",
    "writes": "-.",
    "neighbour write": "-.",
    "scrub": "-",
    "temperature change": "--",
}
_MAX_LISTED = 12


@dataclass(frozen=True)
class Trace:
    """A word at its first failing read, or else at its last."""

    title: str
    word: int
    written: list[int]
    read: list[int]
    translocations: list[tuple[int, int]] | None
    """(source, destination) positions, in order; None if the words are not rankings."""
    verdict: str
    """`correct`, `detected` or `undetected`."""
    hours: float
    events: list[tuple[float, str, int | None]]
    """(hours, kind, cell); the cell is None where the whole page is affected."""
    curves: list[Floats]
    """For each cell, a row of hours and a row of stored volts."""
    sensed: list[float]

    def _moves(self) -> list[tuple[int, str]]:
        """Each cell that is out of place, and how."""
        if self.translocations is None:
            pairs = enumerate(zip(self.written, self.read, strict=True))
            return [(cell, f"cell {cell}: {a} read as {b}") for cell, (a, b) in pairs if a != b]
        ranking, moves = list(self.written), []
        for source, destination in self.translocations:
            ranking.insert(destination, cell := ranking.pop(source))
            way = "falls" if destination > source else "rises"
            moves.append((cell, f"cell {cell} {way} from position {source} to {destination}"))
        return moves

    def __str__(self) -> str:
        events = [
            f"{readable_duration(hours)}: {kind}" + ("" if cell is None else f" in cell {cell}")
            for hours, kind, cell in self.events
            if cell is not None or len(self.events) <= _MAX_LISTED
        ]
        errors = "errors" if self.translocations is None else "translocations"
        width = len(str(max(self.written)))
        lines = {
            "word": [f"{self.word} of {self.title}"],
            "events": events,
            "written": [" ".join(f"{entry:{width}}" for entry in self.written)],
            "read": [" ".join(f"{entry:{width}}" for entry in self.read)],
            errors: [text for _, text in self._moves()],
            "verdict": [f"{_VERDICTS[self.verdict]}, after {readable_duration(self.hours)}"],
        }
        return "\n".join(
            f"{key:16}" + f"\n{'':16}".join(texts or ["none"]) for key, texts in lines.items()
        )

    def plot(self) -> Figure:
        figure = style.new_figure(9.5, 5.6)
        panels = (
            figure.subplots(1, 2, width_ratios=[3, 1.3]) if self.curves else [figure.add_subplot()]
        )
        moves = self._moves()
        colours = {cell: style.COLOURS[i % len(style.COLOURS)] for i, (cell, _) in enumerate(moves)}
        handles, labels = self._draw_voltages(panels[0], colours) if self.curves else ([], [])
        lines = self._draw_words(panels[-1], colours)
        handles += [lines[cell] for cell, _ in moves[:_MAX_LISTED]]
        labels += [text for _, text in moves[:_MAX_LISTED]]
        heading = f"Word {self.word} of {self.title}"
        figure.suptitle(
            f"{textwrap.fill(heading, 100)}\n{_VERDICTS[self.verdict]}",
            fontsize=11,
            parse_math=False,
        )
        if handles:
            style.add_legend(figure, handles, labels)
        return figure

    def _draw_voltages(self, ax: Axes, colours: dict[int, str]) -> tuple[list[Artist], list[str]]:
        end = max(curve[0, -1] for curve in self.curves)
        unit, size = ("days", 24) if end >= 72 else ("hours", 1)
        marks: dict[str, Artist] = {}
        for cell, (hours, volts) in enumerate(self.curves):
            look = {"color": colours.get(cell, "0.7"), "zorder": 2 + (cell in colours)}
            ax.plot(hours / size, volts, linewidth=1.6 if cell in colours else 0.7, **look)  # type: ignore[arg-type]
            (dot,) = ax.plot(self.hours / size, self.sensed[cell], "o", markersize=3.5, **look)  # type: ignore[arg-type]
            if cell not in colours:
                marks["sensed voltage"] = dot
        for hours, kind, where in self.events:
            if where is None:
                marks[kind] = ax.axvline(
                    hours / size, color="0.35", linestyle=_PAGE_EVENTS.get(kind, ":"), linewidth=0.8
                )
            else:
                times, volts = self.curves[where]
                before = volts[min(len(times) - 1, np.searchsorted(times, hours))]
                marker = "x" if kind == "breakdown" else "*"
                (marks[kind],) = ax.plot(hours / size, before, marker, color="black", zorder=4)
        ax.set(xlabel=f"Time ({unit})", ylabel="Stored voltage (V)")
        return list(marks.values()), list(marks)

    def _draw_words(self, ax: Axes, colours: dict[int, str]) -> dict[int, Artist]:
        ranked = self.translocations is not None
        before, after = (np.argsort(word) if ranked else word for word in (self.written, self.read))
        lines: dict[int, Artist] = {}
        for cell, ends in enumerate(zip(before, after, strict=True)):
            colour, marked = colours.get(cell, "0.7"), cell in colours
            (lines[cell],) = ax.plot(
                [0, 1], ends, color=colour, linewidth=0.7 + marked, zorder=2 + marked
            )
            for side, position in enumerate(ends if ranked and len(before) <= 40 else ()):
                text_colour = colours.get(cell, "0.3")
                ax.text(
                    1.2 * side - 0.1,
                    position,
                    str(cell),
                    ha="center",
                    va="center",
                    fontsize=7,
                    color=text_colour,
                )
        ax.set_xticks([0, 1], ["written", "read"])
        ax.set(xlim=(-0.25, 1.25), ylabel="Position in the ranking" if ranked else "Level or rank")
        ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        if ranked:
            ax.invert_yaxis()
        return lines
