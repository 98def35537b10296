"""Biased draws: a cell's noise, or a pair's, drawn given that it makes a crossing.

The draw follows the true distribution, so whichever mix of noise sources makes the crossing
likeliest is the one that gets sampled. A word gets a set S of m crossings that share no cell, with
a probability in proportion to the product of their odds o_s. If d_s(x) is one crossing's density
over the true one (`crossings`), then that of m biased draws is

    r_m(x) = sum_S prod_(s in S) o_s d_s(x) / sum_S prod_(s in S) o_s.

Dynamic programming down the ranks gives both sums exactly. The cells' latents are independent
by construction, so the weights are exact whatever the device does with them.
"""

import numpy as np

from flashsim.base.arrays import Floats, Ints, as_ints
from flashsim.base.compiled import helper, kernel
from flashsim.estimators.importance.crossings import (
    DOWN,
    UP,
    Crossings,
    density_ratio,
    draw_closing,
    thresholds_of,
)
from flashsim.estimators.importance.response import Response, Tables, draw_latents, grid_points

_CEILING = 1e150  # The product of two such sums is still in range.
_EVEN_SHARE = 0.1  # Of the odds. It costs a tenth of the words, and leaves no crossing out.
_GRAZING = 2  # In grid points: by so much the rounding of two cells' moves may be off.


@helper
def _sum_over_sets(values: Floats, spans: Ints, sums: Floats) -> None:
    """`sums[s, m]`: over all sets of m disjoint biased draws from rank s down, the product of
    values.
    """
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
def _draw_kind(odds: Floats, spans: Ints, sums: Floats, slot: int, m: int, u: float) -> int:
    """The kind of biased draw that starts at this rank, given m from here down; -1 for none."""
    left, chosen = u * sums[slot, m] - sums[slot + 1, m], -1
    for kind in range(len(spans)):
        if left >= 0 and odds[slot, kind] > 0:
            left, chosen = left - odds[slot, kind] * sums[slot + spans[kind] + 1, m - 1], kind
    return chosen


@helper
def _upper_point(uppers: Floats, lowers: Floats, shift: int, u: float) -> int:
    """A pair's upper grid point, given that the lower one is `shift` more."""
    first, last = max(0, -shift), len(uppers) - max(0, shift)
    left, chosen = 0.0, first
    for y in range(first, last):
        left += uppers[y] * lowers[y + shift]
    left *= u
    for y in range(first, last):
        weight = uppers[y] * lowers[y + shift]
        if weight > 0:
            left, chosen = left - weight, y
            if left <= 0:
                break
    return chosen


@kernel
def _draw_biased(
    crossings: Crossings,
    tables: Tables,
    sites: tuple[Ints, Ints, Floats],
    counts: Ints,
    latents: Floats,
    norms: Floats,
    rng: np.random.Generator,
) -> Ints:
    """Redraw the latents of `counts[word]` biased draws, a set's probability being the product of
    its odds.

    Fills `norms` with the sum of those products for every m, and counts the biased draws of each
    kind.
    """
    levels, thresholds, odds = sites
    (words, n), totals, spans = levels.shape, tables.partial_sums[:, -1], crossings.spans
    sums, made = np.empty((n + 1, norms.shape[1])), np.zeros((words, len(spans)), np.int64)
    for row in range(words):
        _sum_over_sets(odds[row], spans, sums)
        for m in range(norms.shape[1]):
            norms[row, m] = sums[0, m]
        slot, m = 0, counts[row] if sums[0, counts[row]] > 0 else 0
        while m > 0 and slot < n:
            kind = _draw_kind(odds[row], spans, sums, slot, m, rng.random())
            if kind >= 0:
                level, span = levels[row, slot], spans[kind]
                closing = draw_closing(crossings, kind, level, thresholds[row, slot, kind], rng)
                shift = closing - totals.shape[1] + 1
                y = abs(shift)
                if span:
                    y = _upper_point(totals[level], totals[level - span], shift, rng.random())
                    draw_latents(tables, level - span, y + shift, latents[:, row, slot + span], rng)
                draw_latents(tables, level, y, latents[:, row, slot], rng)
                made[row, kind] += 1
                slot, m = slot + span, m - 1
            slot += 1
    return made


@kernel
def _density_ratios(
    crossings: Crossings, sites: tuple[Ints, Ints, Floats], points: Ints, norms: Floats
) -> Floats:
    """For each word and each m: the density of m biased draws at these grid points, over the true
    one.
    """
    levels, thresholds, odds = sites
    words, n, kinds = odds.shape
    middle = crossings.survival.shape[2] // 2
    values, sums = np.empty((n, kinds)), np.empty((n + 1, norms.shape[1]))
    ratios = np.ones(norms.shape)
    for row in range(words):
        for slot in range(n):
            for kind in range(kinds):
                values[slot, kind] = odds[row, slot, kind]
                if values[slot, kind] > 0:
                    mode, threshold = crossings.modes[kind], thresholds[row, slot, kind]
                    lower = 0 if mode == DOWN else points[row, slot + crossings.spans[kind]]
                    closing = middle + lower - (0 if mode == UP else points[row, slot])
                    values[slot, kind] *= density_ratio(
                        crossings, kind, levels[row, slot], threshold, closing
                    )
        _sum_over_sets(values, crossings.spans, sums)
        for m in range(norms.shape[1]):
            if norms[row, m] > 0:
                ratios[row, m] = sums[0, m] / norms[row, m]
    return ratios


class DrawBiaser:
    """Chooses and makes the biased draws of one setup. `levels` and `resting` describe sample
    words.
    """

    def __init__(
        self, response: Response, crossings: Crossings, levels: Ints, resting: Floats
    ) -> None:
        self._response, self._crossings = response, crossings
        masses = self._sites(levels, resting)[3]
        self.expected = masses.sum(axis=1).mean(axis=0)
        """The crossings of each kind in a plain word."""
        self._kinds = 0.6 * self.expected / max(self.expected.sum(), 1e-300) + 0.4 / len(
            self.expected
        )

    def _sites(
        self, levels: Ints, resting: Floats, crossings: Crossings | None = None
    ) -> tuple[Ints, Ints, Ints, Floats]:
        """The cells from the top level down, their levels, and their crossings."""
        cells = np.argsort(-levels, axis=1, kind="stable")
        ordered = as_ints(np.take_along_axis(levels, cells, axis=1))
        points = np.take_along_axis(resting, cells, axis=1) / self._response.spacing
        return cells, ordered, *thresholds_of(crossings or self._crossings, ordered, points)

    def nearest_crossings(self, levels: Ints, resting: Floats) -> Floats:
        """By word and rank, the probability of the likeliest crossing."""
        masses: Floats = self._sites(levels, resting)[3][
            ..., : 1 if self._crossings.spans[0] else 2
        ]
        return np.asarray(masses.max(axis=2))

    def grazing_crossings(self, levels: Ints, resting: Floats) -> float:
        """The nominal number in a word of those that need the last steps of a bounded noise."""
        near = self._crossings._replace(shortfalls=np.full(3, _GRAZING))
        _, ordered, thresholds, masses = self._sites(levels, resting, near)
        is_grazing = thresholds >= near.furthest.T[ordered] - _GRAZING
        return float((masses * is_grazing).sum() / len(masses))

    def learn(self, made: Ints, contributions: Floats) -> None:
        """Favour the kinds of biased draw that these weighted failures came from."""
        if (found := contributions @ made).any():
            self._kinds = 0.3 * self._kinds + 0.7 * found / found.sum()

    def draw(
        self, levels: Ints, resting: Floats, counts: Ints, most: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats, Ints]:
        """The cells' latents, the words' density ratios, and the biased draws made of each kind."""
        cells, ordered, thresholds, odds = self._sites(levels, resting)
        # Likely crossings are favoured, but a decoder may be blind to just those.
        possible = odds > 0
        odds *= (1 - _EVEN_SHARE) / np.maximum(odds.sum(axis=1, keepdims=True), 1e-300)
        odds += possible * (_EVEN_SHARE / levels.shape[1])
        odds *= (1 - _EVEN_SHARE) * self._kinds + _EVEN_SHARE / len(self._kinds)
        tables, sites = self._response.tables, (ordered, thresholds, odds)
        latents = rng.standard_normal((tables.steps.shape[1], *levels.shape))
        norms = np.empty((len(levels), most + 1))
        made = _draw_biased(self._crossings, tables, sites, counts, latents, norms, rng)
        points = grid_points(tables.steps, ordered, latents)
        by_cell = np.empty_like(latents)
        np.put_along_axis(by_cell, cells[None], latents, axis=2)
        return by_cell, _density_ratios(self._crossings, sites, points, norms), made
