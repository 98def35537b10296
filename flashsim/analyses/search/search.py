"""Looking for a large code that is a union of orbits of a small group of symmetries.

A *step* tries one group. Groups grow in chains, by a random generator at a time, until too few of
their orbits are free of conflicts. Most new generators normalise the group so far, as a random
one would generate nearly every symmetry.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flashsim.analyses.search.orbit_graph import Graph, Space
from flashsim.analyses.search.tabu import tabu_search
from flashsim.base.arrays import Ints, as_ints
from flashsim.base.errors import InputError
from flashsim.permutations import size_bounds
from flashsim.permutations.metrics import metric_name
from flashsim.permutations.symmetry import generated, keys_of, orbits_of, products

MAX_CELLS = 11  # Five bytes for each ranking make 200 MB. One more cell would take 2.4 GB.

_MOST_ORDER = 20_000
_CANDIDATES = 2**14  # Random relabellings, among which those that normalise a group are sought.
_FEW_ORBITS = 20_000  # A group with more is only passed through, once there is a code.
_FIRST_MOVES, _MOST_MOVES = 500, 64_000
_PROMISING = 0.9  # Of the best size. Such a group's search goes on, twice as long each time.
_RETURNS = 0.4  # The share of chains that begin within the best group.


class Found(NamedTuple):
    """A code, as the generators of a group and one word of each orbit."""

    size: int
    generators: Ints
    representatives: Ints

    def words(self) -> Ints:
        return orbits_of(self.generators, self.representatives)


class Search:
    """`best` is always a code of the distance, and is replaced in one assignment."""

    def __init__(self, n: int, distance: int, metric: str = "ulam", seed: int = 0) -> None:
        if not 2 <= n <= MAX_CELLS:
            raise InputError(
                f"the search holds all n! rankings in memory, so n must be from 2 to {MAX_CELLS}"
            )
        self.n, self._rng, metric = n, np.random.default_rng(seed), metric_name(metric)
        self._space = Space(n, distance, metric)
        if self._space.is_near[1:].all():
            raise InputError(f"no two rankings of {n} cells are at {metric} distance {distance}")
        is_bounded = metric != "chebyshev"
        self.bound = size_bounds(n, distance, metric).upper if is_bounded else math.factorial(n)
        self.best = Found(1, np.empty((0, n + 1), np.int64), np.arange(n)[None])

    def steps(self) -> Iterator[None]:
        """Without end, unless the code meets the upper bound."""
        while self.best.size < self.bound:
            generators = self.best.generators[: 0 if self._rng.random() > _RETURNS else None]
            generators = generators[self._rng.random(len(generators)) < 0.7]
            group = generated(generators)
            while group is not None and self.best.size < self.bound:
                is_large = math.factorial(self.n) / len(group) > _FEW_ORBITS
                if not is_large or self.best.size == 1 or self._rng.random() < 0.05:
                    graph = self._space.graph(group, self.best.size, self._rng)
                    if graph:
                        self._solve(generators, graph)
                    yield
                    if not graph:
                        break
                generators = np.vstack([generators, self._generator(generators, group)])
                larger = generated(generators, min(_MOST_ORDER, 2 * self.bound))
                group = larger if larger is not None and len(larger) > len(group) else None

    def _generator(self, generators: Ints, group: Ints) -> Ints:
        """A power of a random symmetry, so that it adds little to the group."""
        rng, n = self._rng, self.n
        names = rng.permuted(
            np.tile(np.arange(n), (_CANDIDATES if len(generators) else 1, 1)), axis=1
        )
        known = keys_of(group)
        for each in generators if rng.random() < 0.85 else ():
            conjugates = np.empty((len(names), n + 1), np.int64)
            np.put_along_axis(conjugates, names, names[:, each[:-1]], axis=1)
            conjugates[:, -1] = each[-1]
            names = np.vstack([names[np.isin(keys_of(conjugates), known)], np.arange(n)])
        chosen = np.append(names[0], self._space.allows_reversal and rng.random() < 0.4)[None]
        powers = [chosen]
        while keys_of(powers[-1])[0] not in known:
            powers.append(products(chosen, powers[-1]))
        order = len(powers)
        return as_ints(
            powers[rng.choice([k for k in range(1, max(2, order)) if order % k == 0]) - 1]
        )

    def _solve(self, generators: Ints, graph: Graph) -> None:
        held, moves = np.zeros(len(graph.sizes), bool), _FIRST_MOVES
        while moves <= min(_MOST_MOVES, _FIRST_MOVES + 100 * len(held)):
            held = tabu_search(graph.conflicts, graph.sizes, held, moves, self._rng)
            if (size := int(graph.sizes[held].sum())) > self.best.size:
                self.best = Found(size, generators, graph.words[held])
            if size < _PROMISING * self.best.size or size == self.bound:
                return
            moves *= 2
