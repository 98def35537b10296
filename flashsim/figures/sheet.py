"""A figure that keeps its legend under the axes, and shows itself in a notebook."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from flashsim.base.errors import InputError
from flashsim.figures.lettering import width_of, wrapped
from flashsim.figures.notebook import encoded_png

_MAX_LEGEND_ENTRIES = 40
_HANDLE_EMS = 2.6
_COLUMN_INCHES, _PAGE_INCHES = 4.0, 9.0  # The widest column of a journal, and its height.
_MOST_SHARE = 0.2  # Of a column's figure, for its legend.
_LEAST_ROW_INCHES = 1.6  # For a row of panels, with their ticks and labels.


class Sheet(Figure):
    """A figure that fits its own legend and text to its size."""

    points = 10.0
    """The size of its text."""

    legend_place = "below"
    """Or "none", or a place inside the first axes, as Matplotlib names it."""

    has_fixed_height = False
    """Whether a heading and a legend take their room from the axes, and not by its growing."""

    _text_inches = 0.0  # Of the heading and the legend.
    _legend: Legend | None = None
    _legend_inches = 0.0
    _gathered: list[str] | None = None

    @property
    def small_points(self) -> float:
        return min(self.points, 8.5)

    def make_room(self, inches: float) -> None:
        """For text above or below the axes. A negative amount gives the room back."""
        self._text_inches += inches
        if not self.has_fixed_height:
            self.set_figheight(self.get_figheight() + inches)
            return
        grid = self.axes[0].get_gridspec()
        needed = self._text_inches + _LEAST_ROW_INCHES * (grid.nrows if grid else 1)
        if needed > self.get_figheight():
            raise InputError(
                f"this figure needs a height of {math.ceil(10 * needed) / 10}in or more, unless "
                "it has fewer panels, no heading, or its legend inside the axes"
            )

    def put_legend(self, handles: Sequence[Artist], labels: Sequence[str]) -> None:
        """Below the axes it gets room of its own, so it hides no data."""
        self._drop_legend()
        is_column = self.get_figwidth() <= _COLUMN_INCHES
        points, spacing = self.small_points, 0.2 if is_column else 0.4
        if self.legend_place != "below":
            if self.legend_place != "none":
                place: Any = self.legend_place
                self._legend = self.axes[0].legend(handles, labels, loc=place, fontsize=points)
            return
        em = points / 72
        room, key = self.get_figwidth() - 0.15, (_HANDLE_EMS + 2) * em
        texts = [wrapped(label, room - key, points) for label in labels]
        widest = max(width_of(text, points) for text in texts) + key
        columns = max(1, min(int(room / widest), 3, len(texts) // 2))
        self._legend = self.legend(
            handles,
            texts,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=points,
            handlelength=_HANDLE_EMS,
            columnspacing=1.2,
            labelspacing=spacing,
            borderpad=0.3,
        )
        rows, breaks = math.ceil(len(texts) / columns), sum(text.count("\n") for text in texts)
        self._legend_inches = (rows * (1.05 + spacing) + 1.3 * breaks) * em + 0.1
        if is_column and not self.has_fixed_height:
            # The axes grow too, if the legend would otherwise outweigh them.
            wanted = min(self._legend_inches / _MOST_SHARE, _PAGE_INCHES) - self.get_figheight()
            self._legend_inches = max(self._legend_inches, wanted)
        self.make_room(self._legend_inches)

    @property
    def _legends(self) -> list[Legend | None]:
        return [*self.legends, *(ax.get_legend() for ax in self.axes)]

    def _drop_legend(self) -> None:
        if self._legend is not None and self._legend in self._legends:
            self._legend.remove()
        self.make_room(-self._legend_inches)
        self._legend, self._legend_inches = None, 0.0

    def gather_legend(self) -> None:
        """List whatever has a label on the axes, unless the user has made a legend of their own."""
        found: dict[str, Artist] = {}
        for ax in self.axes:
            handles, labels = ax.get_legend_handles_labels()
            found |= {k: v for k, v in zip(labels, handles, strict=True) if k not in found}
        if any(legend not in (None, self._legend) for legend in self._legends):
            self._drop_legend()
        elif found and list(found) != self._gathered:
            entries = list(found.items())
            if (excess := len(entries) - _MAX_LEGEND_ENTRIES) > 0:
                del entries[_MAX_LEGEND_ENTRIES - 5 : -5]  # The last few explain the marks.
                (blank,) = self.axes[0].plot([], [], linestyle="")
                entries.append((f"{excess} more curves are not listed", blank))
            self.put_legend([handle for _, handle in entries], [label for label, _ in entries])
        self._gathered = list(found)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        """Curves that were added since the figure was drawn join its legend."""
        if self._gathered is not None:
            self.gather_legend()
        super().savefig(*arguments, **options)

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        return {"image/png": encoded_png(self)}
