"""The probability that any of a sector's reads fails, where the same cells err again and again.

    P(any fails) = sum_r P(r fails) E[1 / failing reads | r fails].

The expectation comes from sectors pieced together from the *patterns*, over all reads, of real
cells or blocks: each pattern comes as a Poisson count, given that read r fails. It assumes that
units err independently of each other, which `dependence` bounds. The Poisson counts could draw one
unit twice, and `simulation` adds an error term for that.

With r_v the rate of patterns that have v errors at that read, the count's masses g follow Panjer's
recurrence k g_k = sum_v v r_v g_(k - v). Its terms are also the odds for the last pattern in a
count of k, so a failing count is drawn, and then taken apart.

Rare faults are made likelier in that sample, and reweighted. Where cells without a fault err too
seldom to be seen, the model's mean gives their number, and both extremes are tried: that each errs
at one read alone, and that each errs at every read that it can.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from flashsim.base.arrays import Floats, Ints

FEW_PATTERNS = 30  # At one read. With fewer, a sector would be pieced from the same few.

_READS_TRIED = 8  # Stratified by their share of the failures.
_TRIALS = 32, 512  # The fewest and the most. Each read's expectation is then good to 15% or 4%.
_SPARE = 6  # Standard deviations beyond the usual failing count. More add nothing.
_PATTERNS_AT_ONCE = 2**22  # Over all trials.


class Patterns(NamedTuple):
    """The units of some real sectors that erred at all."""

    errors: sparse.csr_array  # [pattern, read]
    rates: Floats  # How often a sector holds each, on average.

    @property
    def half(self) -> "Patterns":
        return Patterns(self.errors[::2], 2 * self.rates[::2])

    def plus(self, other: "Patterns") -> "Patterns":
        errors = sparse.vstack([self.errors, other.errors], "csr")
        return Patterns(errors, np.concatenate([self.rates, other.rates]))

    def at(self, read: int) -> Floats:
        return np.asarray(self.errors[:, [read]].toarray().ravel(), np.float64)


class Sample(NamedTuple):
    """The patterns of some simulated sectors."""

    usual: Patterns
    boosted: Patterns  # Of units with a fault that was made likelier.


def _failing_sizes(rates: Floats, limit: int, trials: int, rng: np.random.Generator) -> Ints:
    """[trial, v - 1]: Poisson counts of the means `rates[v - 1]`, whose errors exceed `limit`."""
    sizes = np.arange(1, len(rates) + 1)
    usual = max(limit, float(rates @ sizes))
    top = int(usual + len(sizes) + _SPARE * math.sqrt(usual * len(sizes)))
    steps = np.log(np.maximum(rates * sizes, 1e-300))
    # A count below 0 wraps to the end, where it is impossible.
    logs, terms = np.append(0, np.full(top + len(sizes), -np.inf)), np.zeros((top + 1, len(sizes)))
    for total in range(1, top + 1):
        own = steps + logs[total - sizes]
        logs[total] = np.logaddexp.reduce(own) - math.log(total)
        terms[total] = np.exp(own - logs[total]) / total
    left = limit + 1 + rng.choice(top - limit, trials, p=special.softmax(logs[limit + 1 : top + 1]))
    held, ends = np.zeros((trials, len(sizes)), np.int64), terms.cumsum(axis=1)
    while len(rows := np.flatnonzero(left)):
        own = ends[left[rows]]
        last = (own < own[:, -1:] * rng.random((len(rows), 1))).sum(axis=1)
        held[rows, last] += 1
        left[rows] -= last + 1
    return held


def _sharing(patterns: Patterns, read: int, limit: int, rng: np.random.Generator) -> float:
    """E[1 / failing reads | `read` fails]."""
    own = patterns.at(read).astype(np.int64)
    if not own @ patterns.rates > 0:
        return 1.0
    rates = np.asarray(np.bincount(own, patterns.rates), np.float64)
    trials = int(np.clip(_PATTERNS_AT_ONCE / (rates.sum() + limit + 1), *_TRIALS))
    held = np.c_[rng.poisson(rates[0], trials), _failing_sizes(rates[1:], limit, trials, rng)]
    counts = np.zeros((trials, patterns.errors.shape[1]))
    for size, numbers in enumerate(held.T):
        ends = np.cumsum(patterns.rates * (own == size))
        drawn = np.searchsorted(ends[:-1], ends[-1] * (1 - rng.random(numbers.sum())))
        rows = np.ones(len(drawn)), drawn, np.append(0, numbers.cumsum())
        counts += (sparse.csr_array(rows, (trials, len(own))) @ patterns.errors).toarray()
    return float(np.mean(1 / np.maximum(1, (counts > limit).sum(axis=1))))


def _unseen(means: Floats, can_last: bool) -> list[Patterns]:
    """Patterns of single errors that have these means [read]: fresh at each read, or lasting."""
    means = np.maximum(means, 1e-100)
    fresh = Patterns(sparse.csr_array(np.eye(len(means))), means)
    steps = np.unique(means)
    lasting = Patterns(sparse.csr_array(1.0 * (means >= steps[:, None])), np.diff(steps, prepend=0))
    return [fresh, lasting] if can_last else [fresh]


def log_correction(
    failures: Floats,
    means: Floats,
    sample: Sample,
    can_last: bool,
    limit: int,
    rng: np.random.Generator,
) -> tuple[float, float, float]:
    """ln(P(any fails) / sum_r P(r fails)); its error term; and what half the sample would add.

    `failures[read]` is P(r fails), and `means[read]` the mean error count. `can_last` says whether
    a cell without a fault can have a flaw that outlasts a scrub.
    """
    places = (np.arange(_READS_TRIED) + rng.random()) / _READS_TRIED
    tried: Ints = np.searchsorted(np.cumsum(failures / failures.sum()), places * (1 - 1e-12))

    def correction(patterns: Patterns) -> float:
        return math.log(np.mean([_sharing(patterns, read, limit, rng) for read in tried]))

    if np.mean([np.count_nonzero(sample.usual.at(read)) for read in tried]) >= FEW_PATTERNS:
        everything = sample.usual.plus(sample.boosted)
        whole = correction(everything)
        return whole, 0.0, correction(everything.half) - whole
    rest = _unseen(means - sample.boosted.rates @ sample.boosted.errors, can_last)
    ends = [correction(sample.boosted.plus(each)) for each in rest]
    bias = correction(sample.boosted.half.plus(rest[0])) - ends[0]
    return float(np.mean(ends)), float(np.ptp(ends)) / 2, bias
