"""The bit errors at one boundary between shared ranks, by order statistics.

Each side has m cells, with the distribution functions A for the lower level and B for the upper.
Say that U of the lower level's are read above the cut, and D of the upper level's below it. Then
the highest cell below the cut lies under x, and the lowest above it over y, with the probability

    C(m, U) C(m, D) f(x) g(y),   f = A^(m - U) B^D,   g = (1 - A)^U (1 - B)^(m - D).

Parity cells are read against the middle of that gap, so their errors are a binomial count. It
assumes independent cells, which `dependence` bounds; and no ties, so binned sensing is refused.
"""

import math

import numpy as np

from flashsim.base.arrays import Floats, Ints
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
    """The logarithm of the binomial coefficient."""
    return math.lgamma(cells + 1) - math.lgamma(chosen + 1) - math.lgamma(cells - chosen + 1)


@helper
def _place_gap(
    log_f: Floats, log_g: Floats, centres: Floats, room: Floats, middles: Floats
) -> None:
    """Fill `middles` with the probability that the gap has its middle at each of the `centres`,
    which lie between the grid's points. Between points, both logarithms are taken as straight.
    `room[3, point]` is to work in.
    """
    points, peak = len(log_f), -np.inf
    for i in range(points):
        peak = max(peak, log_f[i] + log_g[i])
    starts, passes, ends = room[0], room[1], room[2]
    for i in range(points - 1):
        starts[i], here, there = 0.0, log_f[i] + log_g[i], log_f[i + 1] + log_g[i + 1]
        rise, step = log_f[i + 1] - log_f[i], abs(there - here)
        if max(here, there) > max(peak + _LOG_NEGLIGIBLE, -700):
            mean = -math.expm1(-step) / step if step > 1e-9 else 1.0
            starts[i] = rise * mean * math.exp(max(here, there))
        fall = log_g[i + 1] - log_g[i]
        passes[i], ends[i] = math.exp(fall), -math.expm1(fall) if i < points - 2 else 1.0
    least = math.exp(_LOG_NEGLIGIBLE / 4)  # For all its cells to stay away is far rarer still.
    for i in range(points - 1):
        reached, below = 1.0, min(i, points - 3)
        for j in range(i, points - 1 if starts[i] > 0 else i):
            if reached < least:
                break
            # A gap starts in the middle of its first step.
            passing = math.sqrt(passes[j]) if j == i else passes[j]
            ending = ends[j] / (1 + passing) if j == i < points - 2 else ends[j]
            mass, middle = starts[i] * reached * ending, (centres[i] + centres[j]) / 2
            reached *= passing
            while below < points - 3 and centres[below + 1] < middle:
                below += 1
            share = (middle - centres[below]) / max(centres[below + 1] - centres[below], 1e-300)
            middles[below] += mass * (1 - share)
            middles[below + 1] += mass * share


@kernel
def _gap_middles(logs: Floats, centres: Floats, cells: int, ups: Ints, downs: Ints) -> Floats:
    """[exchange, centre]: the probability of these U and D, with the gap's middle there."""
    points = logs.shape[2]
    log_f, log_g, room = np.empty(points), np.empty(points), np.empty((3, points))
    middles = np.zeros((len(ups), points - 1))
    for row in range(len(ups)):
        up, down = ups[row], downs[row]
        ways = _log_choices(cells, up) + _log_choices(cells, down)
        for i in range(points):
            log_f[i] = ways + (cells - up) * logs[0, 0, i] + down * logs[0, 1, i]
            log_g[i] = up * logs[1, 0, i] + (cells - down) * logs[1, 1, i]
        _place_gap(log_f, log_g, centres, room, middles[row])
    return middles


@kernel
def _binomials(cells: float, shares: Floats, last: int) -> Floats:
    """[0, centre, k] is P(k) for a Binomial(cells, share) count, and [1, centre, k] is k P(k).
    The `last` place takes all beyond it.
    """
    terms = np.zeros((2, len(shares), last + 1))
    for i, share in enumerate(shares):
        k = max(0, int(cells * share - 9 * math.sqrt(cells * share)))
        log_term = k * math.log(max(share, 1e-300)) + (cells - k) * math.log1p(-share)
        term = math.exp(_log_choices(cells, k) + log_term)
        while term > 1e-9 * terms[0, i, last] + 1e-290:
            terms[0, i, min(k, last)] += term
            terms[1, i, min(k, last)] += term * k
            term *= (cells - k) / (k + 1) * share / (1 - share)
            k += 1
    return terms


@kernel
def _by_total(masses: Floats, exchanged: Ints) -> Floats:
    """From [exchange, parity errors] to [their sum]. The last place takes all beyond it."""
    totals, last = np.zeros(masses.shape[1]), masses.shape[1] - 1
    for row in range(len(masses)):
        own, first = masses[row], min(exchanged[row], last)
        shifted = totals[first:last]
        for errors in range(len(shifted)):
            shifted[errors] += own[errors]
        for errors in range(len(shifted), len(own)):
            totals[last] += own[errors]
    return totals


def boundary_errors(
    logs: Floats,
    centres: Floats,
    parity: Floats,
    sizes: tuple[int, float],
    surplus: int,
    limit: int,
    with_means: bool = True,
) -> Floats:
    """[part, count], for counts of bit errors up to `limit`, and then for all beyond. Most callers
    need only the first part, which is five times as quick without the means.

    `logs[side, level, point]` are the logarithms of the probabilities to lie below and above each
    point. `parity[centre]` is the probability that a parity cell errs at that threshold.
    `sizes` are the data cells in a rank, and the parity cells in all. `surplus` is U - D.
    """
    (cells, parity_cells), last = sizes, limit + 1
    pairs = np.arange(min((limit - abs(surplus)) // 2 + _SPARE_EXCHANGES, cells - abs(surplus)) + 1)
    ups, downs = pairs + max(surplus, 0), pairs + max(-surplus, 0)
    middles = _gap_middles(logs, centres, cells, ups, downs)
    reached = middles.any(axis=0)
    middles, parity = middles[:, reached], parity[reached]
    extra, weighted = _binomials(parity_cells, parity, last)
    parts = [middles @ extra]  # Each is [exchange, parity errors].
    if with_means:
        usual_up, usual_down = (
            cells * np.exp((own[1:] + own[:-1])[reached] / 2) for own in (logs[1, 0], logs[0, 1])
        )
        parts += [
            middles * (ups[:, None] - usual_up) @ extra,
            middles * (downs[:, None] - usual_down) @ extra,
            middles @ (weighted - parity_cells * parity[:, None] * extra),
            middles @ weighted,
        ]
    result = np.array([_by_total(part, ups + downs) for part in parts])
    found = float(middles.sum())
    if found < 0.5 or middles[-1:].sum() > 1e-4:  # What is missing lies beyond the last exchange.
        result[PROBABILITY, -1] += max(0.0, 1 - found)
        found = max(found, 1.0)
    return np.asarray(result / found)
