"""The size of a figure of results, its grid of panels, and the heading above them."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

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


class Size(NamedTuple):
    """Of a whole figure, in inches. None leaves it to the contents."""

    width: float | None = None
    height: float | None = None

    @classmethod
    def given(cls, width: str | float | None, height: str | float | None) -> "Size":
        """
        >>> Size.given("127 mm", "3.5in"), Size.given(7, None)
        (Size(width=5.0, height=3.5), Size(width=7.0, height=None))
        """
        return cls(_inches(width, "width", 2), _inches(height, "height", 1.5))


def _inches(length: str | float | None, side: str, least: float) -> float | None:
    if length is None:
        return None
    match = re.fullmatch(rf"({NUMBER})\s*(in|cm|mm|pt)?", str(length).strip().lower())
    found = float(match[1].replace("_", "")) / _PER_INCH[match[2] or "in"] if match else math.nan
    if not least <= found <= 40:
        raise InputError(
            f"the {side} must be from {least} to 40 inches, as in 3.5in, 89mm or 252pt; "
            f"got {brief(length)}"
        )
    return found


def spread(items: Sequence[Item], most: int) -> list[Item]:
    """At most so many, evenly spread from the first to the last."""
    return [items[round(i)] for i in np.linspace(0, len(items) - 1, min(most, len(items)))]


def panel_grid(
    count: int, size: Size, aspect: float, narrowest: float = 2.0, usual: float = 3.3
) -> tuple[Sheet, list[Axes], int]:
    """A figure, its panels, and how many stand in a row. A width is for print, with 8 pt text."""
    width, height = size
    columns = min(count, 2 if count == 4 else 3 if count <= 9 else 4)
    if width:
        columns = max(1, min(columns, int((width - 0.2) / narrowest)))
    across = width or (6.4 if count == 1 else 0.8 + usual * columns)
    rows = math.ceil(count / columns)
    figure = style.new_figure(
        across, height or 0.5 + rows * (aspect * (across - 0.6) / columns + 0.2 * (count > 1))
    )
    figure.has_fixed_height = height is not None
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
        figure.make_room((text.count("\n") + 1) * 1.25 * points / 72)


def add_title(ax: Axes, conditions: str) -> None:
    """On the user's axes. Their own title stays, and ours goes once it is untrue of a curve."""
    text = wrapped(as_label(conditions), size_of(ax)[0], 8)
    if ax.title.get_gid() is None and not ax.get_title():
        ax.set_title(text, fontsize=8, gid=text)
    elif ax.title.get_gid() == ax.get_title() != text:
        ax.set_title("")


def some_panels(shown: int, total: int) -> str:
    return f"Only {shown} of {total:,} panels: choose others with --where" * (shown < total)
