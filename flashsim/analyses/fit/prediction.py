"""What a device would show at the measured points, from its cell law.

A rate is sum_(x, y) P(level x is read as y) cost(x, y) / levels, with the cost in wrong bits or
wrong cells. Shared ranks are read by order statistics. The spread between wordlines is integrated
by three-point Gauss-Hermite quadrature, which assumes that it is small. A best offset is the
voltage with the fewest errors at a boundary, less the fixed reference there.
"""

import functools
import itertools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from flashsim.analyses.fit.points import BEST_OFFSETS, RATES, TAILS, Point
from flashsim.base.arrays import Floats
from flashsim.channels import FlashChannel, Workload
from flashsim.channels.law.accuracy import ROUGH, Detail
from flashsim.channels.law.cell_law import LAW_REACH, CellLaw
from flashsim.channels.law.line_sampling import measure_laws
from flashsim.config.presets import nested
from flashsim.device.variation import DRAWS
from flashsim.formats.measurements import Condition
from flashsim.modulation import FixedLevels
from flashsim.modulation.labels import bit_distances, page_bits, reflected

_NODES, _WEIGHTS = np.array([-np.sqrt(3), 0, np.sqrt(3)]), np.array([1, 4, 1]) / 6  # Gauss-Hermite.
_VALLEY_POWER = 10  # The weights then span a few bins of a rough law.


class Scheme(NamedTuple):
    """The levels of the chip, and the cells in a rank where it is read by ranks."""

    levels: int
    cells_per_rank: int
    labels: tuple[int, ...] = ()  # Of the levels, unless they are the reflected code.


def workload_of(condition: Condition) -> Workload:
    retention, temperature = f"{condition.hours} h", f"{condition.celsius} C"
    return _workload(retention, temperature, condition.reads)


@functools.cache
def _workload(retention: str, temperature: str, reads: float) -> Workload:
    return Workload.parse({"retention": retention, "temperature": temperature, "reads": reads})


def rate_from(readings: Floats, point: Point, scheme: Scheme) -> float:
    """`readings[level, level read]` holds shares of all cells."""
    if point.part is not None and point.quantity == "cell_error_rate":
        return float(
            readings[: point.part, point.part :].sum() + readings[point.part :, : point.part].sum()
        )
    is_own = scheme.labels and point.condition.scheme == "mlc"
    labels = np.array(scheme.labels) if is_own else reflected(scheme.levels)
    if point.page is not None:
        return float((readings * bit_distances(page_bits(labels, point.page))).sum())
    costs = bit_distances(labels) / (scheme.levels - 1).bit_length()
    return float((readings * (costs if point.quantity == "rber" else costs > 0)).sum())


def moved_references(channel: FlashChannel, levels: int, point: Point) -> Floats:
    is_moved = (np.arange(1, levels) == point.part) | (point.part is None)
    return np.sort(channel.reference_volts(levels) + (point.offset or 0) * is_moved)


def _ranked_readings(law: CellLaw, channel: FlashChannel, scheme: Scheme) -> Floats:
    """At a boundary, k pairs change places if the k-th highest cell from below it lies above the
    k-th lowest from above it. Cells in one bin tie, as if they were spread evenly across it.
    """
    levels, sensing = scheme.levels, channel.sensing
    cuts = sensing.bin_cuts(channel.reference_volts(levels), law.edges[0], law.edges[-1])
    below = law.between(law.edges[::3] if cuts is None else cuts[1]).cumsum(axis=1)
    ends = np.pad(below, ((0, 0), (1, 0)))
    readings = np.zeros((levels, levels))
    for boundary in range(1, levels):
        lower, upper = ends[:boundary].mean(axis=0), ends[boundary:].mean(axis=0)
        counts = np.array([boundary, levels - boundary]) * scheme.cells_per_rank
        # Steps that are even in the log-odds of the share below, where the two groups overlap.
        share = (counts[0] * lower + counts[1] * upper) / counts.sum()
        misplaced = (counts[0] * (1 - lower) + counts[1] * upper).min()
        k = np.arange(1, min(*counts, 4 + int(misplaced + 3 * misplaced**0.5)) + 1)[:, None]
        reach = np.geomspace(1e-7, min(1, 3 * len(k) / counts.sum()), 40)
        places = np.unique(np.clip(boundary / levels + np.concatenate([-reach, reach]), 0, 1))
        lower, upper = (np.clip(np.interp(places, share, side), 0, 1) for side in (lower, upper))
        lowest_upper = np.diff(special.betainc(k, counts[1] + 1 - k, upper), prepend=0)
        passed = special.betainc(k, counts[0] + 1 - k, 1 - lower)
        passed[:, 1:] = (passed[:, 1:] + passed[:, :-1]) / 2
        exchanged = (lowest_upper * passed).sum() / counts.sum()
        readings[boundary - 1, boundary] = readings[boundary, boundary - 1] = exchanged
    return readings


def _value(
    law: CellLaw, point: Point, readings: Callable[[CellLaw, Point], Floats], scheme: Scheme
) -> float:
    if point.quantity in ("mean", "sd"):
        return float(law.moments()[point.quantity == "sd"][point.part])
    if point.quantity == "share_between":
        return float(law.between(np.array([point.volts, point.end]))[point.part :, 1].mean())
    if point.quantity in TAILS:
        tail = law.below if point.quantity == "share_below" else law.above
        return float(tail(np.array(point.volts))[point.part])
    read = Point(point.condition, "", point.part if point.offset else None, 0, offset=point.offset)
    return rate_from(readings(law, read), point, scheme)


def _readings(channel: FlashChannel, scheme: Scheme, law: CellLaw, point: Point) -> Floats:
    if point.condition.scheme == "multipermutation":
        return _ranked_readings(law, channel, scheme)
    is_fixed = point.condition.read == "fixed"
    references = (
        moved_references(channel, scheme.levels, point) if is_fixed else law.best_references()
    )
    return law.readings(references) / scheme.levels


_laws: dict[str, CellLaw] = {}

LawAt = Callable[..., CellLaw]
"""Takes a wordline's draws by their keys in `Variation`, and averages over those left out."""


def _law(
    channel: FlashChannel, condition: Condition, levels: int, detail: Detail, **draws: float
) -> CellLaw:
    """Most parameters leave most laws as they were, so they are kept."""
    worn = channel.model_copy(update={"pe_cycles": condition.pe_cycles})
    modulation, workload = FixedLevels(levels, levels), workload_of(condition)
    wordline = {DRAWS[name]: z for name, z in draws.items() if getattr(channel.variation, name)}
    key = repr((worn.influence(modulation, workload), detail, sorted(wordline.items())))
    if key not in _laws:
        if len(_laws) >= 400:
            _laws.clear()
        _laws[key] = next(measure_laws(worn.timeline(modulation, workload), detail, wordline))
    return _laws[key]


def _valley_centres(law: CellLaw) -> Floats:
    """[boundary]: the mean voltage, weighted by errors^-p. It lies near the best one, and unlike
    that it does not jitter with a rough law's grid, which would swamp the search's derivatives.
    """
    errors = np.maximum(law.above(law.edges)[:-1] + law.below(law.edges)[1:], LAW_REACH)
    weights = (errors.min(axis=1, keepdims=True) / errors) ** _VALLEY_POWER
    return np.asarray(weights @ law.edges / weights.sum(axis=1))


def _best_offsets(
    channel: FlashChannel, levels: int, detail: Detail, law_at: LawAt
) -> dict[str, Floats]:
    """[boundary], for each of `BEST_OFFSETS`. A wordline's offset moves its best references by as
    much, and its leakage nearly in proportion to the draw. Its noise widens the states on both
    sides of a boundary, which is taken to leave the best reference where it was.
    """

    def best(leakage: float) -> Floats:
        law = law_at(offset=0.0, noise=0.0, leakage=leakage)
        return _valley_centres(law) if detail == ROUGH else law.best_voltages()

    each = np.array([best(z) for z in (_NODES if channel.variation.leakage else 0 * _NODES)])
    mean = _WEIGHTS @ each
    variance = _WEIGHTS @ (each - mean) ** 2 + channel.variation.offset**2
    return {"best_offset": mean - channel.reference_volts(levels), "best_offset_sd": variance**0.5}


def _sees_all_wordlines(point: Point) -> bool:
    """Whether wordlines' offsets blur it. Best references follow them, and ranks ignore them."""
    if point.quantity in RATES:
        return point.condition.read == "fixed" and point.condition.scheme == "mlc"
    return point.quantity != "wordline_spread"


def predict(
    values: Mapping[str, Any], points: list[Point], scheme: Scheme, detail: Detail
) -> Floats:
    """A rough prediction leaves out the spread between wordlines, save where that is asked for."""
    channel = FlashChannel.parse(nested(values))
    predicted = np.empty(len(points))
    readings = functools.cache(functools.partial(_readings, channel, scheme))
    best_offsets = functools.cache(functools.partial(_best_offsets, channel, scheme.levels, detail))
    by_condition = sorted(range(len(points)), key=lambda index: points[index].condition)
    for condition, indices in itertools.groupby(
        by_condition, lambda index: points[index].condition
    ):
        law_at = functools.cache(functools.partial(_law, channel, condition, scheme.levels, detail))
        for index in indices:
            point = points[index]
            if point.quantity in BEST_OFFSETS:
                predicted[index] = best_offsets(law_at)[point.quantity][(point.part or 0) - 1]
                continue
            asks_spread = point.quantity == "wordline_spread"
            held = {} if detail != ROUGH and _sees_all_wordlines(point) else {"offset": 0.0}
            if channel.variation.noise and (asks_spread or detail != ROUGH):
                laws = (law_at(noise=z, **held) for z in _NODES)
                each = np.array([_value(law, point, readings, scheme) for law in laws])
                logs = np.log(np.maximum(each, 1e-300))
                predicted[index] = (
                    np.sqrt(np.cov(logs, aweights=_WEIGHTS, ddof=0))
                    if asks_spread
                    else _WEIGHTS @ each
                )
            elif asks_spread:
                predicted[index] = 0
            else:
                predicted[index] = _value(law_at(noise=0.0, **held), point, readings, scheme)
    return predicted
