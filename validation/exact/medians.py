"""Shared ranks that are read midway between their medians.

With m = 2h + 1 cells in a rank, a median x has F(x) ~ Beta(h + 1, h + 1). Given two neighbouring
medians, only the h cells on the inner side of each can err at their boundary, each with its tail
beyond the threshold over its tail beyond the median. So the boundaries form a chain, whose state is
the latest median, the wrong data cells so far, and the wrong parity cells so far. The integral over
each median is the trapezoidal rule in its normal score.

It assumes that next to no cell passes another rank's median, and refuses otherwise. A parity cell
that has not erred at the lower boundaries is a little likelier to err at the next; that factor,
which is within 2% of 1, is taken at the usual thresholds. Where under an eighth of the cells are
parity, a sector with more wrong ones among them than both 20 and t / 2 is taken to have failed.
"""

import numpy as np
from scipy import special, stats

from validation.exact.cells import WINDOW, Cells
from validation.exact.rates import over_wordlines
from validation.exact.sums import add, any_of

_SCORES = np.arange(-8.1, 8.2, 0.9)
_MOST_PASSING = 0.05  # On a bad wordline. Each moves a median by one cell, and the rate by 10%.


def _flushed(masses):
    """Without what could not matter, as products below 1e-308 are a hundred times slower."""
    return np.where(masses > 1e-100, masses, 0.0)


def _binomial(count, probabilities, t):
    masses = stats.binom.pmf(np.arange(t + 2), count, probabilities[..., None])
    masses[..., -1] = stats.binom.sf(t, count, probabilities)
    return masses


def _data_steps(masses):
    """[..., count after, count before]"""
    size = masses.shape[-1]
    steps = np.pad(masses, [(0, 0)] * (masses.ndim - 1) + [(0, size)])
    steps = steps[..., np.subtract.outer(np.arange(size), np.arange(size))]
    steps[..., -1, :] = masses[..., ::-1].cumsum(axis=-1)
    return steps


def _parity_steps(cells, probabilities, t):
    """[..., count before, count after]"""
    before, after = np.ogrid[: t + 2, : t + 2]
    left, more = np.maximum(0, cells - before), np.maximum(0, after - before)
    ways = np.where(after >= before, special.comb(left, more), 0.0)
    p = np.clip(probabilities, 1e-300, 1 - 1e-12)[..., None, None]
    steps = ways * np.exp(more * np.log(p) + np.maximum(0, left - more) * np.log1p(-p))
    steps[..., -1] = stats.binom.sf(t - before[:, 0], left[:, 0], p[..., 0])
    return steps


def _failure(cells, m, parity_cells, t):
    ranks, h, most = cells.device.levels, m // 2, t
    if 7 * parity_cells < m * ranks:
        most = min(t, max(20, t // 2))
    volts = np.linspace(WINDOW[0] - 2, WINDOW[1] + 2, 16_000)
    shares = special.betaincinv(h + 1, h + 1, special.ndtr(-abs(_SCORES)))
    shares, usual = np.where(_SCORES < 0, shares, 1 - shares), len(_SCORES) // 2
    medians = [np.interp(shares, cells.tail(level, volts, -1), volts) for level in range(ranks)]
    weights = stats.norm.pdf(_SCORES) / stats.norm.pdf(_SCORES).sum()
    state, erred = np.zeros((len(weights), t + 2, most + 2)), 0.0
    state[:, 0, 0] = weights
    for lower in range(ranks - 1):
        low, high = medians[lower : lower + 2]
        thresholds = (low[:, None] + high) / 2
        up, down = cells.tail(lower, thresholds, 1), cells.tail(lower + 1, thresholds, -1)
        rising, falling = np.minimum(1, up / (1 - shares[:, None])), np.minimum(1, down / shares)
        data = _data_steps(_flushed(add(_binomial(h, rising, t), _binomial(h, falling, t))))
        parity = _parity_steps(parity_cells, (up + down) / ranks / (1 - erred), most)
        erred += (up + down)[usual, usual] / ranks
        moved = data @ _flushed(state[:, None] @ _flushed(parity))
        state = _flushed(weights[:, None, None] * moved.sum(axis=0))
    fails = np.add.outer(np.arange(t + 2), [*range(most + 1), t + 1]) > t
    return float(state[:, fails].sum())


def _passing(cells, m):
    """The cells of a sector that lie beyond a neighbouring rank's median."""
    volts, ranks = np.linspace(WINDOW[0] - 2, WINDOW[1] + 2, 4000), range(cells.device.levels)
    medians = [np.interp(0.5, cells.tail(level, volts, -1), volts) for level in ranks]
    return m * sum(
        cells.tail(k - 1, medians[k], 1) + cells.tail(k, medians[k - 1], -1) for k in ranks[1:]
    )


def medians_rate(device, m, parity_cells, t):
    """No flaw outlasts a scrub."""

    def failure(reads):
        return float(any_of([_failure(each, m, parity_cells, t) for each in reads]))

    rate = over_wordlines(device, failure)
    if rate < 1e-4 and _passing(Cells(device, 0, leak_z=2, noise_z=2), m) > _MOST_PASSING:
        raise ArithmeticError("too many cells pass another rank's median")
    return rate
