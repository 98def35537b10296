"""The error floor: two independent searches for trapping sets, an audit, and the count over all.

The count's trials follow a mixture of the three lists. A list *knows* a failure if its own mixture
reaches the least ratio there. So one sample shows how much of the rate each search would have found
alone. Two rates that merely agree would prove less, as each could be another tenth of the truth.
The searches go on until each knows most of the rate, and the audit has no objection.
"""

import functools
import weakref
from collections import Counter
from typing import NamedTuple

import numpy as np

from flashsim.algebra.ldpc.symmetry import symmetry_of
from flashsim.algebra.ldpc.trapping import Graph, Sets, random_walks, search
from flashsim.base.arrays import Floats
from flashsim.codes.sectors.mapped_ldpc import MappedLdpc
from flashsim.estimators.ldpc.audit import hunt
from flashsim.estimators.ldpc.catalogue import Catalogue, joined, sets_behind
from flashsim.estimators.ldpc.counts import LEAST_KNOWN, SetClass
from flashsim.estimators.ldpc.mixture import Band, Mixture, Placed
from flashsim.estimators.ldpc.outcomes import Outcomes
from flashsim.estimators.ldpc.trials import Trials

_SHARES = (0.47, 0.47, 0.06)  # Of the count's trials, for the two searches and the audit.
_GROWN_BITS = 14
_OBJECTION = 10  # By Markov's inequality, a hunt is so many times too high at most once in ten.
_MINOR = 0.03  # A floor that is a smaller share of the rate gets fewer trials.
_STEADY = 12  # Effective failures in a check. With fewer, new sets are still turning up.


class Effort(NamedTuple):
    """What the search for sets and the count may cost."""

    walks: int = 20_000  # On the graph, at first.
    sets_of_a_size: int = 10_000  # Likewise, shifts included.
    trials: int = 4096  # In a round of learning, or a replicate of the count.
    rounds: int = 4
    depths: int = 3  # Each has twice the walks, sets and rounds of the last.
    chains: int = 64  # For the waterfall,
    moves: int = 12  # and at each of its steps.

    def budget(self, floor: float, waterfall: float) -> int:
        """The trials of one count."""
        return self.trials // (2 if floor < _MINOR * waterfall else 1)


class _GraphSets:
    """What the graph alone suggests. It is found once for a code."""

    def __init__(self, ldpc: MappedLdpc) -> None:
        self.graph = Graph(ldpc.checks, ldpc.checks.transposed(), symmetry_of(ldpc.checks))
        self.found = functools.cache(self._search)

    def _search(self, searcher: int, depth: int, effort: Effort) -> Sets:
        graph, seed = self.graph, 2 * depth + searcher + 100  # No construction has used these.
        walks = random_walks(graph.checks.width, effort.walks << depth, _GROWN_BITS, seed)
        return search(graph, walks, max(40, effort.sets_of_a_size // graph.symmetry.order) << depth)


_OF_CODE: weakref.WeakKeyDictionary[MappedLdpc, _GraphSets] = weakref.WeakKeyDictionary()


class Count(NamedTuple):
    """One replicate of the floor."""

    rate: float
    known: Floats  # [search]: the part of it that each knows.
    effective_failures: float
    by_class: Counter[SetClass]


class Lists:
    """The three lists as one mixture."""

    def __init__(self, graph: Graph, catalogues: list[Catalogue], trials: Trials) -> None:
        self._sets, places = joined(*(each.sets for each in catalogues))
        self._weights = np.zeros((1 + len(catalogues), len(self._sets.names)))
        for own, rows, catalogue in zip(self._weights[1:], places, catalogues, strict=True):
            own[rows] = catalogue.weights()
        self._weights[0] = np.tensordot(_SHARES, self._weights[1:], 1)
        self._weights[0] /= self._weights[0].sum()
        self._symmetry, self._placed = graph.symmetry, Placed.of(self._sets, graph.symmetry, trials)
        self._sizes, self._class_of = self._sets.sizes, functools.cache(self._describe)

    def mixture(self, trials: Trials, law: Outcomes, floor: float) -> Mixture:
        """`floor` is a guess at it."""
        return Mixture(trials, law, self._placed, self._weights[:3], Band.around(floor))

    def count(self, mixture: Mixture, trials: int) -> Count:
        words, _, weight = mixture.failures(trials, trials // 10)
        (ratios, largest), least = mixture.ratios(words), mixture.band.least
        counted = ratios[:, 0] >= least
        rates, by_class = weight / ratios[counted, 0], Counter[SetClass]()
        for row, rate in zip(largest[counted], rates.tolist(), strict=True):
            by_class[self._class_of(int(self._sizes[row]), int(self._sets.odd[row]))] += rate
        total = float(rates.sum())
        effective = 1 / float(((rates / total) ** 2).sum()) if total else 0.0
        return Count(total, rates @ (ratios[counted, 1:] >= least), effective, by_class)

    def _describe(self, size: int, odd: int) -> SetClass:
        rows = np.flatnonzero((self._sizes == size) & (self._sets.odd == odd))
        shifts = np.sort(self._symmetry.shifted(self._sets.bits[rows, :size])).reshape(-1, size)
        listed = len(np.unique(shifts[shifts[:, 0] >= 0], axis=0))
        example = self._sets.bits[rows[self._weights[0, rows].argmax()], :size]
        return SetClass(size, odd, listed, tuple(sorted(example.tolist())))


class FloorSearch:
    """The searches and the audit of one point."""

    def __init__(self, trials: Trials, effort: Effort) -> None:
        self._trials, self._effort = trials, effort
        if trials.ldpc not in _OF_CODE:
            _OF_CODE[trials.ldpc] = _GraphSets(trials.ldpc)
        self._from_graph = _OF_CODE[trials.ldpc]
        self._searches = [Catalogue(self._from_graph.graph) for _ in range(2)]
        self.objects = False
        """Whether the latest audit found a rate far above that of the searches."""

    def glance(self, law: Outcomes) -> float:
        """A first idea of the floor."""
        catalogue = Catalogue(self._from_graph.graph)
        catalogue.add(self._from_graph.found(0, 0, self._effort))
        catalogue.learn(self._trials, law, self._effort.trials)
        return catalogue.rate

    def settle(self, law: Outcomes, waterfall: float, hunting_tilt: float) -> tuple[Lists, float]:
        """The lists to count with, and their floor. `waterfall` is a guess at the rest."""
        trials, effort, graph = self._trials, self._effort, self._from_graph.graph
        for depth in range(effort.depths):
            for searcher, catalogue in enumerate(self._searches):
                catalogue.add(self._from_graph.found(searcher, depth, effort))
                for number in range(effort.rounds << depth):
                    if depth or not number or catalogue.rate > _MINOR * waterfall:
                        catalogue.learn(trials, law, effort.trials)
            audit, audited = self._audit(law, hunting_tilt)
            lists = Lists(graph, [*self._searches, audit], trials)
            guess = max(each.rate for each in (*self._searches, audit))
            check = lists.count(
                lists.mixture(trials, law, guess), 2 * effort.budget(guess, waterfall)
            )
            floor, total = (check.rate + guess) / 2, check.rate + waterfall
            self.objects = audited > _OBJECTION * max(total, floor) > 0
            agree = waterfall + check.known.min() >= (1 + LEAST_KNOWN) / 2 * total
            is_steady = check.effective_failures >= _STEADY * (check.rate / (total or 1)) ** 2
            if agree and is_steady and not self.objects:
                break
            for catalogue in self._searches:
                catalogue.adopt(audit)
        return lists, floor

    def _audit(self, law: Outcomes, tilt: float) -> tuple[Catalogue, float]:
        """Its sets, and the higher of its two rates. The waterfall may hide the floor from a hunt
        at the real noise, so the other is at this tilt even where that makes the channel better.
        """
        trials, graph = self._trials, self._from_graph.graph
        findings = [hunt(trials, law, theta) for theta in (max(0.0, tilt), tilt)]
        catalogue = Catalogue(graph)
        for finding in findings:
            catalogue.add(sets_behind(graph, trials, finding.failing[:16])[0])
        catalogue.learn(trials, law, self._effort.trials // 4)
        return catalogue, max(finding.rate for finding in findings)
