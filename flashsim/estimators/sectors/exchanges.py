"""The bit errors at one boundary between shared ranks, by order statistics.

Each side has m cells, with the distribution functions A for the lower level and B for the upper.
Say that U of the lower level's are read above the cut, and D of the upper level's below it. Then
the highest cell below the cut lies under x, and the lowest above it over y, with the probability

    C(m, U) C(m, D) f(x) g(y),   f = A^(m - U) B^D,   g = (1 - A)^U (1 - B)^(m - D).

Parity cells are read against the middle of that gap, so their errors are a binomial count. It
assumes independent cells, and no ties.
"""

import math

import numpy as np

from flashsim.base.arrays import Floats
from flashsim.base.compiled import helper, kernel

# What `boundary_errors` gives for each count: its probability, and that times four conditional
# means. An *excess* is a count less what the threshold's place would lead one to expect.
PROBABILITY, UP_EXCESS, DOWN_EXCESS, PARITY_EXCESS, PARITY_ERRORS = range(5)

# A gap this much rarer than the usual one is left out. It takes a wide margin, as one stray cell
# moves the threshold a long way, and then many parity cells err.
_LOG_NEGLIGIBLE = -120.0
_SPARE_EXCHANGES = 10  # Beyond those that fail a sector by themselves. More add nothing to a tail.


@helper
def _log_choices(cells: float, chosen: int) -> float:
    return math.lgamma(cells + 1) - math.lgamma(chosen + 1) - math.lgamma(cells - chosen + 1)


@helper
def _place_gap(
    log_f: Floats, log_g: Floats, centres: Floats, starts: Floats, middles: Floats
) -> float:
    """Fill `middles` with the probability that the gap has its middle at each of the `centres`,
    which lie between the grid's points. Returns the sum. Between points, both logarithms are taken
    as straight. `starts` is room to work in.
    """
    points, peak = len(log_f), -np.inf
    for i in range(points):
        peak = max(peak, log_f[i] + log_g[i])
    middles[:] = 0.0
    total = 0.0
    for i in range(points - 1):
        starts[i], here, there = 0.0, log_f[i] + log_g[i], log_f[i + 1] + log_g[i + 1]
        rise, step = log_f[i + 1] - log_f[i], abs(there - here)
        if max(here, there) > max(peak + _LOG_NEGLIGIBLE, -700):
            mean = -math.expm1(-step) / step if step > 1e-9 else 1.0
            starts[i] = rise * mean * math.exp(max(here, there))
            total += starts[i]
    for i in range(points - 1):
        at_start, below = (log_g[i] + log_g[i + 1]) / 2, min(i, points - 3)
        for j in range(i, points - 1 if starts[i] > 0 else i):
            reached = 0.0 if j == i else log_g[j] - at_start
            if reached < _LOG_NEGLIGIBLE / 4:  # For all its cells to stay away is far rarer still.
                break
            fall = log_g[j + 1] - (at_start if j == i else log_g[j])
            ended = -math.expm1(fall) if j < points - 2 else 1.0
            mass, middle = starts[i] * math.exp(reached) * ended, (centres[i] + centres[j]) / 2
            while below < points - 3 and centres[below + 1] < middle:
                below += 1
            share = (middle - centres[below]) / max(centres[below + 1] - centres[below], 1e-300)
            middles[below] += mass * (1 - share)
            middles[below + 1] += mass * share
    return total


@helper
def _add_parity(
    result: Floats,
    start: int,
    weight: float,
    cells: float,
    share: float,
    excesses: tuple[float, float],
) -> None:
    """Add a Binomial(cells, share) count to `start` errors. The last place takes all beyond it."""
    last, mean, beyond = result.shape[1] - 1, cells * share, 0.0
    extra = max(0, int(mean - 9 * math.sqrt(mean)))
    log_term = extra * math.log(max(share, 1e-300)) + (cells - extra) * math.log1p(-share)
    term = math.exp(_log_choices(cells, extra) + log_term)
    while term > 1e-9 * beyond + 1e-290:
        place, mass = min(start + extra, last), weight * term
        result[PROBABILITY, place] += mass
        result[UP_EXCESS, place] += mass * excesses[0]
        result[DOWN_EXCESS, place] += mass * excesses[1]
        result[PARITY_EXCESS, place] += mass * (extra - mean)
        result[PARITY_ERRORS, place] += mass * extra
        beyond += term * (place == last)
        term *= (cells - extra) / (extra + 1) * share / (1 - share)
        extra += 1


@kernel
def boundary_errors(
    logs: Floats,
    centres: Floats,
    parity: Floats,
    sizes: tuple[int, float],
    surplus: int,
    limit: int,
) -> Floats:
    """[part, count], for counts of bit errors up to `limit`, and then for all beyond.

    `logs[side, level, point]` are the logarithms of the probabilities to lie below and above each
    point. `parity[centre]` is the probability that a parity cell errs at that threshold.
    `sizes` are the data cells in a rank, and the parity cells in all. `surplus` is U - D.
    """
    cells, parity_cells = sizes
    points = logs.shape[2]
    result = np.zeros((5, limit + 2))
    log_f, log_g = np.empty(points), np.empty(points)
    starts, middles = np.empty(points), np.empty(points - 1)
    usual_up = cells * np.exp((logs[1, 0, 1:] + logs[1, 0, :-1]) / 2)
    usual_down = cells * np.exp((logs[0, 1, 1:] + logs[0, 1, :-1]) / 2)
    latest, found = 0.0, 0.0
    most = min((limit - abs(surplus)) // 2 + _SPARE_EXCHANGES, cells - abs(surplus))
    for pairs in range(most + 1):
        up, down = pairs + max(surplus, 0), pairs + max(-surplus, 0)
        ways = _log_choices(cells, up) + _log_choices(cells, down)
        for i in range(points):
            log_f[i] = ways + (cells - up) * logs[0, 0, i] + down * logs[0, 1, i]
            log_g[i] = up * logs[1, 0, i] + (cells - down) * logs[1, 1, i]
        latest = _place_gap(log_f, log_g, centres, starts, middles)
        found += latest
        for i in range(len(middles)):
            if middles[i] > 0:
                excesses = up - usual_up[i], down - usual_down[i]
                _add_parity(result, up + down, middles[i], parity_cells, parity[i], excesses)
    if found < 0.5 or latest > 1e-4:  # What is missing lies beyond the last exchange.
        result[PROBABILITY, -1] += max(0.0, 1 - found)
        found = max(found, 1.0)
    return result / found
