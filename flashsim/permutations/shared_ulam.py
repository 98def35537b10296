"""The Ulam distance for shared ranks, after Farnoud and Milenkovic.

A word gives each cell's rank, and stands for every ranking that agrees with it. The distance is the
fewest translocations between two such rankings. The cells that stay must have ranks that rise
together in both words. So, with M[i, j] the cells of rank i in one word and j in the other,

    distance = n - the largest sum of M along a path that steps only down and to the right.

With three ranks or more it is no metric: two words can be further apart than their distances from a
third add up to. So a distance of 2t + 1 need not correct t errors, and `radius` checks that.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from flashsim.base.arrays import Ints, Mask, as_ints
from flashsim.base.compiled import helper, kernel
from flashsim.permutations.closest import ClosestPair

MAX_RANKS = 2048  # The table M then takes 32 MB.

_LARGEST_BALL, _MOST_READINGS = 200_000, 20_000_000  # Either takes a few seconds.


@helper
def _distance(a: Ints, b: Ints, paths: Ints) -> int:
    """`paths` has a row and a column more than there are ranks."""
    paths.fill(0)
    for cell in range(len(a)):
        paths[a[cell] + 1, b[cell] + 1] += 1
    for i in range(1, len(paths)):
        for j in range(1, len(paths)):
            paths[i, j] += max(paths[i - 1, j], paths[i, j - 1])
    return int(len(a) - paths[-1, -1])


@kernel
def shared_distances(first: Ints, second: Ints, ranks: int) -> Ints:
    """[word], row by row. `first` may have one row for all."""
    paths, found = np.empty((ranks + 1, ranks + 1), np.int64), np.empty(len(second), np.int64)
    for row in range(len(second)):
        found[row] = _distance(first[min(row, len(first) - 1)], second[row], paths)
    return found


def _one_move_from(word: tuple[int, ...], ranks: int) -> Iterator[tuple[int, ...]]:
    """A cell moves to another rank, and one cell of each rank on its way takes a step back."""
    cells = [[cell for cell, own in enumerate(word) if own == rank] for rank in range(ranks)]
    for source, end in itertools.permutations(range(ranks), 2):
        step = 1 if end > source else -1
        for mover, *others in itertools.product(
            *(cells[r] for r in range(source, end + step, step))
        ):
            moved = list(word)
            moved[mover] = end
            for cell in others:
                moved[cell] -= step
            yield tuple(moved)


class SharedRanksList:
    """Words of equally shared ranks, which can be searched as a `RankingList` can."""

    def __init__(self, words: Ints) -> None:
        self.words, self._ranks = words, int(words.max()) + 1

    def nearest(self, readings: Ints) -> tuple[Ints, Ints, Mask]:
        """For each reading: the nearest row, the errors from it, and whether it wins outright."""
        rows, least = np.zeros(len(readings), np.int64), np.full(len(readings), 2**62)
        alone = np.zeros(len(readings), bool)
        for row in range(len(self.words)):
            errors = shared_distances(self.words[row : row + 1], readings, self._ranks)
            is_nearer = errors < least
            alone = is_nearer | (alone & (errors > least))
            rows[is_nearer], least = row, np.minimum(least, errors)
        return rows, least, alone

    def closest_pair(self) -> ClosestPair:
        """The minimum distance, and the earliest two rows that are so close."""

        def from_row(row: int) -> ClosestPair:
            found = shared_distances(self.words[row : row + 1], self.words[row + 1 :], self._ranks)
            return ClosestPair(int(found.min()), row, row + 1 + int(found.argmin()))

        return min(map(from_row, range(len(self.words) - 1)))

    def radius(self, most: int) -> tuple[int, bool]:
        """The largest t up to `most` at which no reading is within t of two words; and whether that
        is certain to be the largest, as there may be too many readings to list.
        """
        if self._ranks == 2:  # The distance is then half the Hamming distance.
            return most, True
        centre = np.sort(self.words[:1])
        ball = {tuple(centre[0].tolist())}
        # Readings are told apart by a random sum of their ranks. A chance tie could only lower t.
        weights = np.random.default_rng(0).integers(2**64, size=centre.size, dtype=np.uint64)
        weights = weights[np.argsort(self.words, axis=1, kind="stable")]
        for t in range(1, most + 1):
            moves = (moved for word in ball for moved in _one_move_from(word, self._ranks))
            reached = list(
                itertools.islice(moves, min(_LARGEST_BALL, _MOST_READINGS // centre.size))
            )
            is_whole = next(moves, None) is None
            listed = as_ints(list(ball.union(reached)))
            listed = listed[shared_distances(centre, listed, self._ranks) <= t]
            if not is_whole or len(listed) * len(self.words) > _MOST_READINGS:
                return t - 1, False
            sums = np.sort(weights @ listed.astype(np.uint64).T, None)
            if (sums[1:] == sums[:-1]).any():
                return t - 1, True
            ball = set(map(tuple, listed.tolist()))
        return most, True
