"""How far each random draw moves a cell, measured on the device itself.

The result is a *nominal* voltage: the voltage without noise, plus one tabulated step for each
latent. Its distribution is known exactly, so latents can be drawn given their nominal voltage, with
exact weights. Where the device is not quite additive, that costs efficiency and never correctness.

nominal(z) = V(0) + sum_k (V(z_k e_k) - V(0)).

This is the first-order, or additive, model of the device. Each term is tabulated on bins of z_k and
rounded to a grid of voltages, and the law of the sum is their convolution.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from flashsim.base.arrays import Floats, Ints
from flashsim.base.compiled import helper, kernel
from flashsim.channels.law.probe import Draw, Probe
from flashsim.channels.reading.link import FlashLink
from flashsim.device.noise import Noise

_EDGE = 20.0  # In standard deviations. One draw then reaches 1e-88.
_BINS = 320  # Eight for each standard deviation. Coarser ones would only cost efficiency.
_BIN_WIDTH = 2 * _EDGE / _BINS
# Its square is the cost of a pair's convolution. It too affects only efficiency.
_GRID_POINTS = 1500
_NEGLIGIBLE = 1e-140  # Products of two stay clear of the slow subnormal numbers.


class Tables(NamedTuple):
    """The additive model of a cell, as the kernels take it. `bin_masses[bin]` is a latent's."""

    bin_masses: Floats
    steps: Ints  # [level, latent, bin]: the move in grid points, from that latent's lowest.
    partial_sums: Floats  # [level, k, y]: the probability that the first k steps add up to y.


class Response(NamedTuple):
    """The tables, and what turns their grid points into volts."""

    tables: Tables
    spacing: float  # Volts between grid points.
    lowest: float  # The move at grid point 0.
    centres: Floats  # Each level's mean voltage when every latent is 0.
    deviation: float  # That of a cell's moves.
    error: float  # The standard deviation of sensed voltages from nominal ones.
    furthest: float  # Moves beyond this count as this far.


def measure_response(link: FlashLink, reach: int) -> Response:
    """Moves beyond `reach` gaps between levels all count as that far."""
    probe, rng = Probe(link.timeline), Noise("probe", (0, 0)).stream("response")
    levels, draws = probe.levels, probe.cell_draws
    # Each level meets each bin equally often, at random places and beside random neighbours.
    groups = rng.permutation(_BINS * levels * -(-link.modulation.n // levels)) % (levels * _BINS)
    cell_levels, bins = np.divmod(groups, _BINS)
    neighbours = rng.integers(levels, size=len(groups))

    def sensed(latents: Mapping[Draw, Floats]) -> Floats:
        return probe.sense(cell_levels, latents, neighbours=neighbours)[0]

    def means(volts: Floats, of: Ints) -> Floats:
        return np.bincount(of, volts[0]) / np.bincount(of)

    edges, still = np.linspace(-_EDGE, _EDGE, _BINS + 1), sensed({})
    each = [means(sensed({draw: edges[bins] + _BIN_WIDTH / 2}) - still, groups) for draw in draws]
    moves = np.reshape(each, (len(draws), levels, _BINS)).swapaxes(0, 1).copy()
    gap = float(np.diff(link.timeline.level_charges).max())
    moves = np.clip(moves, -reach * gap, reach * gap)
    lowest = moves.min(axis=(0, 2))
    spacing = max(float((moves.max(axis=(0, 2)) - lowest).sum()) / _GRID_POINTS, 1e-9)
    steps = np.rint((moves - lowest[:, None]) / spacing).astype(np.int64)
    lower_half = np.diff(special.ndtr(edges[: _BINS // 2 + 1]))
    masses = np.concatenate([lower_half, lower_half[::-1]])
    tables = Tables(
        masses, steps, _partial_sums(masses, steps, int(steps.max(axis=(0, 2)).sum()) + 1)
    )

    values = rng.standard_normal((len(draws), 1, len(groups)))
    volts = sensed(dict(zip(draws, values, strict=True)))
    deviation = float((volts - still).std())
    if not link.modulation.uses_references:
        volts = link.chip.digitised(volts)
    nominal = still + lowest.sum() + spacing * grid_points(steps, cell_levels[None], values)
    # The tails are tabulated more coarsely than the bulk that these samples come from.
    error = float(np.hypot(np.sqrt(np.mean((volts - nominal) ** 2)), spacing / 2))
    return Response(
        tables,
        spacing,
        float(lowest.sum()),
        means(still, cell_levels),
        deviation,
        error,
        reach * gap,
    )


@kernel
def _partial_sums(masses: Floats, steps: Ints, width: int) -> Floats:
    """[level, k, y], from `masses[bin]` and `steps[level, latent, bin]`, by convolution."""
    levels, latents, bins = steps.shape
    sums = np.zeros((levels, latents + 1, width))
    for level in range(levels):
        sums[level, 0, 0] = 1.0
        for latent in range(latents):
            before, after = sums[level, latent], sums[level, latent + 1]
            for index in range(bins):
                shifted, mass = after[steps[level, latent, index] :], masses[index]
                for y in range(len(shifted)):
                    shifted[y] += mass * before[y]
            for y in range(width):
                after[y] = after[y] if after[y] > _NEGLIGIBLE else 0.0
    return sums


@kernel
def grid_points(steps: Ints, levels: Ints, latents: Floats) -> Ints:
    """Each cell's nominal voltage, in grid points."""
    points = np.zeros(levels.shape, np.int64)
    for latent in range(len(latents)):
        for row in range(levels.shape[0]):
            for cell in range(levels.shape[1]):
                index = min(
                    _BINS - 1, max(0, int((latents[latent, row, cell] + _EDGE) / _BIN_WIDTH))
                )
                points[row, cell] += steps[levels[row, cell], latent, index]
    return points


@helper
def draw_latents(tables: Tables, level: int, y: int, out: Floats, rng: np.random.Generator) -> None:
    """Draw one cell's latents from their true distribution, given that they add up to `y`."""
    masses, steps, sums = tables
    for latent in range(len(out) - 1, -1, -1):
        left, chosen = rng.random() * sums[level, latent + 1, y], 0
        for index in range(_BINS):
            rest = y - steps[level, latent, index]
            if rest >= 0 and sums[level, latent, rest] > 0:
                left, chosen = left - masses[index] * sums[level, latent, rest], index
                if left <= 0:
                    break
        y -= steps[level, latent, chosen]
        low = chosen * _BIN_WIDTH - _EDGE
        nearest = min(abs(low), abs(low + _BIN_WIDTH))
        while True:
            out[latent] = low + _BIN_WIDTH * rng.random()
            if 2 * rng.standard_exponential() > out[latent] ** 2 - nearest**2:
                break
