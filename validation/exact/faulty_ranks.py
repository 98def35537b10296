"""Shared ranks whose failures come from faults, by conditioning on the number of faulty cells.

    rate = sum_k Binomial(k; n, p) P(failure | k faulty cells).

Each conditional probability comes from sorting simulated sectors, so this value has a standard
error. The levels must be narrow enough that a sector never fails without faults. A cell that is
struck twice is left out, which is a share p of the struck ones.
"""

import math

import numpy as np
from scipy import stats

from validation.exact.cells import NEUTRAL
from validation.exact.rates import label_distances

_SECTORS, _MOST_ROUNDS, _WANTED_ERROR = 2000, 150, 0.04


def _between_medians(ordered, ranks):
    """[sector, boundary]"""
    places = (np.arange(ranks) + 0.5) / ranks
    first = np.quantile(ordered, places[:2], axis=1, method="hazen")
    fallen = (first[0] - 0.75 * (first[1] - first[0]) > ordered.T).sum(axis=0)
    medians = np.empty((len(ordered), ranks))
    for count in np.unique(fallen):
        kept = ordered[fallen == count, count:]
        medians[fallen == count] = np.quantile(kept, places, axis=1, method="hazen").T
    return (medians[:, 1:] + medians[:, :-1]) / 2


def _failures(device, m, parity_cells, t, faults, rng, by_medians):
    ranks, data = device.levels, device.levels * m
    parity = rng.integers(ranks, size=(_SECTORS, parity_cells))
    levels = np.hstack([np.tile(np.arange(data) // m, (_SECTORS, 1)), parity])
    charges = device.targets[levels] - NEUTRAL + device.step * rng.random(levels.shape)
    charges += device.sigma * rng.standard_normal(levels.shape)
    picked = np.argpartition(rng.random(levels.shape), faults, axis=1)[:, :faults]
    struck_share = device.strike_rate / (device.strike_rate + device.breakdown_rate)
    kept = 1 - device.strike_loss * rng.random(picked.shape)
    charges[np.c_[:_SECTORS], picked] *= kept * (rng.random(picked.shape) < struck_share)
    charges += 1e-9 * rng.random(levels.shape)  # Settles ties.
    ordered = np.sort(charges[:, :data], axis=1)
    cuts = (ordered[:, m - 1 : -1 : m] + ordered[:, m::m]) / 2
    cuts = _between_medians(ordered, ranks) if by_medians else cuts
    read = sum(charges > cut[:, None] for cut in cuts.T)
    # Ranks count from the top.
    return int((label_distances(ranks)[::-1, ::-1][levels, read].sum(axis=1) > t).sum())


def faulty_ranks_rate(device, m, parity_cells, t, rng, by_medians=False):
    """Of ranks of m cells after one year; and the relative standard error."""
    cells, counts = device.levels * m + parity_cells, np.arange(1, t + 8)
    faulty = -math.expm1(-device.strike_rate - device.breakdown_rate)
    weights = stats.binom.pmf(counts, cells, faulty)
    failures, sectors = np.zeros((2, len(counts)))
    for _ in range(_MOST_ROUNDS):
        # One failure more than was seen keeps a count that has shown none in view.
        shares = (failures + 1) / (sectors + 2)
        variances = weights**2 * shares * (1 - shares) / np.maximum(sectors, 1)
        rate = weights @ (failures / np.maximum(sectors, 1))
        # Only the largest such count, though: with fewer faults still, failures are far rarer.
        variances[np.cumsum(((failures == 0) & (sectors > 0))[::-1])[::-1] > 1] = 0
        if math.sqrt(variances.sum()) < _WANTED_ERROR * rate:
            break
        index = variances.argmax() if rate else sectors.argmin()
        failures[index] += _failures(device, m, parity_cells, t, counts[index], rng, by_medians)
        sectors[index] += _SECTORS
    return rate, math.sqrt(variances.sum()) / rate
