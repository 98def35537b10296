"""Which cells a word's faults pick: conditional Poisson sampling over the ranks.

A fault takes a share of a cell's charge, so a mild one may matter only in the highest ranks. Half
the words pick their f faulty cells uniformly. The rest pick the set S of ranks with the probability
prod_(r in S) o_r / e_f(o), where the odds o are learnt, and e_f is the elementary symmetric
polynomial. So, with a factor in the product for each source of faults,

    1 / w_places = 1/2 + 1/2 prod C(n, f) prod_(r in S) o_r / e_f(o).
"""

import numpy as np
from scipy import special

from flashsim.base.arrays import Floats, Ints, Mask

_EVEN_SHARE = 0.2  # Of the odds. A rank that the pilot overlooked keeps a fifth of its faults.


def _log_sums(odds: Floats, most: int) -> Floats:
    """[f, rank]: ln e_f of the odds from this rank on."""
    sums = np.full((most + 1, len(odds) + 1), -np.inf)
    sums[0] = 0.0
    for count in range(1, most + 1):
        sums[count, :-1] = np.logaddexp.accumulate((np.log(odds) + sums[count - 1, 1:])[::-1])[::-1]
    return sums


def _pick(sums: Floats, counts: Ints, rng: np.random.Generator) -> Mask:
    """[word, rank]. The next pick is at r or later with the probability e_f(r) / e_f(start)."""
    picked = np.zeros((len(counts), sums.shape[1] - 1), bool)
    starts = np.zeros(len(counts), np.int64)
    for left in range(len(sums) - 1, 0, -1):
        words = np.flatnonzero(counts >= left)
        reached = sums[left, starts[words]] - rng.standard_exponential(len(words))
        starts[words] = np.searchsorted(-sums[left], -reached, "right")
        picked[words, starts[words] - 1] = True
    return picked


class FaultPlaces:
    """Holds the odds [source, rank]."""

    def __init__(self, sources: int, n: int) -> None:
        self._odds = np.full((sources, n), 1 / n)

    def draw(self, counts: Ints, rng: np.random.Generator) -> tuple[Mask, Floats]:
        """For `counts[source, word]`: the picks [source, word, rank], and each word's weight."""
        words, n = counts.shape[1], self._odds.shape[1]
        is_biased, log_ratios = rng.random(words * bool(len(counts))) < 0.5, np.zeros(words)
        picks = np.zeros((*counts.shape, n), bool)
        for picked, own, odds in zip(picks, counts, self._odds, strict=True):
            picked[...] = rng.permuted(np.arange(n) < own[:, None], axis=1)
            if odds.min() < odds.max():
                sums = _log_sums(odds, int(own.max()))
                picked[is_biased] = _pick(sums, own[is_biased], rng)
                ways = -np.log1p(n) - special.betaln(own + 1, n - own + 1)
                log_ratios += ways + picked @ np.log(odds) - sums[own, 0]
        return picks, 2 * special.expit(-log_ratios)

    def learn(self, picks: Mask, contributions: Floats) -> None:
        """Favour the ranks at which these weighted failures had their faults."""
        for odds, picked in zip(self._odds, picks, strict=True):
            if (found := contributions @ picked).any():
                learnt = (1 - _EVEN_SHARE) * found / found.sum() + _EVEN_SHARE / len(odds)
                odds[:] = 0.3 * odds + 0.7 * learnt
