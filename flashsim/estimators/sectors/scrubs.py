"""The probability that any of a sector's reads fails, where the same cells err again and again.

    P(any fails) = sum_r P(r fails) E[1 / failing reads | r fails].

The expectation comes from sectors pieced together from the *patterns*, over all reads, of real
cells or blocks: each pattern comes as a Poisson count, tilted exponentially until read r usually
fails, and reweighted. It assumes that units err independently of each other.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from flashsim.base.arrays import Floats, Ints

FEW_PATTERNS = 30  # At one read. With fewer, a sector would be pieced from the same few.

_READS_TRIED = 8  # Stratified by their share of the failures.
_TRIALS = 32, 512  # The fewest and the most. Each read's expectation is then good to 15% or 4%.
_PATTERNS_AT_ONCE = 2**22  # Over all trials.


class Patterns(NamedTuple):
    """The units of some real sectors that erred at all."""

    errors: sparse.csr_array  # [pattern, read]
    rates: Floats  # How often a sector holds each, on average.

    @property
    def half(self) -> "Patterns":
        return Patterns(self.errors[::2], 2 * self.rates[::2])

    def at(self, read: int) -> Floats:
        return np.asarray(self.errors[:, [read]].toarray().ravel(), np.float64)


def _sharing(patterns: Patterns, read: int, limit: int, rng: np.random.Generator) -> float:
    """E[1 / failing reads | `read` fails]."""
    own, rates = patterns.at(read), patterns.rates

    def shortfall(tilt: float) -> float:
        return float(limit + 1 - (rates * np.exp(tilt * own)) @ own)

    tilt = optimize.brentq(shortfall, 0, 100 / own.max() + 10) if shortfall(0) > 0 else 0.0
    ends = np.cumsum(rates * np.exp(tilt * own))
    sizes = rng.poisson(ends[-1], int(np.clip(_PATTERNS_AT_ONCE / ends[-1], *_TRIALS)))
    drawn = np.searchsorted(ends[:-1], ends[-1] * rng.random(sizes.sum()))
    rows = np.ones(len(drawn)), drawn, np.append(0, sizes.cumsum())
    counts = (sparse.csr_array(rows, (len(sizes), len(own))) @ patterns.errors).toarray()
    counts = counts[counts[:, read] > limit]
    weights = np.exp(-tilt * (counts[:, read] - limit))
    return float(np.average(1 / (counts > limit).sum(axis=1), weights=weights))


def log_corrections(
    failures: Floats, patterns: Patterns, limit: int, rng: np.random.Generator
) -> tuple[float, float] | None:
    """ln(P(any fails) / sum_r P(r fails)), from all the patterns and from half of them. None if
    they are too few to tell. `failures[read]` is P(r fails).
    """
    places = (np.arange(_READS_TRIED) + rng.random()) / _READS_TRIED
    tried: Ints = np.searchsorted(np.cumsum(failures / failures.sum()), places * (1 - 1e-12))
    found = [np.count_nonzero(patterns.half.at(read)) for read in tried]
    if 2 * np.mean(found) < FEW_PATTERNS or not all(found):
        return None
    whole, half = (
        math.log(np.mean([_sharing(each, read, limit, rng) for read in tried]))
        for each in (patterns, patterns.half)
    )
    return whole, half
