"""A heat map for each code, over two swept keys."""

import math
import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from flashsim.base.errors import InputError
from flashsim.figures import style
from flashsim.figures.series import RATES, heights, series_of, shown, why_unknown
from flashsim.store.layout import Axis, Layout

_MAX_ANNOTATED_CELLS = 64


def draw_heat_maps(layout: Layout, ax: Axes | None, y: str) -> Figure:
    all_series = series_of(layout, along=layout.axes)
    if ax is None:
        columns = min(len(all_series), 2 if len(all_series) == 4 else 3)
        rows = math.ceil(len(all_series) / columns)
        figure = style.new_figure(1 + 4.3 * columns, 4 * rows)
        panels = [figure.add_subplot(rows, columns, i + 1) for i in range(len(all_series))]
    elif len(all_series) == 1 and (owner := ax.get_figure(root=True)):
        figure, panels = owner, [ax]
    else:
        raise InputError("each code needs its own heat map; pass x= to draw curves on one axes")
    ticks = [list(dict.fromkeys(row[a.column] for row in all_series[0].rows)) for a in layout.axes]
    shape = (len(all_series), len(ticks[0]), len(ticks[1]), 4)
    points = np.reshape([[heights(row, y) for row in series.rows] for series in all_series], shape)
    values = points[..., 0][np.isfinite(points[..., 0])]
    low, high = (values.min(), values.max()) if len(values) else (1e-6, 1)
    scale = LogNorm(low, max(high, 2 * low)) if y in RATES else Normalize(low, high)
    for panel, series, grid in zip(panels, all_series, points, strict=True):
        image = panel.imshow(
            grid[..., 0].T, norm=scale, cmap="viridis", origin="lower", aspect="auto"
        )
        panel.set_title(textwrap.fill(series.label, 48), fontsize=10, parse_math=False)
        for side, axis, labels in zip((panel.xaxis, panel.yaxis), layout.axes, ticks, strict=True):
            places = range(0, len(labels), math.ceil(len(labels) / 7))
            texts = [
                shown(float(f"{v:.3g}") if isinstance(v := labels[i], float) else v) for i in places
            ]
            side.set_ticks(places, texts, fontsize=8, parse_math=False)
            side.set_label_text(style.title_of(axis), fontsize=9, parse_math=False)
        if np.isnan(grid).all():
            style.say_empty(panel, why_unknown(series.rows, y))
        if grid[..., 0].size > _MAX_ANNOTATED_CELLS:
            panel.plot(
                *np.nonzero(np.isfinite(grid[..., 3])),
                "v",
                color="0.3",
                fillstyle="none",
                markersize=4,
            )
            continue
        for column, row in np.ndindex(grid.shape[:2]):
            value, _, _, bound = grid[column, row]
            if not np.isnan([value, bound]).all():
                text = f"<{bound:.1e}" if np.isnan(value) else f"{value:.1e}"
                colour = "white" if not np.isnan(value) and scale(value) < 0.6 else "black"
                size = min(7.5, 44 / len(ticks[0]))
                panel.text(
                    column,
                    row,
                    text.replace("e-0", "e-"),
                    ha="center",
                    va="center",
                    fontsize=size,
                    color=colour,
                )
    figure.colorbar(image, ax=panels, label=style.title_of(Axis(y, y)))
    if np.isfinite(points[..., 3]).any() and ax is None:
        blank = Line2D(
            [], [], color="0.3", marker="s", fillstyle="none", linestyle="", markersize=9
        )
        style.add_legend(figure, [blank], ["no failures: only a 95% upper bound is known"])
    return figure
