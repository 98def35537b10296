"""The estimator's check on its own assumption: that each draw moves its own cell, by itself.

Cells are given extreme values of several latents at once, and weighted to their true probability.
A *hidden move* is one that is large enough to do harm, from latents that the nominal voltage takes
for far commoner than such a move. Biased draws would not find it.

P(hidden move >= s) = sum_i w_i 1{cell i moves >= s, and is hidden},   w = phi(z) / q(z).

This is importance sampling again, with a q that makes each latent uniform with some probability.
There is no estimate if that passes 2% of the nominal probability of such a move, and of the rate.
"""

import numpy as np
from scipy import special

from flashsim.base.arrays import Floats, Ints
from flashsim.channels.law.probe import Probe
from flashsim.channels.reading.link import FlashLink
from flashsim.device.noise import DrawName, Noise
from flashsim.device.variation import DRAWS
from flashsim.estimators.importance.response import Response, grid_points

_CELLS = 2**15  # Enough for pairs of extreme draws, which is how built-in laws combine.
_CELLS_WITH_PLUGINS = 2**18  # Enough for three at once.
_MISJUDGED = 1000  # Times commoner.
_TOLERATED_SHARE = 0.02  # Of the rate: a tenth of its widest interval.


def _extreme_latents(draws: int, cells: int, reach: float) -> tuple[Floats, Floats]:
    """[draw, cell], and each cell's weight. Some of a cell's latents are uniform within `reach`."""
    rng = Noise("hidden moves", (0, 0)).stream("latents")
    shares = np.minimum(0.6, np.array([1.5, 3, 6]) / draws)
    is_extreme = rng.random((draws, cells)) < rng.choice(shares, cells)
    latents = np.where(
        is_extreme, rng.uniform(-reach, reach, (draws, cells)), rng.standard_normal((draws, cells))
    )
    ratios = (np.abs(latents) < reach) * np.exp(latents**2 / 2) * np.sqrt(np.pi / 2) / reach
    log_densities = [np.log(1 - share + share * ratios).sum(axis=0) for share in shares]
    return latents, np.exp(np.log(len(shares)) - special.logsumexp(log_densities, axis=0)) / cells


def _least_harmful_move(link: FlashLink, levels: Ints, resting: Floats) -> float:
    """Half of what one cell must move, at least, for a crossing in the sample words."""
    if link.modulation.uses_references:
        return float(np.abs(resting[..., None] - link.references[0]).min() / 2)
    in_order = np.take_along_axis(resting, np.argsort(levels, axis=1), axis=1)
    return float(np.diff(in_order, axis=1).min() / 4)


def _hidden_chance(
    response: Response, levels: Ints, latents: Floats, weights: Floats, moves: Floats, least: float
) -> float:
    """The probability of a hidden move, among moves of a size at which those are not negligible."""
    masses = response.tables.partial_sums[:, -1]
    grid = response.lowest + response.spacing * np.arange(masses.shape[1])
    steps = response.tables.steps
    nominal = grid[grid_points(steps, levels[None], latents[: steps.shape[1], None].copy())[0]]
    slack, worst = 3 * response.error + 2 * response.spacing, 0.0
    for sign, harmless_level in ((1, len(masses) - 1), (-1, 0)):
        places = (sign * grid)[::sign]
        tails = np.pad(masses[:, ::sign], ((0, 0), (0, 1)))[:, ::-1].cumsum(axis=1)[:, ::-1]
        actual, expected = (np.minimum(sign * v, response.furthest) for v in (moves, nominal))
        rarity, nominal_rarity = (
            tails[levels, np.searchsorted(places, v)] for v in (actual, expected)
        )
        is_hidden = (actual > expected + slack) & (nominal_rarity > _MISJUDGED * rarity)
        is_hidden &= levels != harmless_level
        sizes, probabilities = actual[is_hidden], weights[is_hidden]
        for size in np.geomspace(max(least, slack), max(least, slack, response.furthest), 24):
            probability = float(probabilities[sizes >= size].sum())
            if probability > _TOLERATED_SHARE * tails[:, np.searchsorted(places, size)].mean():
                worst = max(worst, probability)
    return worst


def has_hidden_moves(
    link: FlashLink, response: Response, at_rest: tuple[Ints, Floats], rate: float
) -> bool:
    """Whether they could add noticeably to `rate`. `at_rest` describes sample words."""
    probe, n, plugins = Probe(link.timeline), link.modulation.n, link.chip.plugins
    least = _least_harmful_move(link, *at_rest)
    if plugins and probe.largest_side_effect() > max(least / 5, 1e-12):
        return True
    negligible = _TOLERATED_SHARE * max(rate, 1e-80) / n
    # A plug-in's draws for whole wordlines come last, as the nominal voltage has none.
    known = {*probe.cell_draws, *((name, 0) for name in DRAWS.values())}
    biased = probe.cell_draws + [draw for draw in probe.draws if draw not in known]
    draws = len(biased)
    cells = min(_CELLS_WITH_PLUGINS if plugins else _CELLS, 2**22 // draws)
    latents, weights = _extreme_latents(draws, cells, max(5, 1 - special.ndtri(negligible)))
    levels = np.arange(cells) % probe.levels
    # A plug-in's draw may matter only in the cells that its faults have picked.
    own = [i for i, (name, *_) in enumerate(probe.fault_sources) if not isinstance(name, DrawName)]
    for sources in {(), *((source,) for source in own), tuple(own)}:

        def pick(source: int, sources: tuple[int, ...] = sources) -> Ints:
            return np.arange(cells if source in sources else 0)

        still, moved = (
            probe.sense(levels, chosen, pick_faults=pick)[0][0]
            for chosen in ({}, dict(zip(biased, latents, strict=True)))
        )
        picked = np.prod([probe.fault_sources[source].probability for source in sources])
        if (
            picked * _hidden_chance(response, levels, latents, weights, moved - still, least)
            > negligible
        ):
            return True
    return False
