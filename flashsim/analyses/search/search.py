"""Looking for a large code that is a union of orbits of a small group of symmetries.

A *step* tries one group. Groups grow in chains, by a random generator at a time, until too few of
their orbits are free of conflicts. Most new generators normalise the group so far, as a random
one would generate nearly every symmetry. For the same reason, a chain may keep to symmetries that
move blocks of cells as wholes.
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
_FEW_ORBITS, _FEW_VERTICES = 20_000, 800  # In all, and usable. So many take under 0.1 s.
_FIRST_MOVES, _MOST_MOVES = 500, 64_000
_PROMISING = 0.9  # Of the best size. Such a group's search goes on, twice as long each time.
_RETURNS = 0.2  # The share of chains that begin within the best group.


class Found(NamedTuple):
    """A code, as the generators of a group and one word of each orbit."""

    size: int
    generators: Ints
    representatives: Ints

    def words(self) -> Ints:
        return orbits_of(self.generators, self.representatives)


class CodeSearch:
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
            block = 1 if len(generators) else int(self._rng.integers(1, self.n // 2 + 1))
            while group is not None and self.best.size < self.bound:
                if self._is_worth(math.factorial(self.n) / len(group), _FEW_ORBITS):
                    orbits = self._space.orbits(group)
                    has_room = orbits.sizes.sum() > self.best.size
                    if has_room and self._is_worth(len(orbits.sizes), _FEW_VERTICES):
                        self._solve(generators, self._space.graph(group, orbits, self._rng))
                    yield
                    if not has_room:
                        break
                generators = np.vstack([generators, self._generator(generators, group, block)])
                larger = generated(generators, min(_MOST_ORDER, 2 * self.bound))
                group = larger if larger is not None and len(larger) > len(group) else None

    def try_group(self, generators: Ints) -> None:
        """A full search among the orbits of one group."""
        group = generated(generators)
        assert group is not None
        graph = self._space.graph(group, self._space.orbits(group), self._rng)
        self._solve(generators, graph, _MOST_MOVES)

    def _is_worth(self, size: float, few: int) -> bool:
        """A graph costs the square of its size, so a larger one is tried that much less often."""
        return self.best.size == 1 or self._rng.random() * size**2 < few**2

    def _relabellings(self, count: int, block: int) -> Ints:
        """[relabelling, cell]: random ones that keep the cells of each block together."""
        blocks = np.arange(self.n) // block
        places = self._rng.random((count, self.n // block + 1)).argsort(axis=1)
        places[:, -1] = self.n  # The cells that are left over stay among themselves.
        return as_ints((places[:, blocks] + self._rng.random((count, self.n))).argsort(axis=1))

    def _generator(self, generators: Ints, group: Ints, block: int) -> Ints:
        """A power of a random symmetry, so that it adds little to the group."""
        rng, n = self._rng, self.n
        names = self._relabellings(_CANDIDATES if len(generators) else 1, block)
        known = keys_of(group)
        for each in generators if rng.random() < (0.85 if block == 1 else 0.5) else ():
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

    def _solve(self, generators: Ints, graph: Graph, moves: int = _FIRST_MOVES) -> None:
        held = np.zeros(len(graph.sizes), bool)
        while moves <= min(_MOST_MOVES, _FIRST_MOVES + 100 * len(held)):
            held = tabu_search(graph.conflicts, graph.sizes, held, moves, self._rng)
            if (size := int(graph.sizes[held].sum())) > self.best.size:
                self.best = Found(size, generators, graph.words[held])
            if size < _PROMISING * self.best.size or size == self.bound:
                return
            moves *= 2
