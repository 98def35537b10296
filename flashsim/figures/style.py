"""What all figures share: colours, axes, legends and saving."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.backends.backend_agg  # Loaded now, so that saving after Ctrl-C is quick.
import matplotlib.backends.backend_pdf
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatterSciNotation, LogLocator, MaxNLocator, NullLocator

from flashsim.base.errors import InputError
from flashsim.figures.lettering import as_label, wrapped
from flashsim.figures.palette import COLOURS as COLOURS
from flashsim.figures.scales import is_logarithmic, landmarks_within
from flashsim.figures.sheet import Sheet
from flashsim.figures.titles import title_of as title_of
from flashsim.store.files import replacing
from flashsim.store.layout import Axis

_MARKERS = "osD^PX*ph<"  # The downward triangle is kept for upper bounds.
_DASHES = ("-", "--", ":", "-.")

_SETTINGS: dict[Any, Any] = {
    # Either would bring a layout engine back after `save` has switched it off.
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    # LaTeX may be missing, and labels are plain text with signs such as % and _.
    "text.usetex": False,
    "text.parse_math": True,  # Log axes write their ticks as formulas.
    "savefig.bbox": "standard",  # A tight box would change the width that was asked for.
    # Publishers refuse Type 3 fonts, which are Matplotlib's default.
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
}


@contextlib.contextmanager
def safe_settings() -> Iterator[None]:
    """Overrides the rcParams that would break a figure. Decorate whatever draws one with it."""
    with matplotlib.rc_context(_SETTINGS):
        yield


def line_style(index: int, dashes: int = 0) -> dict[str, Any]:
    """No two of the first hundred have both the same colour and the same marker."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[dashes % len(_DASHES)],
        "markersize": 5,
        "linewidth": 1.4,
    }


def new_figure(width: float = 6.4, height: float = 4.8) -> Sheet:
    return Sheet((width, height), layout="constrained")


def add_grid(ax: Axes) -> None:
    ax.grid(color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)


def say_empty(ax: Axes, reason: str, points: float | None) -> None:
    room = 0.85 * ax.get_window_extent().width / ax.figure.dpi
    text = wrapped(as_label(f"No estimate: {reason}"), room, points or 10)
    ax.text(0.5, 0.5, text, ha="center", va="center", transform=ax.transAxes, fontsize=points)


def thin_ticks(ax: Axes) -> None:
    """Over many decades minor ticks are clutter, and half of the time it takes to draw."""
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log" and high > 1000 * low:
            axis.set_minor_locator(NullLocator())
        elif axis.get_scale() == "log" and axis is ax.yaxis and high < 100 * low:
            # It may hold only one power of ten, which would not show the scale.
            axis.set_minor_locator(LogLocator(subs=(2, 5)))
            axis.set_minor_formatter(LogFormatterSciNotation(minor_thresholds=(math.inf, math.inf)))


def scale_x(ax: Axes, axis: Axis, values: Sequence[float], landmarks: bool = True) -> None:
    positive = [value for value in values if value > 0]
    if is_logarithmic(axis, values):
        if len(positive) < len(values):
            ax.set_xscale(
                "symlog", linthresh=10 ** math.floor(math.log10(min(positive))), linscale=0.5
            )
        else:
            ax.set_xscale("log")
        if axis.unit == "h" and landmarks:
            _add_landmarks(ax, min(positive), max(positive))
    elif all(isinstance(value, int) for value in values):
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))


def _add_landmarks(ax: Axes, low: float, high: float) -> None:
    """Familiar durations along the top, as many as there is room for."""
    inches = ax.get_window_extent().width / ax.figure.dpi
    if marks := landmarks_within(low, high, inches):
        top = ax.secondary_xaxis("top")
        top.set_xticks(list(marks.values()), list(marks), fontsize=8, color="0.35")
        top.set_xticks([], minor=True)


def add_legend(owner: Axes | Sheet, handles: Sequence[Artist], labels: Sequence[str]) -> None:
    """A figure's legend goes under the axes, where it hides no data. Labels stay plain text."""
    texts = [as_label(label) for label in labels]
    if isinstance(owner, Sheet):
        owner.put_legend(handles, texts)
    else:
        owner.legend(handles, texts, fontsize=8)


@safe_settings()
def save(figure: Figure, *paths: Path) -> None:
    for path in paths:
        kind = path.suffix.lstrip(".").lower()
        if kind not in ("png", "pdf", "svg", "eps"):
            raise InputError(f"{path}: a figure's name must end in .png, .pdf, .svg or .eps")
        if not path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {path.parent}")
        with replacing(path) as draft:
            figure.savefig(draft, format=kind, dpi=300 if figure.get_figwidth() < 5 else 160)
        figure.set_layout_engine(None)  # Laying out again would take as long as drawing.
