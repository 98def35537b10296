"""The bit errors at one boundary between shared ranks, exactly, by order statistics.

Each side has m cells. Say that `up` of the lower level's are read above the cut, and `down` of the
upper level's below it. The chance that this happens with a gap that covers the voltages x to y is
f(x) g(y): f for the cells below the cut, and g for those above. Parity cells are read against the
middle of that gap.
"""

import math

import numpy as np

from flashsim.base.arrays import Floats
from flashsim.base.compiled import helper, kernel

_NEGLIGIBLE = 1e-10
_SPARE_EXCHANGES = 10


@helper
def _log_choices(cells: int, chosen: int) -> float:
    return math.lgamma(cells + 1) - math.lgamma(chosen + 1) - math.lgamma(cells - chosen + 1)


@helper
def _place_gap(log_f: Floats, log_g: Floats, starts: Floats, middles: Floats) -> float:
    """Fill `middles`, on a grid twice as fine, with the chance that the gap has its middle there.
    Returns the sum. Between grid points, both logarithms are taken as straight.
    """
    points, peak = len(log_f), -np.inf
    for i in range(points):
        peak = max(peak, log_f[i] + log_g[i])
    middles[:] = 0.0
    total = 0.0
    for i in range(points - 1):
        starts[i], here, there = 0.0, log_f[i] + log_g[i], log_f[i + 1] + log_g[i + 1]
        rise, step = log_f[i + 1] - log_f[i], abs(there - here)
        if max(here, there) > max(peak - 30, -700):
            mean = -math.expm1(-step) / step if step > 1e-9 else 1.0
            starts[i] = rise * mean * math.exp(max(here, there))
            total += starts[i]
    for i in range(points - 1):
        left, at_start = starts[i], (log_g[i] + log_g[i + 1]) / 2
        for j in range(i, points - 1):
            if left <= _NEGLIGIBLE * total:
                break
            further = starts[i] * math.exp(log_g[j + 1] - at_start) if j < points - 2 else 0.0
            middles[i + j] += left - further
            left = further
    return total


@helper
def _add_poisson(counts: Floats, start: int, weight: float, mean: float) -> None:
    """The last place of `counts` takes all that goes beyond it."""
    last, term, extra, placed = len(counts) - 1, math.exp(-mean), 0, 0.0
    while start + extra < last:
        counts[start + extra] += weight * term
        placed, extra = placed + term, extra + 1
        term *= mean / extra
    if placed < 0.99:
        counts[last] += weight * (1 - placed)
        return
    beyond = 0.0
    while term > 1e-9 * beyond:
        beyond, extra = beyond + term, extra + 1
        term *= mean / extra
    counts[last] += weight * beyond


@kernel
def boundary_errors(logs: Floats, parity: Floats, cells: int, surplus: int, limit: int) -> Floats:
    """[part, count] for counts up to `limit`, and then for all beyond: the chance of that many bit
    errors; and that chance times the data cells that crossed.

    `logs[side, level, point]` are the logarithms of the chances to lie below and above each point.
    `parity` is the mean number of parity errors for each middle. `surplus` is `up` less `down`.
    """
    points = logs.shape[2]
    result, counts = np.zeros((2, limit + 2)), np.empty(limit + 2)
    log_f, log_g = np.empty(points), np.empty(points)
    starts, middles = np.empty(points), np.empty(2 * points - 3)
    chance, found = 0.0, 0.0
    for pairs in range(min(limit // 2 + _SPARE_EXCHANGES, cells - abs(surplus)) + 1):
        up, down = pairs + max(surplus, 0), pairs + max(-surplus, 0)
        ways = _log_choices(cells, up) + _log_choices(cells, down)
        for i in range(points):
            log_f[i] = ways + (cells - up) * logs[0, 0, i] + down * logs[0, 1, i]
            log_g[i] = up * logs[1, 0, i] + (cells - down) * logs[1, 1, i]
        chance = _place_gap(log_f, log_g, starts, middles)
        found += chance
        counts[:] = 0.0
        for i in range(len(middles)):
            if middles[i] > 0:
                _add_poisson(counts, min(up + down, limit + 1), middles[i], parity[i])
        for power in range(2):
            for count in range(limit + 2):
                result[power, count] += counts[count] * (up + down) ** power
    if found < 0.5 or chance > 1e-4:  # What is missing lies beyond the last exchange.
        result[0, -1] += max(0.0, 1 - found)
        found = max(found, 1.0)
    return result / found


@kernel
def capped_sum(first: Floats, second: Floats) -> Floats:
    """The distribution of a sum of counts, row by row. The last place takes all beyond it."""
    result, last = np.zeros(first.shape), first.shape[1] - 1
    for row in range(len(first)):
        beyond = 0.0
        for i in range(last + 1):
            beyond += second[row, last - i]
            result[row, last] += first[row, i] * beyond
            if first[row, i] > 0:
                for j in range(last - i):
                    result[row, i + j] += first[row, i] * second[row, j]
    return result
