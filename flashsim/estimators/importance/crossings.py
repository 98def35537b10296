"""Crossings: two ranks that change places, or one cell that passes a boundary.

A crossing's *closing* is its lower cell's grid point less its upper cell's, counted from the least
possible. A boundary stands in for the missing cell, at grid point 0. The crossing happens, as far
as the nominal voltages can tell, once the closing reaches a threshold.

With S(c) the probability of a closing of c or more, and the threshold T, a draw given c >= T would
have the density 1 / S(T) over the true one. In case the nominal voltages err, it may stop short at
T_i < T, with the share a_i:

    d(c) = sum_(i: T_i <= c) a_i / (1 + H(T) - H(T_i)) / S(min(c, T)),

where H(c) = sum_(k < c) P(k) / S(k) is the cumulative hazard. It takes two cells' closings to add.
Where they do not, draws are aimed badly, and `hidden_moves` withholds the estimate.
"""

import math
from typing import NamedTuple

import numpy as np

from flashsim.base.arrays import Floats, Ints, as_ints
from flashsim.base.compiled import helper, kernel
from flashsim.estimators.importance.response import Response

PAIR, DOWN, UP = range(3)
_UNREACHABLE = 1e-100  # The product of three such probabilities is still in range.
_SOFT_MOVES = (0.7, 1, 1.4, 2, 3)  # In ranks.
# A biased draw stops short of the threshold by up to this many standard deviations of the nominal
# voltage's error, with these probabilities. The last reaches back to no biased draw at all.
_SHORTFALLS = (1.5, 5.0, np.inf)
_SHORTFALL_SHARES = (0.6, 0.25, 0.15)  # Most go where the nominal voltage is right.


class Crossings(NamedTuple):
    """The tables are indexed by kind, by the level of the (upper) cell, and by closing."""

    modes: Ints
    spans: Ints  # Ranks between a pair's cells; 0 for a single cell.
    boundaries: Floats  # In grid points.
    furthest: Ints  # The largest closing that can be reached; -1 if there is no such crossing.
    survival: Floats  # The probability of this closing or more.
    hazard: Floats  # The sum, over smaller closings, of probability / survival.
    shortfalls: Ints


def plan_crossings(
    response: Response, references: Floats | None, reach: int, is_soft: bool
) -> Crossings:
    """Cells cross `references` if there are any, and otherwise each other, up to `reach` ranks.

    `references` has a row for falling cells and a row for rising ones. A decoder of voltages
    (`is_soft`) is misled by cells that go only half the way to another's level.
    """
    totals = response.tables.partial_sums[:, -1]
    levels, width = totals.shape
    moves = (1, 2) if references is not None else _SOFT_MOVES if is_soft else (1, 3)
    kinds = [(mode, far) for far in moves for mode in (DOWN, UP)]
    if references is None:
        kinds = [(PAIR, far) for far in range(1, reach + 1)] + kinds
    kinds = [(mode, far) for mode, far in kinds if far <= levels - 1]
    densities = np.zeros((len(kinds), levels, 2 * width - 1))
    boundaries = np.zeros((len(kinds), levels))
    for kind, (mode, far) in enumerate(kinds):
        whole, way = math.ceil(far), 1 if mode == UP else -1
        for level in range(levels - whole) if mode == UP else range(whole, levels):
            other = level + way * whole
            volts = (
                np.interp(level + way * far, np.arange(levels), response.centres)
                if references is None
                else references[int(mode == UP), other - (mode == UP)]
            )
            boundaries[kind, level] = (volts - response.lowest) / response.spacing
            if mode == PAIR:
                densities[kind, level] = np.convolve(totals[other], totals[level, ::-1])
            elif mode == DOWN:
                densities[kind, level, :width] = totals[level, ::-1]
            else:
                densities[kind, level, width - 1 :] = totals[level]
    survival = np.ascontiguousarray(np.cumsum(densities[..., ::-1], axis=2)[..., ::-1])
    densities /= np.maximum(survival, _UNREACHABLE**2)
    hazard = np.cumsum(densities, axis=2) - densities
    error = np.sqrt(2) * response.error / response.spacing
    return Crossings(
        as_ints([mode for mode, _ in kinds]),
        as_ints([far if mode == PAIR else 0 for mode, far in kinds]),
        boundaries,
        as_ints((survival > _UNREACHABLE).sum(axis=2) - 1),
        survival,
        hazard,
        as_ints(np.ceil(np.minimum(2 * width, error * np.array(_SHORTFALLS)))),
    )


@kernel
def thresholds_of(crossings: Crossings, levels: Ints, resting: Floats) -> tuple[Ints, Floats]:
    """By word, rank and kind: the closing that makes the crossing, and its probability.

    `resting` is each cell's voltage without noise, in grid points. It differs between words, as
    each has its own neighbour.
    """
    (words, n), kinds = levels.shape, len(crossings.modes)
    middle = crossings.survival.shape[2] // 2
    thresholds, masses = np.zeros((words, n, kinds), np.int64), np.zeros((words, n, kinds))
    for row in range(words):
        for slot in range(n):
            level = levels[row, slot]
            for kind in range(kinds):
                furthest, mode = crossings.furthest[kind, level], crossings.modes[kind]
                if furthest < 0:
                    continue
                upper, lower = resting[row, slot], resting[row, slot + crossings.spans[kind]]
                upper = crossings.boundaries[kind, level] if mode == UP else upper
                lower = crossings.boundaries[kind, level] if mode == DOWN else lower
                threshold = max(0.0, np.ceil(middle + upper - lower))
                if threshold <= furthest + crossings.shortfalls[1]:
                    thresholds[row, slot, kind] = reached = int(min(threshold, furthest))
                    masses[row, slot, kind] = crossings.survival[kind, level, reached]
    return thresholds, masses


@helper
def density_ratio(
    crossings: Crossings, kind: int, level: int, threshold: int, closing: int
) -> float:
    """A biased draw's density at this closing, over the true one.

    Beyond the threshold a biased draw keeps the true shape. Short of it, each decade of rarity gets
    the same share, in case the nominal voltages err.
    """
    total = 0.0
    for index in range(len(_SHORTFALL_SHARES)):
        start = max(0, threshold - crossings.shortfalls[index])
        if closing >= start:
            spread = crossings.hazard[kind, level, threshold] - crossings.hazard[kind, level, start]
            total += _SHORTFALL_SHARES[index] / (1 + spread)
    ratio: float = total / crossings.survival[kind, level, min(closing, threshold)]
    return ratio


@helper
def draw_closing(
    crossings: Crossings, kind: int, level: int, threshold: int, rng: np.random.Generator
) -> int:
    """A closing from the distribution that `density_ratio` describes."""
    left, index = rng.random() - _SHORTFALL_SHARES[0], 0
    while left >= 0 and index + 1 < len(_SHORTFALL_SHARES):
        index += 1
        left -= _SHORTFALL_SHARES[index]
    survival, hazard = crossings.survival[kind, level], crossings.hazard[kind, level]
    start = max(0, threshold - crossings.shortfalls[index])
    reached = hazard[start] + rng.random() * (1 + hazard[threshold] - hazard[start])
    short, rarity = reached < hazard[threshold], rng.random() * survival[threshold]
    low, high = (start, threshold - 1) if short else (threshold, len(survival) - 1)
    while low < high:
        middle = (low + high + 1) >> 1
        passed = hazard[middle] <= reached if short else survival[middle] > rarity
        low, high = (middle, high) if passed else (low, middle - 1)
    return int(low)
