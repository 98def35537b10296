"""Rank modulation: the order of the cells' voltages carries the data."""

import math

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.compiled import helper, kernel
from flashsim.base.draws import random_digits
from flashsim.base.parameters import MAX_CELLS
from flashsim.modulation.base import Modulation, checked_size
from flashsim.modulation.fixed_levels import MAX_LEVELS, references_below
from flashsim.permutations.indexing import shuffle_radices, shuffled
from flashsim.permutations.measures import HAMMING, paired_distances

_LARGE_RANK = (
    32  # Binned reads of ranks this large always tie, so their random draws do not change.
)


@helper
def _shuffle_ties(order: Ints, keys: Floats, rng: np.random.Generator) -> None:
    """Put each run of equal keys in a random order, after Fisher and Yates."""
    first_equal = 0
    for position in range(1, len(order)):
        if keys[position] != keys[first_equal]:
            first_equal = position
        else:
            other = first_equal + int(rng.random() * (position - first_equal + 1))
            order[position], order[other] = order[other], order[position]


@kernel
def rank_cells(volts: Floats, rng: np.random.Generator) -> Ints:
    """Each row's cells from the highest voltage to the lowest, equal voltages in random order.

    Voltages are spread fairly evenly, so dealing them into buckets nearly sorts them, and an
    insertion sort finishes in linear time.
    """
    count, n = volts.shape
    orders = np.empty((count, n), np.int64)
    buckets = n + n // 4
    bucket_of, starts = np.empty(n, np.uint64), np.empty(buckets + 1, np.uint64)
    keys = np.empty(n)
    for row in range(count):
        order = orders[row]
        top = bottom = volts[row, 0]
        for cell in range(n):
            top, bottom = max(top, volts[row, cell]), min(bottom, volts[row, cell])
        scale = (buckets - 1) / max(top - bottom, 1e-200)
        starts.fill(0)
        for cell in range(n):
            bucket_of[cell] = int((top - volts[row, cell]) * scale)
            starts[bucket_of[cell]] += np.uint64(1)
        filled = np.uint64(0)
        for bucket in range(buckets):
            starts[bucket], filled = filled, filled + starts[bucket]
        for cell in range(n):
            slot = starts[bucket_of[cell]]
            starts[bucket_of[cell]] = slot + np.uint64(1)
            order[slot], keys[slot] = cell, volts[row, cell]
        tied = False
        for position in range(1, n):
            if keys[position] >= keys[position - 1]:
                key, moved, place = keys[position], order[position], position
                while place > 0 and keys[place - 1] < key:
                    keys[place], order[place] = keys[place - 1], order[place - 1]
                    place -= 1
                keys[place], order[place] = key, moved
                tied |= place > 0 and keys[place - 1] == key
        if tied:
            _shuffle_ties(order, keys, rng)
    return orders


@kernel
def _rank_from_guesses(volts: Floats, guesses: Ints) -> tuple[Ints, Ints]:
    """An insertion sort from each row's guessed order, which only saves time. Also gives the rows
    that it leaves undone, as they hold a tie or are far from the guess.
    """
    count, n = volts.shape
    orders, undone, found = np.empty_like(guesses), np.empty(count, np.int64), 0
    for row in range(count):
        order, own, lowest, moves = orders[row], volts[row], np.inf, 0
        for position in range(n):
            cell = order[position] = guesses[row, position]
            key = own[np.uint64(cell)]
            if key < lowest:
                lowest = key
                continue
            place = position
            while place > 0 and own[np.uint64(order[place - 1])] < key:
                order[place] = order[place - 1]
                place -= 1
            order[place], moves = cell, moves + position - place
            if moves > 4 * n or (place > 0 and own[np.uint64(order[place - 1])] == key):
                undone[found], found = row, found + 1
                break
    return orders, undone[:found]


@kernel
def _deal(rankings: Ints, level_volts: Floats) -> Floats:
    """The targets [word, cell] of `rankings[word, position]`, from `level_volts[level]`."""
    count, n = rankings.shape
    targets = np.empty((count, n))
    for row in range(count):
        for position in range(n):
            targets[row, np.uint64(rankings[row, position])] = level_volts[n - 1 - position]
    return targets


@kernel
def _share_equally(rows: Ints, ranks: int) -> Mask:
    """[row]: whether every rank has equally many cells."""
    are_equal, counts = np.empty(len(rows), np.bool_), np.empty(ranks + 1, np.int64)
    for row in range(len(rows)):
        counts.fill(0)
        for rank in rows[row]:
            counts[min(np.uint64(rank), np.uint64(ranks))] += 1
        are_equal[row] = True
        for rank in range(ranks):
            are_equal[row] &= counts[rank] == rows.shape[1] // ranks
    return are_equal


def _random_rankings(n: int, count: int, rng: np.random.Generator) -> Ints:
    return shuffled(random_digits(shuffle_radices(n), count, rng), n, False)


class Ranking(Modulation):
    """A word lists the cells from the highest voltage to the lowest."""

    scheme = "a ranking"

    def __init__(self, n: int) -> None:
        super().__init__(n, n)

    @property
    def label_bits(self) -> int:
        return 0

    @property
    def title(self) -> str:
        return f"rankings of {self.n} cells"

    def word_count(self) -> int:
        return math.factorial(self.n)

    def are_words(self, rows: Ints) -> Mask:
        return paired_distances(HAMMING, rows, rows)[1]

    could_be_read = are_words

    def random_words(self, count: int, rng: np.random.Generator) -> Ints:
        return _random_rankings(self.n, count, rng)

    def targets(self, words: Ints, level_volts: Floats) -> Floats:
        return _deal(words, level_volts)

    def read(self, volts: Floats, references: Floats, rng: np.random.Generator) -> Ints:
        return rank_cells(volts, rng)

    def read_back(
        self, words: Ints, volts: Floats, references: Floats, rng: np.random.Generator
    ) -> Ints:
        orders, undone = _rank_from_guesses(volts, words)
        if len(undone):
            orders[undone] = rank_cells(volts[undone], rng)
        return orders


class SharedRanks(Modulation):
    """The `modulation` of a code whose word gives each cell's rank, 0 for the highest. Every rank
    has equally many cells.
    """

    scheme = "multipermutation"

    def __init__(self, ranks: int, cells_per_rank: int) -> None:
        ranks = checked_size("ranks", ranks, 2, MAX_LEVELS)
        cells = checked_size("cells_per_rank", cells_per_rank, 1, MAX_CELLS // ranks)
        super().__init__(ranks * cells, ranks)

    def __repr__(self) -> str:
        return f"SharedRanks(ranks={self.levels}, cells_per_rank={self.cells_per_rank})"

    @property
    def entries(self) -> Ints:
        return np.arange(self.levels - 1, -1, -1)

    @property
    def cells_per_rank(self) -> int:
        return self.n // self.levels

    def word_count(self) -> int:
        return int(math.factorial(self.n) // math.factorial(self.cells_per_rank) ** self.levels)

    def are_words(self, rows: Ints) -> Mask:
        return _share_equally(rows, self.levels)

    def random_words(self, count: int, rng: np.random.Generator) -> Ints:
        return _random_rankings(self.n, count, rng) // self.cells_per_rank

    def targets(self, words: Ints, level_volts: Floats) -> Floats:
        return level_volts[::-1][words]

    def read(self, volts: Floats, references: Floats, rng: np.random.Generator) -> Ints:
        """Without ties, thresholds midway between the ranks give the same as ranking every cell,
        and sorting the voltages alone is three times as quick.
        """
        data, size = self.unit.n, self.cells_per_rank
        if size >= _LARGE_RANK and self.levels <= _LARGE_RANK:
            ordered = np.sort(volts[:, :data], axis=1)
            if (ordered[:, 1:] != ordered[:, :-1]).all():
                midway = (ordered[:, size - 1 : -1 : size] + ordered[:, size::size]) / 2
                passed = references_below(np.ascontiguousarray(volts), midway)
                return np.subtract(self.levels - 1, passed, out=passed)
        return self._read_cell_by_cell(volts, rng)

    def _read_cell_by_cell(self, volts: Floats, rng: np.random.Generator) -> Ints:
        ranks = np.empty(volts.shape, np.int64)
        in_order = np.arange(self.n) // self.cells_per_rank
        np.put_along_axis(ranks, rank_cells(volts, rng), in_order[None], axis=1)
        return ranks
