"""A figure that keeps its legend under the axes, and shows itself in a notebook."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from flashsim.figures.lettering import width_of, wrapped
from flashsim.figures.notebook import encoded_png

_MAX_LEGEND_ENTRIES = 40
_HANDLE_EMS = 2.6


class Sheet(Figure):
    points = 10.0
    """The size of its text."""

    _legend: Legend | None = None
    _legend_inches = 0.0
    _gathered: list[str] | None = None

    @property
    def small_points(self) -> float:
        return min(self.points, 8.5)

    def put_legend(self, handles: Sequence[Artist], labels: Sequence[str]) -> None:
        """The figure grows to make room for it, so it hides no data."""
        self._drop_legend()
        points, em = self.small_points, self.small_points / 72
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
            labelspacing=0.4,
            borderpad=0.3,
        )
        lines = math.ceil(len(texts) / columns) * 1.45 + 1.2 * sum(t.count("\n") for t in texts)
        self._legend_inches = lines * em + 0.1
        self.set_figheight(self.get_figheight() + self._legend_inches)

    def _drop_legend(self) -> None:
        if self._legend in self.legends and self._legend is not None:
            self._legend.remove()
        self.set_figheight(self.get_figheight() - self._legend_inches)
        self._legend, self._legend_inches = None, 0.0

    def gather_legend(self) -> None:
        """List whatever has a label on the axes, unless the user has made a legend of their own."""
        found: dict[str, Artist] = {}
        for ax in self.axes:
            handles, labels = ax.get_legend_handles_labels()
            found |= {k: v for k, v in zip(labels, handles, strict=True) if k not in found}
        legends = [*self.legends, *(ax.get_legend() for ax in self.axes)]
        if any(legend not in (None, self._legend) for legend in legends):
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
