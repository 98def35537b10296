"""The size of a figure of results, its grid of panels, and the heading above them."""

import math
import re
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from matplotlib.axes import Axes

from flashsim.base.arrays import Floats
from flashsim.base.errors import InputError, brief
from flashsim.base.units import NUMBER
from flashsim.figures import style
from flashsim.figures.lettering import as_label, wrapped
from flashsim.figures.sheet import Sheet

Item = TypeVar("Item")

PRINT_POINTS = 8.0
_PER_INCH = {"in": 1, "cm": 2.54, "mm": 25.4, "pt": 72.27}  # TeX's point, as \columnwidth gives it.


def inches(width: str | float) -> float:
    """
    >>> inches("3.5in"), inches("127 mm"), inches(7)
    (3.5, 5.0, 7.0)
    """
    match = re.fullmatch(rf"({NUMBER})\s*(in|cm|mm|pt)?", str(width).strip().lower())
    found = float(match[1].replace("_", "")) / _PER_INCH[match[2] or "in"] if match else math.nan
    if not 2 <= found <= 40:
        raise InputError(
            f"the width must be from 2 to 40 inches, as in 3.5in, 89mm or 252pt; got {brief(width)}"
        )
    return found


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """At most so many, evenly spread from the first to the last."""
    return [items[round(i)] for i in np.linspace(0, len(items) - 1, min(most, len(items)))]


def panel_grid(
    count: int, width: float | None, aspect: float, narrowest: float = 2.0, usual: float = 3.3
) -> tuple[Sheet, list[Axes], int]:
    """A figure, its panels, and how many stand in a row. A width is for print, with 8 pt text."""
    columns = min(count, 2 if count == 4 else 3 if count <= 9 else 4)
    if width:
        columns = max(1, min(columns, int((width - 0.2) / narrowest)))
    across = width or (6.4 if count == 1 else 0.8 + usual * columns)
    rows = math.ceil(count / columns)
    figure = style.new_figure(
        across, 0.5 + rows * (aspect * (across - 0.6) / columns + 0.2 * (count > 1))
    )
    figure.points = PRINT_POINTS if width else figure.points
    panels = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for ax in panels:
        ax.tick_params(which="both", labelsize=figure.points)
    return figure, panels, columns


def size_of(ax: Axes) -> Floats:
    """Its width and height in inches, before the layout moves it a little."""
    return np.divide(ax.get_window_extent().size, float(ax.figure.dpi), dtype=np.float64)


def add_heading(figure: Sheet, *sentences: str, math: bool = False) -> None:
    room, points = figure.get_figwidth() - 0.15, figure.small_points
    text = "\n".join(wrapped(as_label(each, math), room, points) for each in sentences if each)
    if text:
        figure.suptitle(text, fontsize=points)
        figure.set_figheight(figure.get_figheight() + (text.count("\n") + 1) * 1.25 * points / 72)


def add_title(ax: Axes, conditions: str) -> None:
    """On the user's axes. Their own title stays, and ours goes once it is untrue of a curve."""
    text = wrapped(as_label(conditions), size_of(ax)[0], 8)
    if ax.title.get_gid() is None and not ax.get_title():
        ax.set_title(text, fontsize=8, gid=text)
    elif ax.title.get_gid() == ax.get_title() != text:
        ax.set_title("")


def some_panels(shown: int, total: int) -> str:
    return f"Only {shown} of {total:,} panels: choose others with --where" * (shown < total)
