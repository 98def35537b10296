"""One word's life as a figure."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from flashsim.base.arrays import Floats
from flashsim.figures import style
from flashsim.figures.records import MOST_SHOWN_CELLS, TraceRecord
from flashsim.figures.sheet import Sheet

_PAGE_EVENTS = {
    "reads": ":",
    "writes": "-.",
    "neighbour write": "-.",
    "scrub": "-",
    "temperature change": "--",
}
_MAX_LISTED = 12
_MAX_WRITES = 200  # The latest are drawn.
_MAX_DOTS = 40  # On one line. More would run together.
_MAX_MARKED = 6  # Of a long word. They crowd at the references.
_BINS = 160  # Twenty for each of eight levels.


@style.safe_settings()
def draw_trace(trace: TraceRecord) -> Sheet:
    earlier = [_draw_writes] * bool(trace.writes) + [_draw_pulses] * bool(trace.pulses)
    figure = style.new_figure(9.5 + 2 * len(earlier[1:]), 5.6)
    widths = [*[2.4] * len(earlier), 2, 1.3] if earlier else [3, 1.3] if trace.curves else [1]
    panels = list(figure.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0])
    writing, panels = panels[: len(earlier)], panels[len(earlier) :]
    moves = trace.misplaced()
    marked = moves[:_MAX_MARKED] if trace.is_long else moves
    colours = {cell: style.COLOURS[i % len(style.COLOURS)] for i, (cell, _) in enumerate(marked)}
    handles, labels = _draw_voltages(trace, panels[0], colours) if trace.curves else ([], [])
    marks: dict[str, Artist] = {}
    for draw, ax, following in zip(earlier, writing, [*writing[1:], panels[0]], strict=False):
        following.sharey(ax)
        marks |= draw(trace, ax, colours)
    handles, labels = [*marks.values(), *handles], [*marks, *labels]
    heading = f"Word {trace.word} of {trace.title}"
    if trace.is_long and trace.curves:
        panels[1].sharey(panels[0])
        _draw_histogram(trace, panels[1], [cell for cell, _ in moves])
    else:
        _draw_words(trace, panels[-1], colours)
    if trace.is_long:
        counts = f"{len(_drawn(trace, colours))} of {len(trace.written):,} cells"
        panels[0].set_title(
            f"{counts}, with {len(marked)} of the {len(moves):,} misplaced ones in colour",
            fontsize=9,
        )
        for ax, width in zip(panels, (36, 20), strict=False) if earlier else ():  # They are narrow.
            ax.set_title(textwrap.fill(ax.get_title(), width), fontsize=9)
    handles += [Line2D([], [], color=colours[c], linewidth=1.7) for c, _ in marked[:_MAX_LISTED]]
    labels += [text for _, text in marked[:_MAX_LISTED]]
    errors = ", ".join(str(made["bit_errors"]) for made in trace.attempts)
    attempts = f"; bit errors at each attempt: {textwrap.shorten(errors, 60)}" * bool(errors)
    figure.suptitle(
        f"{textwrap.fill(heading, 100)}\n{trace.outcome}{attempts}",
        fontsize=11,
        parse_math=False,
    )
    if handles:
        style.add_legend(figure, handles, labels)
    return figure


def _drawn(trace: TraceRecord, colours: dict[int, str]) -> list[int]:
    """The cells that get a line. Of a long word: the coloured ones, and an even sample."""
    n = len(trace.written)
    step = 2 * n // MOST_SHOWN_CELLS if trace.is_long else 1
    return sorted({*range(0, n, step), *colours})


def _draw_rises(
    trace: TraceRecord, ax: Axes, colours: dict[int, str], numbers: Sequence[int], volts: Floats
) -> dict[str, Artist]:
    """`volts[number, cell]`, in the window. A short word's cells each get a colour of their own,
    unless some are misplaced.
    """
    cells, marks = _drawn(trace, colours), dict[str, Artist]()
    is_told_apart = not colours and len(cells) <= len(style.COLOURS)
    for cell in cells:
        colour = style.COLOURS[cell] if is_told_apart else colours.get(cell, "0.7")
        width = 1.6 if is_told_apart or cell in colours else 0.7
        (line,) = ax.plot(
            numbers,
            volts[:, cell],
            ".-" if len(numbers) <= _MAX_DOTS else "-",
            color=colour,
            linewidth=width,
            zorder=2 + (cell in colours),
        )
        if is_told_apart:
            marks[f"cell {cell}"] = line
    for edge in trace.window or ():
        marks["the window"] = ax.axhline(edge, color="0.2", linestyle="--", linewidth=0.8)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    return marks


def _draw_pulses(trace: TraceRecord, ax: Axes, colours: dict[int, str]) -> dict[str, Artist]:
    heights, volts = trace.pulses["heights"], trace.pulses["volts"]
    marks = _draw_rises(trace, ax, colours, range(len(volts)), volts)
    if len(heights):
        edges = np.arange(len(volts)) + 0.5
        marks["pulse height"] = ax.stairs(heights, edges, baseline=None, color="0.4", linewidth=0.5)
    of = " of the last write" * bool(trace.writes)
    ax.set(xlabel=f"Pulse{of}", ylabel="Voltage after the pulse (V)")
    return marks


def _draw_writes(trace: TraceRecord, ax: Axes, colours: dict[int, str]) -> dict[str, Artist]:
    writes = trace.writes[-_MAX_WRITES:]
    numbers, volts = [write["number"] for write in writes], np.array([w["volts"] for w in writes])
    marks = _draw_rises(trace, ax, colours, numbers, volts)
    for number in (write["number"] for write in writes if write["erased"]):
        marks["erasure"] = ax.axvline(number - 0.5, color="0.2", linestyle=":", linewidth=1.2)
    ax.set(xlabel="Write", ylabel="Voltage after the write (V)")
    return marks


def _draw_histogram(trace: TraceRecord, ax: Axes, misplaced: list[int]) -> None:
    sensed = np.array(trace.sensed)
    edges = np.histogram_bin_edges(sensed, _BINS)
    for volts, colour in ((sensed, "0.75"), (sensed[misplaced], "0.1")):
        counts = np.histogram(volts, edges)[0]
        ax.stairs(counts, edges, orientation="horizontal", fill=True, color=colour)
    ax.set(xscale="log", xlabel="Cells in a bin", xlim=(0.5, None))
    ax.set_title("Sensed: all cells, misplaced in black", fontsize=9)


def _draw_voltages(
    trace: TraceRecord, ax: Axes, colours: dict[int, str]
) -> tuple[list[Artist], list[str]]:
    end = max(curve[0, -1] for curve in trace.curves)
    if not end:
        return _draw_steps(trace, ax, colours)
    unit, size = ("days", 24) if end >= 72 else ("hours", 1)
    marks: dict[str, Artist] = {}
    drawn = _drawn(trace, colours)
    for cell in drawn:
        hours, volts = trace.curves[cell]
        look = {"color": colours.get(cell, "0.7"), "zorder": 2 + (cell in colours)}
        ax.plot(hours / size, volts, linewidth=1.6 if cell in colours else 0.7, **look)  # type: ignore[arg-type]
        (dot,) = ax.plot(trace.hours / size, trace.sensed[cell], "o", markersize=3.5, **look)  # type: ignore[arg-type]
        if cell not in colours:
            marks["sensed voltage"] = dot
    for hours, kind, where in trace.events:
        if where is None:
            marks[kind] = ax.axvline(
                hours / size, color="0.35", linestyle=_PAGE_EVENTS.get(kind, ":"), linewidth=0.8
            )
        elif where in drawn:
            times, volts = trace.curves[where]
            before = volts[min(len(times) - 1, np.searchsorted(times, hours))]
            marker = "x" if kind == "breakdown" else "*"
            (marks[kind],) = ax.plot(hours / size, before, marker, color="black", zorder=4)
    ax.set(xlabel=f"Time ({unit})", ylabel="Stored voltage (V)")
    return list(marks.values()), list(marks)


def _draw_steps(
    trace: TraceRecord, ax: Axes, colours: dict[int, str]
) -> tuple[list[Artist], list[str]]:
    """At zero retention everything happens at once, so there is an order but no time."""
    for cell in _drawn(trace, colours):
        volts = trace.curves[cell][1]
        ax.plot(
            [volts[0], volts[-1], trace.sensed[cell]],
            marker="o",
            markersize=3.5,
            linewidth=1.6 if cell in colours else 0.7,
            color=colours.get(cell, "0.7"),
            zorder=2 + (cell in colours),
        )
    events = ", ".join(dict.fromkeys(kind for _, kind, _ in trace.events))
    stored = textwrap.fill(f"after {events}", 24) if events else "stored"
    ax.set_xticks(range(3), ["programmed", stored, "sensed"], parse_math=False)
    ax.set(xlabel="Steps, all at time 0", ylabel="Voltage (V)", xlim=(-0.2, 2.2))
    return [], []


def _draw_words(trace: TraceRecord, ax: Axes, colours: dict[int, str]) -> None:
    ranked, (before, after) = bool(trace.ranking_cells), trace.places()
    for cell in _drawn(trace, colours):
        colour, marked, ends = (
            colours.get(cell, "0.7"),
            cell in colours,
            (before[cell], after[cell]),
        )
        ax.plot([0, 1], ends, color=colour, linewidth=0.7 + marked, zorder=2 + marked)
        for side, position in enumerate(ends if trace.ranking_cells == len(before) <= 40 else ()):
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
