"""Measurements as single numbers that a device can be asked for.

A point's miss is (g(model) - g(measured)) / tolerance. g is the logarithm for a rate or a width,
the normal quantile Phi^-1 for a tail's share, and the identity for a mean, so that misses of every
kind are roughly normal. A share counted among N cells adds its binomial error, by the delta method.
"""

import collections
from typing import NamedTuple

import numpy as np
from scipy import special

from flashsim.base.arrays import Floats
from flashsim.base.cautions import warn
from flashsim.base.errors import InputError
from flashsim.formats.measurements import Condition, Histogram, Measurements, Moments

RATES = ("rber", "cell_error_rate")
TAILS = ("share_below", "share_above")

_TAIL_SHARES = (1e-5, 1e-4, 1e-3, 1e-2, 0.1, 0.4)  # One for each decade, so that each weighs alike.
_FEWEST_IN_A_TAIL = 20  # Cells. The count is then good to about 20%.
_FEWEST_WORDLINES = 5  # Their spread is then good to about 35%.


class Point(NamedTuple):
    """One measured number, and the conditions under which the model must give it."""

    condition: Condition
    quantity: str  # One of `RATES` or `TAILS`, `mean`, `sd`, or `wordline_spread`.
    part: int | None  # A boundary from 1, a state from 0, or None for the whole cell.
    measured: float
    volts: float = 0.0  # Where a tail starts; for a mean, the state's standard deviation.
    cells: float = np.inf  # That a tail's share was counted among.


def moments_of(histogram: Histogram) -> Moments:
    mean = np.average(histogram.voltages, weights=histogram.counts)
    variance = np.average((histogram.voltages - mean) ** 2, weights=histogram.counts)
    condition, state, place = histogram.condition, histogram.state, histogram.place
    return Moments(condition, state, float(mean), float(np.sqrt(variance)), place)


def _tails(histogram: Histogram, width: float) -> list[Point]:
    """Shares beyond a few bin edges say what the bins do, and are blind to cut-off end bins."""
    total, points = histogram.counts.sum(), {}
    for quantity, sign in zip(TAILS, (1, -1), strict=True):
        edges = histogram.voltages[::sign] + sign * width / 2
        counts = histogram.counts[::sign].cumsum()
        # Shares that add up to 1 say nothing of how many cells there were.
        cells = total if (histogram.counts == np.round(histogram.counts)).all() else 1e6
        for share in _TAIL_SHARES:
            at = np.searchsorted(counts, total * max(share, _FEWEST_IN_A_TAIL / cells))
            if at < len(counts) and counts[at] <= 0.8 * total:
                points[quantity, at] = Point(
                    histogram.condition,
                    quantity,
                    histogram.state,
                    counts[at] / total,
                    edges[at],
                    cells,
                )
    if len(points) < 2:
        raise InputError(f"{histogram.place}: this histogram has too few cells or bins to fit to")
    return list(points.values())


def _rates(data: Measurements) -> list[Point]:
    points, by_wordline = [], collections.defaultdict(list)
    for rate in (rate for rate in data.error_rates if rate.value):
        if rate.wordline is None:
            points.append(Point(rate.condition, rate.kind, rate.boundary, rate.value))
        else:
            by_wordline[rate.condition, rate.kind, rate.boundary].append(rate.value)
    for (condition, kind, boundary), values in by_wordline.items():
        # A table of wordlines alone may have left out conditions that the other tables give.
        if condition != Condition() or not (points or data.moments or data.histograms):
            points.append(Point(condition, kind, boundary, float(np.mean(values))))
        if len(values) >= _FEWEST_WORDLINES and (spread := float(np.log(values).std(ddof=1))):
            points.append(Point(condition, "wordline_spread", None, spread))
    if zeros := [rate.place for rate in data.error_rates if not rate.value]:
        warn(f"{zeros[0]}: a rate of 0 has no ratio, so it is left out ({len(zeros)} in all)")
    return points


def points_of(data: Measurements) -> list[Point]:
    points = _rates(data)
    deviations = [moments.sd for moments in data.moments if moments.sd]
    means = [moments.mean for moments in data.moments if moments.mean is not None]
    usual = float(np.median(deviations) if deviations else np.ptp(means or [0]) / 50 or 1)
    for condition, state, mean, sd, _ in data.moments:
        # How cells are read makes no difference to the voltages that they show.
        condition = condition._replace(scheme="mlc", read="optimal")
        points += [Point(condition, "mean", state, mean, sd or usual)] if mean is not None else []
        points += [Point(condition, "sd", state, sd)] if sd else []
    steps = np.concatenate([[np.inf], *(np.diff(h.voltages) for h in data.histograms)])
    for histogram in (histogram for histogram in data.histograms if histogram.counts.any()):
        own = np.diff(histogram.voltages)
        points += _tails(histogram, float(own.min() if len(own) > 3 else steps.min()))
    return points


def _tolerance(point: Point) -> float:
    """The miss that counts as one unit, on the scale of `on_scale`. Each costs about a tenth of the
    error rate three standard deviations out.
    """
    if point.quantity in TAILS:
        z, share = special.ndtri(point.measured), point.measured
        sampling = np.sqrt(2 * np.pi * share * (1 - share) / point.cells) * np.exp(z**2 / 2)
        return float(np.hypot(0.04, sampling))
    return {"mean": 0.05 * point.volts, "sd": 0.015}.get(point.quantity, 0.1)


def on_scale(points: list[Point], values: Floats) -> Floats:
    """Values on the scale on which misses are added up, in units of the points' tolerances."""
    quantities = np.array([point.quantity for point in points])
    positive = np.maximum(values, 1e-40)
    scaled = np.where(
        np.isin(quantities, TAILS), special.ndtri(np.minimum(positive, 1 - 1e-15)), np.log(positive)
    )
    return np.asarray(
        np.where(quantities == "mean", values, scaled) / list(map(_tolerance, points))
    )
