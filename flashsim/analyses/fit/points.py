"""Measurements as single numbers that a device can be asked for.

A point's miss is (g(model) - g(measured)) / tolerance. g is the identity for a mean, and the
logarithm for a rate, a width or a tail's share, so that a miss is the ratio that judges the fit.

Every share of a tail has the same tolerance, however many cells it holds. Where the law does not
quite have the chip's shape, that error exceeds the error of counting. To weigh a share by its cells
would then put all of the miss into the far tails, which are what decides an error rate.

A count k has the variance k + (c k)^2, from chance and from the tolerance c. Its g is the one that
makes that variance 1, (2 / c) asinh(c sqrt(k)). So a count of 0 is evidence too.

A best offset x may be 0 or change its sign. Its g is asinh(x / f), which is a logarithm for large
offsets and linear below the floor f, a tenth of a state's standard deviation.
"""

import collections
from typing import NamedTuple

import numpy as np

from flashsim.analyses.fit.bins import edges_of
from flashsim.base.arrays import Floats
from flashsim.base.cautions import warn
from flashsim.base.errors import InputError
from flashsim.formats.measurements import BestOffset, Condition, ErrorRate, Histogram, Measurements

RATES = ("rber", "cell_error_rate")
TAILS = ("share_below", "share_above")
SHARES = (*TAILS, "share_between")
BEST_OFFSETS = ("best_offset", "best_offset_sd")

_TAIL_SHARES = (1e-5, 1e-4, 1e-3, 1e-2, 0.1, 0.4)  # One for each decade, so that each weighs alike.
_FEWEST_IN_A_TAIL = 20  # Cells. The count is then good to about 20%.
_FEWEST_WORDLINES = 5  # Their spread is then good to about 35%.
_BINS_FOR_A_STATE = 16  # Of a sweep without states, at most: about three for a standard deviation.
_RATE_TOLERANCE = 0.1
_OFFSET_FLOOR = 0.1  # Standard deviations. A reference this far off makes about 4% more errors.


class Point(NamedTuple):
    """One measured number, and the conditions under which the model must give it."""

    condition: Condition
    quantity: str  # Of `RATES`, `SHARES` or `BEST_OFFSETS`; `mean`, `sd` or `wordline_spread`.
    part: int | None  # A boundary from 1, a state from 0, or None for the whole cell.
    measured: float
    volts: float = 0.0  # Where a tail or a bin starts; for a mean or a best offset, a state's sd.
    cells: float = np.inf  # Or bits, that a rate or a bin's share was counted among.
    end: float = 0.0  # Of a bin, whose share is that of all states from `part` up.
    page: int | None = None
    offset: float | None = None  # Of the fixed references, or of that of the boundary `part`.

    @property
    def is_count(self) -> bool:
        return self.cells < np.inf


def _tails(histogram: Histogram, edges: Floats) -> list[Point]:
    """Shares beyond a few bin edges say what the bins do, and are blind to cut-off end bins."""
    total, cells, points = histogram.counts.sum(), histogram.cells, {}
    for quantity, sign, ends in zip(TAILS, (1, -1), (edges[1], edges[0, ::-1]), strict=True):
        counts = histogram.counts[::sign].cumsum()
        for share in _TAIL_SHARES:
            at = np.searchsorted(counts, total * max(share, _FEWEST_IN_A_TAIL / cells))
            if at < len(counts) and counts[at] <= 0.8 * total:
                found = histogram.state, counts[at] / total, ends[at]
                points[quantity, at] = Point(histogram.condition, quantity, *found)
    if len(points) < 2:
        raise InputError(f"{histogram.place}: this histogram has too few cells or bins to fit to")
    return list(points.values())


def _bins(histogram: Histogram, edges: Floats, states: range) -> list[Point]:
    """Of all states together. Their shares differ a little by chance, which would swamp a valley
    in any cumulative count, so each bin is a point. The end bins may be open, and are left out.
    """
    total, cells = histogram.counts.sum(), histogram.cells
    narrowest = (edges[1, -1] - edges[0, 0]) / len(states) / _BINS_FOR_A_STATE
    points, start, held = [], edges[1, 0], 0.0
    for end, count in zip(edges[1, 1:-1], histogram.counts[1:-1], strict=True):
        held += count / total
        if end - start >= narrowest * 0.999:
            found = states[0], held, start, cells, end
            points.append(Point(histogram.condition, "share_between", *found))
            start, held = end, 0.0
    return points


def _mean_of(rates: list[ErrorRate]) -> Point:
    """Counts are pooled."""
    first, values = rates[0], [rate.value for rate in rates]
    bits = np.array([rate.bits or np.inf for rate in rates])
    mean = np.average(values, weights=bits if bits.sum() < np.inf else None)
    where = first.condition, first.kind, first.boundary
    return Point(*where, float(mean), cells=bits.sum(), page=first.page, offset=first.offset)


def _spread(rates: list[ErrorRate]) -> float:
    """Of the logarithms, less what counting adds. Rates of 0 show that it is counting alone."""
    values = np.array([rate.value for rate in rates])
    if len(rates) < _FEWEST_WORDLINES or not values.all():
        return 0.0
    counting = np.mean(1 / values / [rate.bits or np.inf for rate in rates])
    variance = np.log(values).var(ddof=1)
    return float(np.sqrt(variance - counting)) if variance > 2 * counting else 0.0


def _rates(data: Measurements) -> list[Point]:
    groups = collections.defaultdict(list)
    for rate in data.error_rates:
        groups[rate.wordline is None, *rate[:3], rate.page, rate.offset].append(rate)
    has_others = data.moments or data.histograms or any(key[0] for key in groups)
    points, zeros = [], []
    for (is_whole_chip, *_), rates in groups.items():
        point = _mean_of(rates)
        if not point.measured and not point.is_count:
            zeros.append(rates[0].place)
        # A table of wordlines alone may have left out conditions that the other tables give.
        elif is_whole_chip or point.condition != Condition() or not has_others:
            points.append(point)
        if not is_whole_chip and (spread := _spread(rates)):
            points.append(Point(point.condition, "wordline_spread", None, spread))
    if zeros:
        warn(
            f"{zeros[0]}: a rate of 0 is left out ({len(zeros)} in all); with a column for the "
            "`bits` that were read, it would count"
        )
    return points


def _best_offsets(offsets: tuple[BestOffset, ...]) -> list[Point]:
    """Repeats give their mean, and enough wordlines give their spread as well."""
    groups: dict[tuple[Condition, str, int], dict[str | None, list[float]]] = {}
    for each in offsets:
        groups.setdefault(each[:3], {}).setdefault(each.wordline, []).append(each.value)
    points = []
    for (condition, kind, boundary), found in groups.items():
        each_wordline = [np.mean(own) for name, own in found.items() if name is not None]
        points.append(
            Point(condition, kind, boundary, float(np.mean(found.get(None, each_wordline))))
        )
        if len(each_wordline) >= _FEWEST_WORDLINES and np.ptp(each_wordline):
            spread = float(np.std(each_wordline, ddof=1))
            points.append(Point(condition, "best_offset_sd", boundary, spread))
    return points


def with_width(points: list[Point], sigma: float) -> list[Point]:
    """A best offset is judged beside the width of a state, which the initial guess gives."""
    return [p._replace(volts=sigma) if p.quantity == "best_offset" else p for p in points]


def points_of(data: Measurements, pooled_states: range) -> list[Point]:
    """`pooled_states` are those that a sweep without states holds."""
    points = _rates(data) + _best_offsets(data.best_offsets)
    deviations = [moments.sd for moments in data.moments if moments.sd]
    means = [moments.mean for moments in data.moments if moments.mean is not None]
    usual = float(np.median(deviations) if deviations else np.ptp(means or [0]) / 50 or 1)
    for condition, state, mean, sd, _ in data.moments:
        # How cells are read makes no difference to the voltages that they show.
        condition = condition._replace(scheme="mlc", read="optimal")
        points += [Point(condition, "mean", state, mean, sd or usual)] if mean is not None else []
        points += [Point(condition, "sd", state, sd)] if sd else []
    for histogram in data.histograms:
        edges, is_pooled = edges_of(histogram, data.histograms), histogram.state is None
        points += _bins(histogram, edges, pooled_states) if is_pooled else _tails(histogram, edges)
    return points


def _tolerance(point: Point) -> float:
    """The miss that counts as one unit, on the scale of `on_scale`. Each costs about a tenth of the
    error rate three standard deviations out.
    """
    return {"mean": 0.05 * point.volts, "sd": 0.015}.get(point.quantity, _RATE_TOLERANCE)


def ratio_scales(points: list[Point]) -> Floats:
    """What turns a miss, on the scale of `on_scale`, into a ratio's logarithm; 0 for a mean."""
    return np.array([_tolerance(point) * (point.quantity != "mean") for point in points])


def on_scale(points: list[Point], values: Floats) -> Floats:
    """Values on the scale on which misses are added up, in units of the points' tolerances."""
    quantities = np.array([point.quantity for point in points])
    positive = np.maximum(values, 1e-40)
    counted = positive * [point.cells if point.is_count else 0 for point in points]
    floors = [_OFFSET_FLOOR * p.volts if p.quantity == "best_offset" else 1 for p in points]
    scaled = np.select(
        [quantities == "mean", quantities == "best_offset", counted > 0],
        [
            values,
            np.arcsinh(values / floors),
            2 * np.arcsinh(_RATE_TOLERANCE * np.sqrt(counted)),
        ],
        np.log(positive),
    )
    return np.asarray(scaled / list(map(_tolerance, points)))
