"""Figures of stored runs: curves, in panels where one frame would be crowded, or heat maps."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from flashsim.base.errors import InputError
from flashsim.figures import frames, style
from flashsim.figures.arranging import (
    Abscissa,
    Curve,
    Panel,
    abscissa,
    arrange,
    default_x,
    noting_undetected,
)
from flashsim.figures.curves import (
    FOOT,
    Line,
    bound_look,
    draw_curves,
    lower_bound_look,
    unknown_look,
)
from flashsim.figures.finish import Finish
from flashsim.figures.heat_map import draw_heat_maps
from flashsim.figures.lettering import as_label, wrapped
from flashsim.figures.series import (
    RATES,
    WITH_INTERVALS,
    Record,
    Selection,
    heights,
    shown,
    why_unknown,
)
from flashsim.figures.titles import title_of
from flashsim.store.layout import Axis, Layout

_MAX_PANELS = 12
_MAX_HURRIED_PANELS = 3  # Each takes a fifth of a second to draw and save.
_MAX_ASKED_PANELS = 64
_FACES = (None, "white", "0.7", "0.2")  # With the dashes, as a bound or a lone point has no line.
_KEY = {"color": "0.3", "marker": "o", "markersize": 4}


@style.safe_settings()
def draw(
    layouts: Sequence[Layout],
    ax: Axes | None,
    x: str | None,
    y: str,
    *,
    panel: Sequence[str] = (),
    where: Mapping[str, Any] | None = None,
    width: str | float | None = None,
    height: str | float | None = None,
    math: bool = False,
    in_a_hurry: bool = False,
    finish: Finish | None = None,
) -> Figure:
    finish = finish or Finish()
    if ax is not None and (panel or width or height):
        raise InputError("panels and a size are for a new figure, so they do not go with ax")
    size = frames.Size.given(width, height)
    most_panels = _MAX_HURRIED_PANELS if in_a_hurry else _MAX_PANELS
    selection = Selection(layouts, where)
    selection.require_column(y)
    numbers = [v for v in selection.variables if v.is_numeric(selection.records)]
    is_grid = len(numbers) == len(selection.variables) == 2 and len(selection.runs) == 1
    if is_grid and x is None and not panel:
        finish.require_no_curves()
        return draw_heat_maps(selection, ax, y, size, math, most_panels, finish)
    along = abscissa(selection, x or default_x(selection))
    every = arrange(selection, along, panel, one_frame=ax is not None)
    if y in ("failure_rate", "uber"):
        every = noting_undetected(every)
    panels = frames.spread(every, _MAX_ASKED_PANELS if panel else most_panels)
    if ax is not None:
        _draw_panels([ax], panels, along, y, math, finish, columns=1, points=None)
        frames.add_title(ax, selection.shared())
        ax.legend(fontsize=8)
        owner = ax.get_figure(root=True)
        assert owner is not None
        return owner
    figure, axes, columns = frames.panel_grid(len(panels), size, aspect=0.68)
    _draw_panels(axes, panels, along, y, math, finish, columns, figure.points)
    heading = selection.shared() if finish.title is None else finish.title
    note = frames.some_panels(len(panels), len(every))
    frames.add_heading(figure, heading, note, math=math and finish.title is not None)
    figure.legend_place = finish.legend
    figure.gather_legend()
    return figure


def _draw_panels(
    axes: list[Axes],
    panels: list[Panel],
    x: Abscissa,
    y: str,
    math: bool,
    finish: Finish,
    columns: int,
    points: float | None,
) -> None:
    """All panels have the same limits. `points` is None on the user's own axes."""
    records = [record for panel in panels for curve in panel.curves for record in curve.records]
    labels = _categories(records, x)
    if finish.xscale and (labels is not None or x.axis is None):
        raise InputError("--xscale: the x axis holds names, and has no scale")
    if finish.xscale and x.axis:
        _require_scalable("--xscale", finish.xscale, [r.row[x.axis.column] for r in records])
        x = x._replace(axis=x.axis._replace(log=finish.xscale == "log"))
    if y not in RATES:
        _require_scalable("--yscale", finish.yscale, [r.row.get(y) for r in records], zeros=False)
    is_log = finish.yscale == "log" if finish.yscale else y in RATES
    lines = [
        [_line(c, i, len(p.curves), x, y, labels, math, points) for i, c in enumerate(p.curves)]
        for p in panels
    ]
    every = [line for own in lines for line in own]
    has_foot = any(line.unknown.any() for line in every)
    size = frames.size_of(axes[0])
    nested = False
    for index, (ax, panel, own) in enumerate(zip(axes, panels, lines, strict=True)):
        chosen = _limits_chosen(ax)
        _scale_x(ax, x, records, labels, landmarks=len(axes) == 1, inches=size[0])
        _scale_y(ax, is_log, every, has_foot)
        in_points = (72 * size[0], 72 * size[1])
        nested |= draw_curves(ax, own, labels is None, in_points, finish.most_decades)
        # Left to scale itself, so that a curve which the user adds is not cut off.
        ax.update_datalim(ax.viewLim.get_points())
        ax.margins(0)
        ax.autoscale()
        ax.set(**chosen)
        if has_foot:
            ax.add_artist(Rectangle((0, 0), 1, FOOT, color="0.93", lw=0, transform=ax.transAxes))
        if all(line.unknown.all() for line in own):
            style.say_empty(
                ax, why_unknown((r for c in panel.curves for r in c.records), y), points
            )
        if panel.title:
            text_size = min(points or 9, 9)
            title = wrapped(as_label(panel.title, math), size[0], text_size)
            ax.set_title(title, fontsize=text_size)
        style.add_grid(ax)
        style.thin_ticks(ax)
        is_lowest, is_first = index + columns >= len(axes), index % columns == 0
        ax.tick_params(which="both", labelbottom=is_lowest, labelleft=is_first)
        for side, is_outer, text, given, room in (
            (ax.xaxis, is_lowest, _x_title(x), finish.xlabel, size[0]),
            (ax.yaxis, is_first, title_of(Axis(y, y)), finish.ylabel, size[1]),
        ):
            if is_outer:
                label = as_label(text) if given is None else as_label(given, math)
                side.set_label_text(wrapped(label, 1.1 * room, points or 10), size=points)
    _explain_marks(axes[0], every, records, x, y, nested)


def _require_scalable(option: str, scale: str | None, given: list[Any], zeros: bool = True) -> None:
    """A logarithmic x axis keeps room for 0. Nothing else may drop off a figure."""
    values = [value for value in given if value is not None]
    least, most = min(values, default=1), max(values, default=1)
    if scale == "log" and (least < 0 or most == 0 or (least == 0 and not zeros)):
        raise InputError(f"{option}: a logarithmic axis cannot show {least:g}")


def _limits_chosen(ax: Axes) -> dict[str, Any]:
    """Those that the user has set on their own axes."""
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    is_free = {"xlim": ax.get_autoscalex_on(), "ylim": ax.get_autoscaley_on()}
    return {name: ends for name, ends in limits.items() if not is_free[name]}


def _x_title(x: Abscissa) -> str:
    if x.axis is None:
        return "Code"
    if x.along and len(x.along.axes) > 1 and x.axis in x.along.axes:
        return ", ".join(x.along.names)
    return title_of(x.axis)


def _x_value(record: Record, x: Abscissa) -> Any:
    """Keys that move together are shown together, so that none changes unseen."""
    if x.along and len(x.along.axes) > 1 and x.axis in x.along.axes:
        pairs = zip(x.along.value(record), x.along.axes, strict=True)
        return ", ".join(shown(value, axis.unit) for value, axis in pairs)
    return record.row[x.axis.column] if x.axis else ""


def _categories(records: list[Record], x: Abscissa) -> list[Any] | None:
    values = list(dict.fromkeys(_x_value(record, x) for record in records))
    return values if any(isinstance(value, str) for value in values) else None


def _line(
    curve: Curve,
    index: int,
    count: int,
    x: Abscissa,
    y: str,
    labels: list[Any] | None,
    math: bool,
    points: float | None,
) -> Line:
    values = [_x_value(record, x) for record in curve.records]
    if labels is not None:  # Side by side, so that their bars do not overlap.
        values = [labels.index(value) + 0.7 * ((index + 0.5) / count - 0.5) for value in values]
    pairs = zip(values, curve.records, strict=True)
    rows = [(value, *heights(r, y), r.entry.is_lower_bound(y)) for value, r in pairs]
    table = np.array(rows, float).reshape(-1, 6)
    table = table[np.isfinite(table[:, 0])]
    look = style.line_style(curve.colour, curve.dashes)
    if labels is not None and curve.dashes:  # There is no line to tell them apart.
        look["marker"] = style.line_style(curve.colour + 3 * curve.dashes)["marker"]
    if face := _FACES[curve.dashes % len(_FACES)]:
        look["markerfacecolor"] = face
    if points == frames.PRINT_POINTS:
        look |= {"markersize": 3.6, "linewidth": 1.0}
    return Line(as_label(curve.label, math), look, *table[np.argsort(table[:, 0], kind="stable")].T)


def _scale_x(
    ax: Axes,
    x: Abscissa,
    records: list[Record],
    labels: list[Any] | None,
    landmarks: bool,
    inches: float,
) -> None:
    if labels is not None:
        places = frames.spread(range(len(labels)), max(2, int(inches / 0.5)))
        unit = x.axis.unit if x.axis else ""
        texts = [wrapped(as_label(shown(labels[i], unit)), inches / len(places), 9) for i in places]
        ax.set_xticks(places if x.axis else [], texts if x.axis else [])
        ax.set_xlim(-0.5, len(labels) - 0.5)
        return
    assert x.axis is not None
    if values := [v for record in records if (v := record.row[x.axis.column]) is not None]:
        # Points without a number give the axis no extent of their own.
        ax.update_datalim([(min(values), 1), (max(values), 1)], updatey=False)
        ax.set_xmargin(0.07)
        style.scale_x(ax, x.axis, values, landmarks)
        ax.autoscale(axis="x")
        ax.set_xlim(ax.get_xlim())


def _scale_y(ax: Axes, is_log: bool, lines: list[Line], has_foot: bool) -> None:
    drawn = np.concatenate(
        [[*line.values, *line.lows, *line.highs, *line.bounds] for line in lines]
    )
    drawn = drawn[np.isfinite(drawn)]
    if not len(drawn):
        ax.set(ylim=(0, 1), yticks=[])
        return
    ends = np.log10(drawn[drawn > 0]) if is_log else drawn
    low, high = ends.min(), ends.max()
    # Over less than a decade, a log axis might have no labelled tick.
    slack = max(0, 1.05 - (high - low)) / 2 if is_log else (high == low) * (abs(low) or 1) / 10
    extent = high - low + 2 * slack
    has_arrows = any(np.isfinite(line.bounds).any() for line in lines)
    above = 0.05 + 0.03 * any(line.are_lower_bounds.any() for line in lines)
    limits = np.array(
        [low - slack - extent * (0.05 + 0.06 * has_arrows), high + slack + extent * above]
    )
    if is_log:
        limits -= max(0, limits[1] - max(0.05 * extent, high + 0.05 * extent))  # Not far above 1.
    limits[0] -= has_foot * np.ptp(limits) * FOOT / (1 - FOOT)
    ax.set_ylim(*(10**limits if is_log else limits))
    if is_log:
        ax.set_yscale("log")


def _explain_marks(
    ax: Axes, lines: list[Line], records: list[Record], x: Abscissa, y: str, nested: bool
) -> None:
    """Entries for the legend. They are on the axes, so that a legend of the user's has them too."""
    blank = {"linestyle": ""}
    unknown = sum(int(line.unknown.sum()) for line in lines)
    unplaced = len(records) - sum(len(line.places) for line in lines)
    has_values = any(np.isfinite(line.values).any() for line in lines)
    band = {"color": "0.3", "alpha": 0.25, "linewidth": 6, "solid_capstyle": "butt"}
    what = "errors" if y == "rber" else "failures" if y != "undetected_rate" else "such failures"
    notes: list[tuple[object, str, dict[str, Any]]] = [
        (has_values and y in WITH_INTERVALS, "bands and bars: 95% intervals", band),
        (has_values and y == "cell_error_rate", "no interval is kept for this rate", blank),
        (
            any(np.isfinite(line.bounds).any() for line in lines),
            f"no {what}: 95% upper bound",
            bound_look(_KEY),
        ),
        (
            any(line.are_lower_bounds.any() for line in lines),
            "a lower bound: the true rate may be higher",
            lower_bound_look(_KEY, is_key=True),
        ),
        (unknown, "no estimate (in the grey strip)", unknown_look(_KEY)),
        (unplaced, f"{unplaced} points have no {x.axis and x.axis.key}: not drawn", blank),
        (nested, "coinciding markers are nested", blank),
    ]
    for applies, text, look in notes:
        if applies and text not in ax.get_legend_handles_labels()[1]:
            ax.plot([], [], label=text, **look)
