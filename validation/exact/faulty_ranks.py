"""Shared ranks whose failures come from faults, by conditioning on the number of faulty cells.

    rate = sum_k Binomial(k; n, p) P(failure | k faulty cells).

Each conditional probability comes from sorting simulated sectors, so this value has a standard
error. The levels must be narrow enough that a sector never fails without faults. A cell that is
struck twice is left out, which is a share p of the struck ones.
"""

import math

import numba
import numpy as np
from scipy import stats

from validation.exact.cells import NEUTRAL
from validation.exact.rates import label_distances

_SECTORS, _MOST_ROUNDS, _WANTED_ERROR = 2000, 150, 0.04


def _between_medians(ordered, ranks):
    """[sector, boundary]"""
    places, cells = (np.arange(ranks) + 0.5) / ranks, ordered.shape[1]

    def quantiles(left_out):
        """Hazen's, of all but so many of each sector's lowest cells."""
        spots = left_out + places * (cells - left_out) - 0.5
        below, share = np.divmod(spots, 1)
        low, high = (np.take_along_axis(ordered, below.astype(int) + k, 1) for k in (0, 1))
        return low + share * (high - low)

    first = quantiles(np.zeros((len(ordered), 1)))
    floor = first[:, :1] - 0.75 * (first[:, 1:2] - first[:, :1])
    medians = quantiles((ordered < floor).sum(axis=1, keepdims=True))
    return (medians[:, 1:] + medians[:, :-1]) / 2


@numba.njit
def _charges(levels, targets, step, sigma, faults, struck_share, loss, rng):
    """[sector, cell]. A broken cell is all but empty, so that none tie."""
    charges, cells = np.empty(levels.shape), np.arange(levels.shape[1])
    for row in range(len(levels)):
        for cell in range(len(cells)):
            noise = step * rng.random() if step else sigma * rng.standard_normal()
            charges[row, cell] = targets[levels[row, cell]] + noise
        for done in range(faults):
            other = done + int(rng.random() * (len(cells) - done))
            cells[done], cells[other] = cells[other], cells[done]
            is_struck = rng.random() < struck_share
            kept = charges[row, cells[done]] * (1 - loss * rng.random())
            charges[row, cells[done]] = kept if is_struck else 1e-9 * rng.random()
    return charges


@numba.njit
def _wrong_bits(charges, levels, cuts, distances):
    bits = np.zeros(len(levels), np.int64)
    for row in range(len(levels)):
        for cell in range(levels.shape[1]):
            read = 0
            for boundary in range(cuts.shape[1]):
                read += charges[row, cell] > cuts[row, boundary]
            bits[row] += distances[levels[row, cell], read]
    return bits


def _failures(device, m, parity_cells, t, faults, rng, by_medians):
    ranks, data = device.levels, device.levels * m
    parity = rng.integers(ranks, size=(_SECTORS, parity_cells))
    levels = np.hstack([np.tile(np.arange(data) // m, (_SECTORS, 1)), parity])
    struck_share = device.strike_rate / (device.strike_rate + device.breakdown_rate)
    noise, strikes = (float(device.step), float(device.sigma)), (struck_share, device.strike_loss)
    charges = _charges(levels, device.targets - NEUTRAL, *noise, faults, *strikes, rng)
    ordered = np.sort(charges[:, :data], axis=1)
    cuts = (ordered[:, m - 1 : -1 : m] + ordered[:, m::m]) / 2
    cuts = _between_medians(ordered, ranks) if by_medians else cuts
    distances = label_distances(ranks)[::-1, ::-1]  # Ranks count from the top.
    return int((_wrong_bits(charges, levels, cuts, distances) > t).sum())


def faulty_ranks_rate(device, m, parity_cells, t, rng, by_medians=False):
    """Of ranks of m cells after one year; and the relative standard error."""
    if device.step and device.sigma:
        raise ArithmeticError("the noise must be uniform or Gaussian")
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
