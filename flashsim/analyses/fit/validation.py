"""The fitted device in the simulator itself, at every measured point.

This is plain Monte Carlo: a rate is counted errors over cells, and a moment is the sample's. It
shares no approximation with the prediction, so a flaw in that shows as a miss here.
"""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flashsim.analyses.fit.points import BEST_OFFSETS, RATES, TAILS, Point
from flashsim.analyses.fit.prediction import Scheme, moved_references, rate_from, workload_of
from flashsim.base.arrays import Floats
from flashsim.channels import FlashChannel, Readout
from flashsim.config.presets import nested
from flashsim.device.noise import Noise
from flashsim.modulation import FixedLevels, SharedRanks

_PAGE_CELLS = 2**18  # As in a batch of the runner.
_MOST_PAGES = 128  # About a second for each condition.
_ERRORS_WANTED = 1000  # A rate is then good to 3%.
_FEWEST_ERRORS = 100  # With fewer, the count's error would pass the tolerance of a point.


def _cells_for(point: Point, expected: float, levels: int) -> float:
    """That show one error, or one cell of the point's tail."""
    if point.quantity in ("mean", "sd", "wordline_spread", *BEST_OFFSETS):
        return 0
    return (levels if point.quantity in TAILS else 1) / max(expected, 1e-30)


def simulate(
    values: Mapping[str, Any], scheme: Scheme, group: tuple[list[Point], Floats]
) -> Floats:
    """Takes points of one condition, with their values by the cell law, and gives simulated ones.
    They are NaN where too few errors could be counted, and for best offsets and the spread between
    wordlines, which a count does not give.
    """
    (points, expected), levels = group, scheme.levels
    condition, n = points[0].condition, levels * scheme.cells_per_rank
    needs = [
        _cells_for(point, value, levels) for point, value in zip(points, expected, strict=True)
    ]
    reachable = [need for need in needs if need * _FEWEST_ERRORS <= _MOST_PAGES * _PAGE_CELLS]
    pages = int(
        np.clip(max(reachable, default=0) * _ERRORS_WANTED / _PAGE_CELLS + 1, 1, _MOST_PAGES)
    )
    settings = {**values, "pe_cycles": condition.pe_cycles}
    if condition.read == "fixed":
        settings["sensing.read"] = "fixed"
    is_ranked = condition.scheme == "multipermutation"
    modulation = (SharedRanks if is_ranked else FixedLevels)(n, levels)
    channel, workload = FlashChannel.parse(nested(settings)), workload_of(condition)
    link = channel.connect(modulation, workload)
    # Voltages are measured on a fine scale, whatever bins an ordinary read has.
    analogue = channel.sensing.model_copy(update={"retries": 0, "resolution": 0.0, "read": "fixed"})
    meter = channel.model_copy(update={"sensing": analogue}).connect(modulation, workload)

    counts, sums = np.zeros(levels**2), np.zeros((len(points), 3))
    moved = {i: np.zeros(levels**2) for i, point in enumerate(points) if point.offset}
    states = {p.part for p in points if p.quantity not in (*RATES, *BEST_OFFSETS)} - {None}
    for page in range(pages):
        noise = Noise(f"fit/{condition}/{page}", (max(1, _PAGE_CELLS // n), n))
        words = modulation.random_words(noise.shape[0], noise.stream("words"))
        written, reads = modulation.cell_levels(words), list[Readout]()
        if any(point.quantity in RATES for point in points):
            link.transmit(words, noise, reads.append)
            pairs = written * levels + modulation.cell_levels(reads[-1].readings)
            counts += np.bincount(pairs.ravel(), minlength=levels**2)
            for index, own in moved.items():
                references = moved_references(channel, levels, points[index])
                read = modulation.read(
                    np.asarray(reads[-1].voltages), references, noise.stream("ties")
                )
                own += np.bincount((written * levels + read).ravel(), minlength=levels**2)
        if states:
            meter.transmit(words, noise, reads.append)
            sensed = np.asarray(reads[-1].voltages)
            volts = {state: sensed[written == state] for state in states}
            is_pooled = [p.part or 0 for p in points if p.quantity == "share_between"]
            pooled = np.sort(sensed[written >= min(is_pooled, default=levels)])
            for index, point in enumerate(points):
                if point.quantity == "share_between":
                    inside = np.diff(np.searchsorted(pooled, [point.volts, point.end]))[0]
                    sums[index] += len(pooled), inside, inside
                elif point.quantity not in (*RATES, *BEST_OFFSETS) and point.part is not None:
                    sums[index] += _sums(volts[point.part], point)
    readings = [moved.get(index, counts).reshape(levels, levels) for index in range(len(points))]
    found = map(_value, points, sums, readings, itertools.repeat(scheme))
    return np.where([need in reachable for need in needs], list(found), np.nan)


def _sums(volts: NDArray[Any], point: Point) -> tuple[float, float, float]:
    if point.quantity.startswith("share"):
        volts = 1.0 * (
            volts < point.volts if point.quantity == "share_below" else volts > point.volts
        )
    return len(volts), float(volts.sum()), float((volts**2).sum())


def _value(point: Point, sums: Floats, readings: Floats, scheme: Scheme) -> float:
    if point.quantity in RATES:
        return rate_from(readings / readings.sum(), point, scheme)
    if not sums[0]:
        return np.nan
    mean, square = sums[1:] / sums[0]
    return float(np.sqrt(square - mean**2) if point.quantity == "sd" else mean)
