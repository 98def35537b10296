"""Pushes: the ways in which noise is made to put cells out of place.

A push brings two ranks together until they cross, or takes one cell down or up past a boundary.
Its cells are drawn from their true distribution given that crossing, so whichever mix of noise
sources makes the crossing likeliest is the one that gets sampled. A word gets m pushes that do not
overlap. Dynamic programming sums over all such sets, which gives the exact density.
"""

from typing import NamedTuple

import numpy as np

from flashsim.base.arrays import Floats, Ints, as_ints
from flashsim.base.compiled import helper, kernel
from flashsim.runner.rare.response import Response, Tables, draw_latents

PAIR, DOWN, UP = range(3)
_PARTIAL_SHARE = 0.15
_UNREACHABLE = 1e-100
_CEILING = 1e150


class Pushes(NamedTuple):
    """Indexed by kind, then by the level of the (upper) cell.

    A push's *closing* is its lower cell's grid point less its upper cell's, counted from the least
    possible. A boundary stands in for the missing cell of a single push, at grid point 0.
    """

    modes: Ints
    spans: Ints  # Ranks between a pair's cells; 0 for a single cell.
    masses: Floats  # The true probability of the crossing.
    ratios: Floats  # By closing: the push's density over the true one.
    cumulative: Floats  # By closing: the push's distribution function.


def plan_pushes(response: Response, references: Floats | None, reach: int) -> Pushes:
    """Cells cross `references` if there are any, and otherwise each other, up to `reach` ranks."""
    totals = response.tables.partial_sums[:, -1]
    levels, width = totals.shape
    kinds = [(mode, far) for far in (1, 2 if references is not None else 3) for mode in (DOWN, UP)]
    if references is None:
        kinds = [(PAIR, far) for far in range(1, reach + 1)] + kinds
    kinds = [(mode, far) for mode, far in kinds if far < levels]
    shape = (len(kinds), levels, 2 * width - 1)
    masses, ratios, cumulative = np.zeros(shape[:2]), np.zeros(shape), np.zeros(shape)
    residuals = response.residuals
    slack = {
        PAIR: residuals - np.roll(residuals, len(residuals) // 2 + 1),
        DOWN: -residuals,
        UP: residuals,
    }
    slack = {mode: np.sort(samples) for mode, samples in slack.items()}
    closings = (np.arange(2 * width - 1) - (width - 1)) * response.spacing
    for kind, (mode, far) in enumerate(kinds):
        for level in range(levels - far) if mode == UP else range(far, levels):
            other, here = level + (far if mode == UP else -far), response.origins[level]
            boundary = response.centres[other]
            if references is not None:
                boundary = references[other - (mode == UP)]
            if mode == PAIR:
                density = np.convolve(totals[other], totals[level, ::-1])
                excess = closings + response.origins[other] - here
            elif mode == DOWN:
                density, excess = (
                    np.pad(totals[level, ::-1], (0, width - 1)),
                    closings + boundary - here,
                )
            else:
                density, excess = np.pad(totals[level], (width - 1, 0)), closings + here - boundary
            crossing = 1 - np.searchsorted(slack[mode], -excess) / len(residuals)
            if (mass := density @ crossing) > _UNREACHABLE:
                masses[kind, level] = mass
                ratios[kind, level] = _density_ratio(density, crossing, mass)
                cumulative[kind, level] = np.cumsum(density * ratios[kind, level])
    modes, spans = zip(*((mode, far if mode == PAIR else 0) for mode, far in kinds), strict=True)
    return Pushes(as_ints(modes), as_ints(spans), masses, ratios, cumulative)


def _density_ratio(density: Floats, crossing: Floats, mass: float) -> Floats:
    """Mostly the ratio that minimises the variance, the root of the chance of crossing. The rest
    is spread evenly over the decades of rarity on the way there, in case the nominal voltage errs.
    """
    full = np.sqrt(crossing)
    partial = 1 / np.maximum(np.cumsum(density[::-1])[::-1], mass)
    mixed = (1 - _PARTIAL_SHARE) * full / (density @ full) + _PARTIAL_SHARE * partial / (
        density @ partial
    )
    return np.asarray(mixed)


@helper
def _sum_over_sets(values: Floats, spans: Ints, sums: Floats) -> None:
    """`sums[s, m]`: over all sets of m disjoint pushes from rank s down, the product of values."""
    n, most = len(values), sums.shape[1] - 1
    sums[n].fill(0.0)
    sums[n, 0] = 1.0
    for slot in range(n - 1, -1, -1):
        for m in range(most + 1):
            sums[slot, m] = sums[slot + 1, m]
        for kind in range(len(spans)):
            value, beyond = min(values[slot, kind], _CEILING), slot + spans[kind] + 1
            if value > 0:
                for m in range(most):
                    sums[slot, m + 1] = min(_CEILING, sums[slot, m + 1] + value * sums[beyond, m])


@helper
def _upper_point(
    totals: Floats, level: int, other: int, shift: int, rng: np.random.Generator
) -> int:
    """A pair's upper grid point, given that the lower one is `shift` more."""
    first, last = max(0, -shift), totals.shape[1] - max(0, shift)
    left, chosen = 0.0, first
    for y in range(first, last):
        left += totals[level, y] * totals[other, y + shift]
    left *= rng.random()
    for y in range(first, last):
        if (weight := totals[level, y] * totals[other, y + shift]) > 0:
            left, chosen = left - weight, y
            if left <= 0:
                break
    return chosen


@helper
def _draw_closing(cumulative: Floats, rng: np.random.Generator) -> int:
    target, low, high = rng.random() * cumulative[-1], 0, len(cumulative) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if cumulative[middle] <= target else (low, middle)
    return low


@kernel
def apply_pushes(
    pushes: Pushes,
    tables: Tables,
    odds: Floats,
    levels: Ints,
    counts: Ints,
    latents: Floats,
    sums: Floats,
    rng: np.random.Generator,
) -> tuple[Floats, Ints]:
    """Redraw the latents of `counts[word]` pushes in each word, a set's chance being the product of
    its `odds`. Cells are in order from the top level down, and `sums` is scratch space.

    Returns each word's sum of those products for every m, and how many of each kind it got.
    """
    (words, n), kinds = levels.shape, len(pushes.modes)
    totals = tables.partial_sums[:, -1]
    values, norms = np.zeros((n, kinds)), np.empty((words, sums.shape[1]))
    made = np.zeros((words, kinds), np.int64)
    for row in range(words):
        changed = row == 0
        for slot in range(n):
            if row == 0 or levels[row, slot] != levels[row - 1, slot]:
                changed = True
                for kind in range(kinds):
                    values[slot, kind] = odds[kind, levels[row, slot]]
        if changed:
            _sum_over_sets(values, pushes.spans, sums)
        for m in range(sums.shape[1]):
            norms[row, m] = sums[0, m]
        slot, m = 0, counts[row] if sums[0, counts[row]] > 0 else 0
        while m > 0 and slot < n:
            left, kind = rng.random() * sums[slot, m] - sums[slot + 1, m], -1
            while left >= 0 and kind + 1 < kinds:
                kind += 1
                if values[slot, kind] > 0:
                    left -= values[slot, kind] * sums[slot + pushes.spans[kind] + 1, m - 1]
            if kind >= 0 and values[slot, kind] > 0:
                level, span = levels[row, slot], pushes.spans[kind]
                shift = _draw_closing(pushes.cumulative[kind, level], rng) - totals.shape[1] + 1
                y = (
                    abs(shift)
                    if span == 0
                    else _upper_point(totals, level, level - span, shift, rng)
                )
                for member in range(2 if span else 1):
                    cell_latents = latents[:, row, slot + member * span]
                    draw_latents(
                        tables, level - member * span, y + member * shift, cell_latents, rng
                    )
                made[row, kind] += 1
                slot, m = slot + span, m - 1
            slot += 1
    return norms, made


@kernel
def density_ratios(
    pushes: Pushes, odds: Floats, levels: Ints, points: Ints, norms: Floats
) -> Floats:
    """For each word and each m: the density of m pushes at these grid points, over the true one."""
    (words, n), kinds = levels.shape, len(pushes.modes)
    middle = pushes.ratios.shape[2] // 2
    values, sums = np.empty((n, kinds)), np.empty((n + 1, norms.shape[1]))
    ratios = np.ones(norms.shape)
    for row in range(words):
        for slot in range(n):
            level, y = levels[row, slot], points[row, slot]
            for kind in range(kinds):
                values[slot, kind] = odds[kind, level]
                if odds[kind, level] > 0:
                    lower = (
                        0 if pushes.modes[kind] == DOWN else points[row, slot + pushes.spans[kind]]
                    )
                    upper = 0 if pushes.modes[kind] == UP else y
                    values[slot, kind] *= pushes.ratios[kind, level, middle + lower - upper]
        _sum_over_sets(values, pushes.spans, sums)
        for m in range(norms.shape[1]):
            if norms[row, m] > 0:
                ratios[row, m] = sums[0, m] / norms[row, m]
    return ratios
