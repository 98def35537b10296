"""What all figures share: colours, axes, legends and saving."""

import contextlib
import math
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.backends.backend_agg  # Loaded now, so that saving after Ctrl-C is quick.
import matplotlib.backends.backend_pdf
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from flashsim.base.errors import InputError
from flashsim.store.files import replacing
from flashsim.store.layout import Axis

# Okabe and Ito's palette, which the common kinds of colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "osD^PX*ph"  # The downward triangle is kept for upper bounds.
_DASHES = ("-", "--", ":", "-.")

_SETTINGS: dict[Any, Any] = {
    # Either would bring a layout engine back after `save` has switched it off.
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    # LaTeX may be missing, and labels are plain text with signs such as % and _.
    "text.usetex": False,
    "text.parse_math": True,  # Log axes write their ticks as formulas.
    # Publishers refuse Type 3 fonts, which are Matplotlib's default.
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
}

_TITLES = {
    "failure_rate": "Word failure rate",
    "uber": "Failed words per data bit read (UBER)",
    "rber": "Raw bit error rate (RBER)",
    "undetected_rate": "Undetected failures per word",
    "cell_error_rate": "Cell error rate before decoding",
    "workload.retention": "Retention time",
    "channel.pe_cycles": "Program/erase cycles",
    "workload.reads": "Reads",
    "workload.writes": "Writes",
    "workload.scrub": "Scrub interval",
    "channel.breakdown.rate": "Breakdown rate (per cell in the first year)",
    "channel.radiation.rate": "Ion strikes per cell and year",
    "channel.leakage.rate": "Leakage rate (share of charge per e-fold of time)",
    "channel.count": "Translocations per word",
    "channel.probability": "Translocation probability per cell",
    "codes.n": "Cells per word, n",
    "codes.t": "Errors corrected, t",
    "n": "Cells per word, n",
}
_UNITS = {"h": "hours", "C": "°C"}
_LANDMARKS = {
    "1 s": 1 / 3600,
    "1 min": 1 / 60,
    "1 h": 1,
    "1 day": 24,
    "1 month": 730,
    "1 year": 8760,
    "10 years": 87600,
}


@contextlib.contextmanager
def safe_settings() -> Iterator[None]:
    """Overrides the rcParams that would break a figure. Decorate whatever draws one with it."""
    with matplotlib.rc_context(_SETTINGS):
        yield


def title_of(axis: Axis) -> str:
    words = axis.key.removeprefix("channel.").removeprefix("workload.")
    title = _TITLES.get(axis.key) or words.replace(".", " ").replace("_", " ").capitalize()
    return f"{title} ({_UNITS.get(axis.unit, axis.unit)})" if axis.unit else title


def line_style(index: int) -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index // len(COLOURS) % len(_DASHES)],
        "markersize": 5,
        "linewidth": 1.4,
    }


def new_figure(width: float = 6.4, height: float = 4.8) -> Figure:
    return Figure((width, height), layout="constrained")


def add_grid(ax: Axes) -> None:
    ax.grid(color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)


def say_empty(ax: Axes, reason: str) -> None:
    text = textwrap.fill(f"No estimate: {reason}", 36)
    ax.text(0.5, 0.5, text, ha="center", va="center", transform=ax.transAxes, parse_math=False)


def thin_ticks(ax: Axes) -> None:
    """Over many decades minor ticks are clutter, and half of the time it takes to draw."""
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log" and high > 1000 * low:
            axis.set_minor_locator(NullLocator())


def scale_x(ax: Axes, axis: Axis, values: Sequence[float]) -> None:
    """A log axis where the sweep asked for one, or where its values span decades."""
    positive = [value for value in values if value > 0]
    wide = len(positive) > 1 and max(positive) >= 20 * min(positive) and min(values) >= 0
    ordered = sorted(set(values))
    even = len(ordered) > 2 and math.isclose(ordered[1] - ordered[0], ordered[-1] - ordered[-2])
    if axis.log or (axis.log is None and wide and not even):
        if len(positive) < len(values):
            ax.set_xscale(
                "symlog", linthresh=10 ** math.floor(math.log10(min(positive))), linscale=0.5
            )
        else:
            ax.set_xscale("log")
        if axis.unit == "h":
            marks = {k: v for k, v in _LANDMARKS.items() if min(positive) <= v <= max(positive)}
            top = ax.secondary_xaxis("top")
            top.set_xticks(list(marks.values()), list(marks), fontsize=8, color="0.35")
            top.set_xticks([], minor=True)
    elif all(isinstance(value, int) for value in values):
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))


def add_legend(owner: Axes | Figure, handles: Sequence[Artist], labels: Sequence[str]) -> None:
    """A figure's legend goes under the axes, where it hides no data. Labels stay plain text."""
    placeholders = ["x"] * len(handles)  # Matplotlib drops labels that start with an underscore.
    if isinstance(owner, Figure):
        columns = 2 if len(labels) > 3 and max(map(len, labels)) <= 48 else 1
        legend = owner.legend(
            handles,
            placeholders,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=8.5,
        )
        owner.set_figheight(owner.get_figheight() + 0.19 * math.ceil(len(labels) / columns))
    else:
        legend = owner.legend(handles, placeholders, fontsize=8)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_parse_math(False)
        text.set_text(textwrap.fill(label, 90))


@safe_settings()
def save(figure: Figure, *paths: Path) -> None:
    for path in paths:
        kind = path.suffix.lstrip(".").lower()
        if kind not in ("png", "pdf", "svg", "eps"):
            raise InputError(f"{path}: a figure's name must end in .png, .pdf, .svg or .eps")
        if not path.parent.is_dir():
            raise InputError(f"{path}: there is no folder {path.parent}")
        with replacing(path) as draft:
            figure.savefig(draft, format=kind, dpi=160)
        figure.set_layout_engine(None)  # Laying out again would take as long as drawing.
