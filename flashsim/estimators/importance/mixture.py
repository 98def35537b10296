"""How many faults and biased draws a word gets: a defensive mixture over strata.

A *stratum* is a count f of faults from each source, and a number m of biased draws. It is chosen
with the share a(f, m), and its faulty cells uniformly. With b(f) the true binomial probability of
those counts, and r_m(x) the density of m biased draws over the true one (`biased_draws`),

    1 / w_strata(x) = 0.05 + 0.95 sum_m a(f, m) r_m(x) / b(f).

The first term is that of the words that are drawn plainly, and bounds the weight by 20. The shares
are learnt from pilot runs, but every stratum that could matter keeps one. It assumes that each
source picks cells independently, with one probability. `Noise.faults` can do nothing else, and
`simulation` checks at each batch that the probability stays the same.
"""

import math

import numpy as np
from scipy import special

from flashsim.base.arrays import Floats, Ints

_PLAIN_SHARE = 0.05  # It bounds every weight by 20, for a twentieth of the words.
_LEARNT, _PLAUSIBLE, _ANY = 0.6, 0.3, 0.1  # A misled pilot then costs words, and not accuracy.
_IMPOSSIBLE = 1e-200  # Its inverse is still in range.


def _binomial(n: int, p: float, most: int) -> Floats:
    k = np.arange(most + 1)
    ways = special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)
    return np.asarray(np.exp(ways + special.xlogy(k, p) + special.xlog1py(n - k, -p)))


def _normalised(values: Floats) -> Floats:
    return np.asarray(values / values.sum())


class Mixture:
    """`depth` is the most rare events that a stratum holds, and `crossings` the expected number of
    crossings in an plain word, or None if no noise can cause one.
    """

    def __init__(
        self, n: int, probabilities: list[float], depth: int, crossings: float | None
    ) -> None:
        self._n, self.probabilities = n, probabilities
        self.most_biased = 0 if crossings is None else min(depth, n)
        biased = np.arange(self.most_biased + 1)
        fault_mass, order = np.ones(()), np.zeros((), np.int64)
        for p in probabilities:
            deviation = max(1.0, math.sqrt(n * p * (1 - p)))
            masses = _binomial(n, p, min(n, math.ceil(n * p + depth * deviation)))
            rarity = np.rint(np.abs(np.arange(len(masses)) - n * p) / deviation).astype(np.int64)
            fault_mass, order = np.multiply.outer(fault_mass, masses), np.add.outer(order, rarity)
        self._fault_mass = fault_mass
        draw_mass = (crossings or 0.0) ** biased / special.factorial(biased)
        self._mass = np.multiply.outer(fault_mass, np.minimum(1, draw_mass))
        order = np.add.outer(order, biased)
        possible = (order <= depth) & (fault_mass > _IMPOSSIBLE)[..., None]
        # Equal shares for each total number of rare events.
        self._prior = _normalised(
            possible / np.maximum(1, np.bincount(order[possible], minlength=order.max() + 1))[order]
        )
        self._learnt = self._shares = self._prior

    def draw(self, words: int, rng: np.random.Generator) -> Ints:
        """[source, word]: the counts of faults, and in a last row, those of biased draws."""
        chosen = rng.choice(self._shares.size, words, p=self._shares.ravel())
        strata = np.array(np.unravel_index(chosen, self._shares.shape))
        plain = rng.random(words) < _PLAIN_SHARE
        strata[-1, plain] = 0
        for source, p in enumerate(self.probabilities):
            strata[source, plain] = rng.binomial(self._n, p, plain.sum())
        return strata

    def _listed(self, strata: Ints) -> tuple[Ints, tuple[Ints, ...]]:
        """The words whose fault counts some stratum has, and those counts."""
        limits: Ints = np.array(self._fault_mass.shape)[:, None]
        rows = np.flatnonzero((strata[:-1] < limits).all(axis=0))
        return rows, tuple(strata[:-1, rows])

    def weights(self, strata: Ints, draw_ratios: Floats) -> Floats:
        """The true density over the mixture's. `draw_ratios` has a column for each m."""
        rows, faults = self._listed(strata)
        biased = np.zeros(strata.shape[1])
        mass = np.maximum(self._fault_mass[faults], _IMPOSSIBLE)
        with np.errstate(over="ignore"):
            biased[rows] = (self._shares[faults] * draw_ratios[rows]).sum(axis=1) / mass
        return 1 / (_PLAIN_SHARE + (1 - _PLAIN_SHARE) * biased)

    def learn(self, strata: Ints, contributions: Floats) -> None:
        """Move the shares towards the strata that these weighted failures came from."""
        rows, faults = self._listed(strata)
        found = np.zeros(self._shares.shape)
        np.add.at(found, (*faults, strata[-1, rows]), contributions[rows])
        found *= self._prior > 0
        if not found.any():
            return
        self._learnt = 0.3 * self._learnt + 0.7 * _normalised(found)
        plausible = self._prior * (
            self._mass >= min(contributions.mean() / 100, self._mass[self._prior > 0].max())
        )
        self._shares = (
            _LEARNT * self._learnt + _PLAUSIBLE * _normalised(plausible) + _ANY * self._prior
        )
