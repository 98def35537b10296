"""The orbits of a group that a code may hold, and which of them conflict."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flashsim.base.arrays import Ints, Mask
from flashsim.base.compiled import helper, kernel
from flashsim.permutations import distance
from flashsim.permutations.symmetry import fill_ranking, place_of, rankings_at

Numbers = NDArray[np.int32]

_UNSEEN, _UNUSABLE = -1, -2
_MOST_ORBITS = 6000  # Their graph takes 36 MB. A search over more would hardly get under way.
_MOST_WORK = 1e8  # Rankings that are looked up for one graph: a few seconds.


class Orbits(NamedTuple):
    """Those free of conflicts within: each ranking's, if any; their first places; their sizes."""

    orbit_of: Numbers
    firsts: Ints
    sizes: Ints


class Graph(NamedTuple):
    """One word of each orbit, the orbits' sizes, and their conflicts [orbit, orbit]."""

    words: Ints
    sizes: Ints
    conflicts: Mask


@helper
def _conflict(group: Ints, inverse: Ints, word: Ints, is_near: Mask, names: Ints) -> bool:
    """Whether an image of `word` is near the ranking of this `inverse`, and not equal to it."""
    for symmetry in group:
        for cell in range(len(word)):
            names[cell] = inverse[symmetry[cell]]
        if is_near[place_of(names, word, symmetry[-1])]:
            return True
    return False


@kernel
def _orbits(group: Ints, is_near: Mask) -> tuple[Numbers, Ints, Ints]:
    """The fields of `Orbits`."""
    n = group.shape[1] - 1
    orbit_of, firsts, sizes = np.full(len(is_near), _UNSEEN, np.int32), [0][:0], [0][:0]
    word, inverse, names = np.empty((3, n), np.int64)
    for place in range(len(is_near)):
        if orbit_of[place] != _UNSEEN:
            continue
        fill_ranking(place, word)
        for position in range(n):
            inverse[word[position]] = position
        orbit, size = (
            _UNUSABLE if _conflict(group, inverse, word, is_near, names) else len(sizes),
            0,
        )
        for symmetry in group:
            image = place_of(symmetry, word, symmetry[-1])
            size += orbit_of[image] == _UNSEEN
            orbit_of[image] = orbit
        if orbit != _UNUSABLE:
            firsts.append(place)
            sizes.append(size)
    return orbit_of, np.array(firsts), np.array(sizes)


@kernel
def _by_ball(words: Ints, ball: Ints, orbit_of: Numbers, vertex_of: Ints) -> Mask:
    """[orbit, orbit]: which conflict, from the orbits of all rankings in each word's ball."""
    conflicts = np.zeros((len(words), len(words)), np.bool_)
    for vertex in range(len(words)):
        for pattern in ball:
            orbit = orbit_of[place_of(words[vertex], pattern, 0)]
            if orbit >= 0 and vertex_of[orbit] >= 0:
                conflicts[vertex, vertex_of[orbit]] = True
    return conflicts


@kernel
def _by_pairs(words: Ints, inverses: Ints, group: Ints, is_near: Mask) -> Mask:
    """[orbit, orbit]: which conflict, by trying each pair under the whole group."""
    conflicts, names = np.zeros((len(words), len(words)), np.bool_), np.empty_like(words[0])
    for a in range(len(words)):
        for b in range(a):
            found = _conflict(group, inverses[a], words[b], is_near, names)
            conflicts[a, b] = conflicts[b, a] = found
    return conflicts


class Space:
    """All rankings of n cells. Every metric here ignores the cells' names, so one ball serves all.
    `is_near[place]` says whether a ranking lies in it, the centre aside.
    """

    def __init__(self, n: int, least_distance: int, metric: str) -> None:
        self.n, count = n, math.factorial(n)
        self.is_near = np.empty(count, bool)
        reverses = True
        for start in range(0, count, 2**15):
            words = rankings_at(np.arange(start, min(count, start + 2**15)), n)
            own = distance(np.arange(n), words, metric)
            self.is_near[start : start + len(words)] = (own > 0) & (own < least_distance)
            if not start:
                reverses = (own == distance(np.arange(n)[::-1], words[:, ::-1], metric)).all()
        self.allows_reversal = bool(reverses)
        self._ball_size = int(self.is_near.sum())
        is_small = self._ball_size * 500 < _MOST_WORK
        self._ball = rankings_at(np.flatnonzero(self.is_near), n) if is_small else None

    def orbits(self, group: Ints) -> Orbits:
        return Orbits(*_orbits(group, self.is_near))

    def graph(self, group: Ints, orbits: Orbits, rng: np.random.Generator) -> Graph:
        """Of too many orbits, it takes some at random."""
        orbit_of, firsts, sizes = orbits
        by_ball = 0 if self._ball is None else _MOST_WORK / max(1, self._ball_size)
        most = int(min(_MOST_ORBITS, max(by_ball, math.sqrt(2 * _MOST_WORK / len(group)))))
        kept = np.sort(rng.permutation(len(sizes))[:most])
        words = rankings_at(firsts[kept], self.n)
        if self._ball is None or len(kept) * len(group) < 2 * self._ball_size:
            conflicts = _by_pairs(words, np.argsort(words, axis=1), group, self.is_near)
        else:
            vertex_of = np.full(len(sizes), -1)
            vertex_of[kept] = np.arange(len(kept))
            conflicts = _by_ball(words, self._ball, orbit_of, vertex_of)
        return Graph(words, sizes[kept], conflicts)
