"""One search's list of trapping sets, and how often each is tried.

The list begins with sets from the graph, or from the audit. Each round of trials then credits
every failure to the set that explains it best, and adds the sets on which the decoder really got
stuck. A set is tried the more often, the more credit it has, and the more its (a, b) class has.
These weights cost or gain precision only: the count that follows is weighed against them.
"""

import numpy as np

from flashsim.algebra.ldpc.trapping import MOST_BITS, Graph, Sets, described
from flashsim.base.arrays import Floats, Ints
from flashsim.estimators.ldpc.mixture import Band, Mixture, Placed
from flashsim.estimators.ldpc.outcomes import Outcomes
from flashsim.estimators.ldpc.trials import Trials

# Of the trials: by a set's own credit, by that of its class, and by none.
_WHILE_LEARNING, _WHILE_COUNTING = (0.3, 0.45, 0.25), (0.6, 0.3, 0.1)
_MOST_WEIGHED, _MOST_EXAMINED = 300, 32  # Of the failures of a round.
_STOPS = (0.15, 0.3, 0.55, 1.0)  # Shares of the iterations, at which a stuck decoder is looked at.
_KEPT_CREDIT = 0.7  # From one round to the next.
_INHERITED = 0.3  # The share of a failure's credit that goes to the sets behind it.


def joined(*parts: Sets) -> tuple[Sets, list[Ints]]:
    """Without repeats; and for each part, where its sets are."""
    every = Sets._make(map(np.concatenate, zip(*parts, strict=True)))
    _, firsts, places = np.unique(every.names, return_index=True, return_inverse=True)
    return every.chosen(firsts), np.split(places, np.cumsum([len(p.names) for p in parts[:-1]]))


def sets_behind(
    graph: Graph, trials: Trials, words: Ints, seeds: list[Ints] | None = None
) -> tuple[Sets, Ints]:
    """With the row of each one's word. A failing word gives the fewest bits that were wrong at any
    stop, and those of them and of its `seeds` that were read wrongly.
    """
    priors, iterations = trials.priors(words), trials.rule.iterations
    stops = sorted({max(1, round(share * iterations)) for share in _STOPS})
    wrong = np.array([trials.wrong(trials.beliefs(priors, stop)) for stop in stops])
    found: list[tuple[int, Ints]] = []
    for row, stop in enumerate(wrong.sum(axis=2).argmin(axis=0)):
        near = stuck = np.flatnonzero(wrong[stop, row])
        if seeds:
            near = np.union1d(stuck, trials.ldpc.encoder.stored[seeds[row]])
        own = (stuck, near[priors[row, near] <= 0])
        found += [(row, bits) for bits in own if 0 < len(bits) <= MOST_BITS]
    return described(graph, [bits for _, bits in found]), np.array([r for r, _ in found], np.int64)


class Catalogue:
    """`rate` is the floor that the latest rounds have shown."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self.sets, self.rate = graph, described(graph, []), 0.0
        self._credits = np.zeros(0)

    def add(self, sets: Sets, credits: Floats | float = 0.0) -> None:
        self.sets, (old, new) = joined(self.sets, sets)
        before, self._credits = self._credits, np.zeros(len(self.sets.names))
        self._credits[old] = before
        np.maximum.at(self._credits, new, credits)

    def adopt(self, other: "Catalogue") -> None:
        self.add(other.sets, other._credits)

    def weights(self, shares: tuple[float, ...] = _WHILE_COUNTING) -> Floats:
        kinds = self.sets.odd * (MOST_BITS + 1) + self.sets.sizes
        _, classes, members = np.unique(kinds, return_inverse=True, return_counts=True)
        by_class, even = np.bincount(classes, self._credits), 1 / members[classes]
        # The powers keep one lucky trial from drawing all the others.
        parts = self._credits**0.6, by_class[classes] ** 0.5 * even, even
        weights = np.zeros_like(self._credits)
        for share, part in zip(shares, parts, strict=True):
            weights += share * part / (part.sum() or 1)
        return np.asarray(weights / (weights.sum() or 1))

    def learn(self, trials: Trials, law: Outcomes, count: int) -> None:
        """From one round of up to so many trials."""
        if not len(self.sets.names):
            return
        placed, band = Placed.of(self.sets, self._graph.symmetry, trials), Band.around(self.rate)
        mixture = Mixture(trials, law, placed, self.weights(_WHILE_LEARNING)[None], band)
        words, seeds, weight = mixture.failures(count, _MOST_WEIGHED)
        ratios, largest = mixture.ratios(words)
        counted = np.flatnonzero(ratios[:, 0] >= band.least)
        rates = weight / ratios[counted, 0]
        self.rate = float(np.mean([self.rate or rates.sum(), rates.sum()]))
        self._credits *= _KEPT_CREDIT
        np.add.at(self._credits, largest[counted], rates)
        if len(worst := np.argsort(-rates)[:_MOST_EXAMINED]):
            rows = counted[worst]
            sets, owners = sets_behind(self._graph, trials, words[rows], [seeds[r] for r in rows])
            self.add(sets, _INHERITED * rates[worst][owners])
