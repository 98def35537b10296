"""The chance that any of a sector's reads fails, where the same cells err again and again.

It is the sum over reads r of P(r fails) E[1 / failing reads | r fails]. The expectation comes from
sectors pieced together from the *patterns*, over all reads, of real cells or blocks.
"""

import math

import numpy as np
from scipy import optimize

from flashsim.base.arrays import Floats, Ints

FEW_PATTERNS = 30
_READS_TRIED = 8
_TRIALS = 512


def _sharing(
    patterns: Ints, rates: Floats, read: int, limit: int, rng: np.random.Generator
) -> float:
    """E[1 / failing reads | `read` fails]. A sector holds each pattern `rates` times on average."""
    own = patterns[:, read].astype(np.float64)

    def shortfall(tilt: float) -> float:
        return float(limit + 1 - (rates * np.exp(tilt * own)) @ own)

    tilt = optimize.brentq(shortfall, 0, 40 / own.max() + 10) if shortfall(0) > 0 else 0.0
    held = rng.poisson(rates * np.exp(tilt * own), (_TRIALS, len(rates)))
    counts = held.astype(np.float64) @ patterns.astype(np.float64)
    counts = counts[counts[:, read] > limit]
    weights = np.exp(-tilt * (counts[:, read] - limit))
    return float(np.average(1 / (counts > limit).sum(axis=1), weights=weights))


def chance_of_any(
    failures: Floats, patterns: Ints, sectors: int, limit: int, rng: np.random.Generator
) -> float | None:
    """`patterns[unit, read]` holds the units of some real sectors that erred at all. None if those
    are too few to tell.
    """
    places = (np.arange(_READS_TRIED) + rng.random()) / _READS_TRIED
    tried = np.searchsorted(np.cumsum(failures / failures.sum()), places * (1 - 1e-12))
    if np.count_nonzero(patterns[:, tried], axis=0).mean() < FEW_PATTERNS:
        return None
    if not patterns[:, tried].any(axis=0).all():
        return None
    kinds, counts = np.unique(patterns, axis=0, return_counts=True)
    sharings = [_sharing(kinds, counts / sectors, int(read), limit, rng) for read in tried]
    return float(failures.sum()) * math.fsum(sharings) / _READS_TRIED
