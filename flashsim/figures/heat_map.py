"""A heat map for each code, over two swept numbers."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from flashsim.base.arrays import Floats
from flashsim.base.errors import InputError
from flashsim.figures import frames, style
from flashsim.figures.density import density_of
from flashsim.figures.families import code_names, grouped
from flashsim.figures.finish import Finish
from flashsim.figures.lettering import as_label, width_of, wrapped
from flashsim.figures.series import RATES, Selection, Variable, heights, shown, why_unknown
from flashsim.figures.titles import title_of
from flashsim.store.layout import Axis

_CELL_INCHES = 0.43  # A narrower cell has no room for its number.
_EITHER_WAY = "\N{MULTIPLICATION SIGN}\N{DIVISION SIGN}"
_MARKS: dict[str, dict[str, Any]] = {
    "no failures: only a 95% upper bound is known": {"marker": "v", "fillstyle": "none"},
    "a lower bound": {"marker": "^", "fillstyle": "none"},
    "no estimate": {"marker": "x"},
    "the code does not exist": {"marker": "_"},
}


def draw_heat_maps(
    selection: Selection,
    ax: Axes | None,
    y: str,
    size: frames.Size,
    math: bool,
    most: int,
    finish: Finish,
) -> Figure:
    names, sides = code_names(selection), selection.variables
    every = grouped(selection.records, lambda record: record.entry.series)
    codes = frames.spread(every, most)
    sheet, panels = None, [ax] if ax else []
    if ax is None:
        sheet, panels, _ = frames.panel_grid(len(codes), size, 0.8, narrowest=3, usual=4.3)
    elif len(every) > 1:
        raise InputError("each code needs its own heat map; pass x= to draw curves on one axes")
    figure = panels[0].get_figure(root=True)
    assert figure is not None
    ticks = [sorted(side.values(selection.records), key=lambda value: value[0]) for side in sides]
    places = [{value: place for place, value in enumerate(own)} for own in ticks]
    # The last of the five numbers is NaN where there is no row, and 1 for a lower bound.
    grids = np.full((len(codes), len(ticks[0]), len(ticks[1]), 5), np.nan)
    for grid, records in zip(grids, codes, strict=True):
        for r in records:
            place = places[0][sides[0].value(r)], places[1][sides[1].value(r)]
            grid[place] = *heights(r, y), r.entry.is_lower_bound(y)
    values = grids[..., 0][np.isfinite(grids[..., 0])]
    low, high = (values.min(), values.max()) if len(values) else (1e-6, 1)
    scale = LogNorm(low, max(high, 2 * low)) if y in RATES else Normalize(low, high)
    room = 0.85 * frames.size_of(panels[0])
    points = min(sheet.points, 9) if sheet else 9
    has_numbers = (
        room[0] / len(ticks[0]) > _CELL_INCHES * (1.2 if size.width else 1)
        and room[1] / len(ticks[1]) > 0.27
    )
    for panel, records, grid in zip(panels, codes, grids, strict=True):
        image = panel.imshow(
            grid[..., 0].T, norm=scale, cmap="viridis", origin="lower", aspect="auto"
        )
        title = as_label(f"{names[records[0]]}, {density_of(records, 'bits/cell')}", math)
        panel.set_title(wrapped(title, room[0], points), fontsize=points)
        for axis, side, own, inches in zip(
            (panel.xaxis, panel.yaxis), sides, ticks, room, strict=True
        ):
            texts = [_tick(side, value) for value in own]
            each = max(width_of(text, 8) for text in texts) + 0.12 if axis is panel.xaxis else 0.25
            stride = int(np.ceil(len(own) * each / inches))
            axis.set_ticks(range(0, len(own), stride), texts[::stride], fontsize=8)
            text = (
                ", ".join(side.names)
                if side.axes[1:]
                else title_of(side.axes[0]._replace(unit=side.axes[0].unit.replace("h", "")))
            )
            given = finish.xlabel if axis is panel.xaxis else finish.ylabel
            label = as_label(text) if given is None else as_label(given, math)
            axis.set_label_text(wrapped(label, 1.1 * inches, points), fontsize=points)
        if np.isnan(grid[..., :4]).all():
            style.say_empty(panel, why_unknown(records, y), points)
            continue
        if has_numbers:
            _write_numbers(panel, grid, scale, 8 if size.width else 7)
        _mark_blanks(panel, grid, bounds=not has_numbers)
    if len(values):
        bar = figure.colorbar(image, ax=panels, aspect=30)
        bar.set_label(title_of(Axis(y, y)), fontsize=points)
        bar.ax.tick_params(which="both", labelsize=points)
    if sheet:
        notes = _interval_note(grids, has_numbers), frames.some_panels(len(codes), len(every))
        heading = selection.shared() if finish.title is None else finish.title
        frames.add_heading(sheet, heading, *notes, math=math and finish.title is not None)
        sheet.legend_place = finish.legend
        sheet.gather_legend()
    return figure


def _tick(side: Variable, value: tuple[Any, ...]) -> str:
    def brief(own: Any, unit: str) -> str:
        if unit == "h" and not isinstance(own, str):
            amount, _, name = shown(own, unit).partition(" ")
            return f"{float(amount):.3g}\n{name}"
        return shown(float(f"{own:.3g}") if isinstance(own, float) else own)

    return as_label(", ".join(map(brief, value, (axis.unit for axis in side.axes))))


def _factor(grid: Floats) -> str:
    """The most that any of these intervals reaches, up or down, rounded up."""
    value, low, high = grid[grid[..., 1] > 0].T[:3]
    return f"{np.ceil(100 * np.maximum(high / value, value / low).max()) / 100:g}"


def _write_numbers(ax: Axes, grid: Floats, scale: Normalize, points: float) -> None:
    for column, row in np.ndindex(grid.shape[:2]):
        value, low, _, bound, is_lower_bound = grid[column, row]
        if np.isnan([value, bound]).all():
            continue
        text = f"<{bound:.1e}" if np.isnan(value) else f"{'>' * int(is_lower_bound)}{value:.1e}"
        if low > 0:
            text += f"\n{_EITHER_WAY}{_factor(grid[column, row, None])}"
        colour = "white" if not np.isnan(value) and scale(value) < 0.6 else "black"
        centred: dict[str, Any] = {"ha": "center", "va": "center", "in_layout": False}
        ax.text(column, row, text.replace("e-0", "e-"), fontsize=points, color=colour, **centred)


def _mark_blanks(ax: Axes, grid: Floats, bounds: bool) -> None:
    exists = np.isfinite(grid[..., 4])
    kinds = (
        np.isfinite(grid[..., 3]) & bounds,
        (grid[..., 4] == 1) & bounds,
        exists & np.isnan(grid[..., :4]).all(axis=-1),
        ~exists,
    )
    for chosen, (label, look) in zip(kinds, _MARKS.items(), strict=True):
        if chosen.any():
            ax.plot(
                *np.nonzero(chosen), linestyle="", color="0.3", markersize=4, label=label, **look
            )


def _interval_note(grids: Floats, has_numbers: bool) -> str:
    notes = []
    if (grids[..., 1] > 0).any():
        notes.append(
            f"{_EITHER_WAY}: the 95% interval is within this factor"
            if has_numbers
            else f"Every 95% interval is within a factor of {_factor(grids)}"
        )
    if has_numbers and np.isfinite(grids[..., 3]).any():
        notes.append("<: no failures, so a 95% upper bound")
    if has_numbers and (grids[..., 4] == 1).any():
        notes.append(">: a lower bound")
    return ". ".join(notes)
