"""Curves on one axes. No row is dropped or hidden, and a bound is never drawn as a rate."""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from flashsim.base.arrays import Floats, Mask
from flashsim.figures import style

FOOT = 0.07
"""The share of the axes' height that holds the marks of points without a number."""

_DENSE = 30  # A curve of more points than this has a marker on only some.
_TOUCHING_POINTS = 3.2  # Markers whose centres are closer than this hide each other.
_RING, _LARGEST_RING = 0.7, 3.5  # In markers: from one nested marker to the next, and at most.
# An interval's upper end over its lower one. Four failures or fewer give more. A band to such a
# point would be a wedge, which looks like doubt about the whole stretch.
_WIDEST_BAND = 8
_ARROW = Path(
    [(0, -0.3), (0, -1), (-0.2, -0.72), (0, -1), (0.2, -0.72)],
    [Path.MOVETO, Path.LINETO, Path.MOVETO, Path.LINETO, Path.LINETO],
)


class Line(NamedTuple):
    """A curve's numbers in order of x; NaN where absent."""

    label: str
    look: dict[str, Any]
    places: Floats
    values: Floats
    lows: Floats
    highs: Floats
    bounds: Floats
    are_lower_bounds: Floats  # 1 where the value is one, and else 0.

    @property
    def unknown(self) -> Any:
        return np.isnan(self.values) & np.isnan(self.bounds)


@functools.cache
def bound_marker(marker: str) -> Path:
    """A code's own marker, with an arrow down from it."""
    shape = MarkerStyle(marker)
    outline = shape.get_path().transformed(shape.get_transform() + Affine2D().scale(0.5))
    return Path.make_compound_path(outline, _ARROW)


def bound_look(look: dict[str, Any]) -> dict[str, Any]:
    return {
        "color": look["color"],
        "marker": bound_marker(look["marker"]),
        "markersize": 4 * look["markersize"],
        "markerfacecolor": look.get("markerfacecolor", look["color"]),
        "markeredgewidth": 0.9,
        "linestyle": "",
    }


def lower_bound_look(look: dict[str, Any], is_key: bool = False) -> dict[str, Any]:
    """An arrow up, above the point's own marker. In a legend it stands alone, and so is centred."""
    vertices = -np.asarray(_ARROW.vertices) - [0, 0.65 * is_key]
    size = look["markersize"] * (2 if is_key else 4)
    return bound_look(look) | {"marker": Path(vertices, _ARROW.codes), "markersize": size}


def unknown_look(look: dict[str, Any]) -> dict[str, Any]:
    return {
        "color": look["color"],
        "marker": "x",
        "markersize": look["markersize"],
        "linestyle": "",
    }


def draw_curves(
    ax: Axes,
    curves: Sequence[Line],
    joined: bool,
    points: tuple[float, float],
    most_decades: float = math.inf,
) -> bool:
    """The axes' scales and limits are set, and it is about `points` large. Neighbours that are more
    than `most_decades` apart are not joined. Returns whether any markers had to be enlarged to be
    seen behind others.
    """
    to_points = ax.transScale + ax.transLimits
    spots = []
    for curve in curves:
        heights = np.where(np.isnan(curve.values), curve.bounds, curve.values)
        ordinary = np.where(curve.unknown, ax.get_ylim()[0], heights)
        spots.append(to_points.transform(np.column_stack([curve.places, ordinary])) * points)
    sizes, widths = _sizes(curves, spots), _widths(curves, spots)
    for index, (curve, size, width) in enumerate(zip(curves, sizes, widths, strict=True)):
        look, known = curve.look, np.isfinite(curve.values)
        joins = _joins(curve, most_decades) & joined
        marked = known & (size == 1)
        if len(known) > _DENSE and joined:  # Curves take turns, so those that coincide all show.
            stride = max(len(known) // 12, min(len(curves), len(known) // 3))
            turn = index * max(1, stride // len(curves))
            marked &= (np.arange(len(known)) % stride == turn % stride) | _lone(known, joins)
        gaps = np.flatnonzero(known[:-1] & known[1:] & ~joins & joined) + 1
        line: dict[str, Any] = look | {
            "linewidth": width * look["linewidth"],
            "linestyle": look["linestyle"] if joined else "",
            "markevery": np.insert(marked, gaps, False).tolist() or None,
        }
        ax.plot(*_parted(gaps, curve.places, curve.values), label=curve.label, **line)
        _draw_intervals(ax, curve, joins)
        foot = np.full(len(known), FOOT / 2)
        for chosen, heights, frame, marks in (
            (known & (size != 1), curve.values, ax.transData, look | {"linestyle": ""}),
            (np.isfinite(curve.bounds), curve.bounds, ax.transData, bound_look(look)),
            (
                known & (curve.are_lower_bounds > 0),
                curve.values,
                ax.transData,
                lower_bound_look(look),
            ),
            (curve.unknown, foot, ax.get_xaxis_transform(), unknown_look(look)),
        ):
            for factor in np.unique(size[chosen]):
                own = chosen & (size == factor)
                # It keeps the look that the legend shows, and lies behind the smaller ones.
                drawn: dict[str, Any] = marks | {"markersize": factor * marks["markersize"]}
                drawn["zorder"] = 2.5 if factor == 1 else 2 - factor / 100
                ax.plot(curve.places[own], heights[own], transform=frame, **drawn)
    return any((size > 1).any() for size in sizes)


def _joins(curve: Line, most_decades: float) -> Mask:
    """For each point but the last, whether a line may lead to the next."""
    before, after = curve.values[:-1], curve.values[1:]
    is_near = np.minimum(before, after) >= np.maximum(before, after) * 10.0**-most_decades
    return np.asarray(np.isfinite(before + after) & (is_near | (most_decades == math.inf)))


def _lone(chosen: Mask, joins: Mask) -> Mask:
    """Those of the chosen points that are joined to neither neighbour."""
    padded = np.pad(joins, 1)[: len(chosen) + 1]
    return chosen & ~padded[:-1] & ~padded[1:]


def _parted(gaps: Any, *columns: Floats) -> list[Floats]:
    """With a NaN before each of these places, at which Matplotlib breaks a line or a band."""
    return [np.insert(column, gaps, np.nan) for column in columns]


def _draw_intervals(ax: Axes, curve: Line, joins: Mask) -> None:
    """A band needs two joined points with narrow intervals. Any other point gets a bar."""
    is_narrow = curve.highs <= _WIDEST_BAND * curve.lows
    banded, colour = joins & is_narrow[:-1] & is_narrow[1:], curve.look["color"]
    if banded.any():
        lows = np.where(_lone(np.ones_like(is_narrow), banded), np.nan, curve.lows)
        band = _parted(np.flatnonzero(~banded) + 1, curve.places, lows, curve.highs)
        ax.fill_between(band[0], band[1], band[2], color=colour, alpha=0.18, linewidth=0)
    if (bars := _lone(np.isfinite(curve.lows), banded)).any():
        ends = (curve.places[bars], curve.lows[bars], curve.highs[bars])
        ax.vlines(*ends, color=colour, linewidth=curve.look["linewidth"])


def _sizes(curves: Sequence[Line], spots: list[Floats]) -> list[Floats]:
    """The factor on each marker's size. Those in one place nest, so that none has to move."""
    sizes = [np.ones(len(own)) for own in spots]
    columns: dict[float, list[tuple[float, int, int]]] = {}
    for index, (curve, own) in enumerate(zip(curves, spots, strict=True)):
        for point, (x, y) in enumerate(own.tolist()):
            if len(own) <= _DENSE or np.isnan(curve.values[point]):
                columns.setdefault(round(x, 1), []).append((y, index, point))
    for column in columns.values():
        column.sort()
        breaks = np.flatnonzero(np.diff([y for y, _, _ in column]) > _TOUCHING_POINTS) + 1
        for cluster in np.split(np.array(column)[:, 1:].astype(int), breaks):
            step = min(_RING, (_LARGEST_RING - 1) / max(1, len(cluster) - 1))
            for rank, (index, point) in enumerate(sorted(cluster.tolist(), reverse=True)):
                sizes[index][point] = 1 + rank * step
    return sizes


def _widths(curves: Sequence[Line], spots: list[Floats]) -> list[float]:
    """A line that later ones cover is drawn wider, so that its colour shows beside them."""

    def covers(lower: int, upper: int) -> bool:
        if not np.array_equal(curves[lower].places, curves[upper].places):
            return False
        known = np.isfinite(curves[lower].values)
        close = np.abs(spots[lower][:, 1] - spots[upper][:, 1]) < 1
        return bool(known.sum() > 1 and (close & np.isfinite(curves[upper].values))[known].all())

    count = min(len(curves), len(style.COLOURS) * 4)
    layers = [sum(covers(i, j) for j in range(i + 1, count)) for i in range(len(curves))]
    step = min(1.1, 3.3 / max(1, *layers))
    return [1 + step * above for above in layers]
