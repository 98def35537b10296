"""Distances between rankings, with the checks that the compiled code leaves out."""

import bisect
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flashsim.base.arrays import Ints, Mask, Word, as_ints, whole_numbers
from flashsim.base.errors import InputError, brief, unknown
from flashsim.base.parameters import canonical
from flashsim.permutations import measures
from flashsim.permutations.closest import ClosestPair, closest_pair
from flashsim.permutations.shared_ulam import MAX_RANKS, shared_distances

METRICS = {
    "ulam": measures.ULAM,
    "kendall": measures.KENDALL,
    "hamming": measures.HAMMING,
    "cayley": measures.CAYLEY,
    "chebyshev": measures.CHEBYSHEV,
    "levenshtein": measures.LEVENSHTEIN,
    "right-translocation": measures.RIGHT_DISTANCE,
}
MAX_RIGHT_DISTANCE_CELLS = 256


def metric_name(metric: object) -> str:
    name = canonical(metric)
    if not isinstance(name, str) or name not in METRICS:
        raise InputError(unknown("metric", metric, METRICS))
    return name


def _metric_number(metric: str, n: int) -> int:
    number = METRICS[metric_name(metric)]
    if number == measures.RIGHT_DISTANCE and n > MAX_RIGHT_DISTANCE_CELLS:
        raise InputError(
            f"the right-translocation distance is computed up to n = {MAX_RIGHT_DISTANCE_CELLS}"
        )
    return number


def _as_batch(words: ArrayLike) -> Ints:
    array = whole_numbers(words, "rankings")
    if array.ndim not in (1, 2) or not array.shape[-1]:
        raise InputError("expected a ranking or a batch of rankings, made of whole numbers")
    return as_ints(np.atleast_2d(array))


def as_rankings(words: ArrayLike) -> Ints:
    """One ranking or a batch, as a checked batch."""
    batch = _as_batch(words)
    for word in batch[~measures.paired_distances(measures.HAMMING, batch, batch)[1]][:1]:
        raise InputError(
            f"{brief(word.tolist())} is not a ranking: it must hold each of 0..{len(word) - 1} once"
        )
    return batch


def _shared(first: Ints, second: Ints) -> Ints:
    ordered = np.sort(first, axis=1)
    for row in np.flatnonzero((ordered != np.sort(second, axis=1)).any(axis=1))[:1]:
        raise InputError(
            f"{brief(first[row].tolist())} and {brief(second[row].tolist())} must give each rank "
            "the same number of cells"
        )
    if first.min(initial=0) < 0 or first.max(initial=0) >= MAX_RANKS:
        raise InputError(f"shared ranks must be from 0 to {MAX_RANKS - 1:,}")
    return shared_distances(first, second, int(first.max(initial=0)) + 1)


def _paired(metric: int | None, a: ArrayLike, b: ArrayLike) -> Any:
    """None is the distance of shared ranks."""
    first, second = _as_batch(a), _as_batch(b)
    if first.shape != second.shape:
        if first.shape[1] != second.shape[1] or 1 not in (len(first), len(second)):
            raise InputError(f"the shapes {np.shape(a)} and {np.shape(b)} do not match")
        shape = np.broadcast_shapes(first.shape, second.shape)
        first, second = (np.broadcast_to(side, shape).copy() for side in (first, second))
    if metric is None:
        distances = _shared(first, second)
    else:
        distances, valid = measures.paired_distances(metric, first, second)
        as_rankings(np.vstack([first[~valid], second[~valid]]))
    return int(distances[0]) if np.ndim(a) == np.ndim(b) == 1 else distances


def distance(a: ArrayLike, b: ArrayLike, metric: str = "ulam", *, shared: bool = False) -> Any:
    """The distance between two rankings (an int), or row by row between two batches (an array).

    A single ranking against a batch is compared with every row. With `shared`, a word gives each
    cell's rank, and the Ulam distance is the least between any two rankings that they stand for.

    >>> import flashsim
    >>> written, read = [0, 1, 2, 3], [1, 2, 3, 0]
    >>> flashsim.distance(written, read), flashsim.distance(written, read, "kendall")
    (1, 3)
    >>> flashsim.distance([0, 0, 1, 1, 2, 2], [2, 0, 0, 1, 1, 2], shared=True)
    1
    """
    a, b = whole_numbers(a, "a"), whole_numbers(b, "b")
    if shared and metric_name(metric) != "ulam":
        raise InputError(f"shared ranks have only the ulam distance, and not {metric}")
    if shared:
        return _paired(None, a, b)
    return _paired(_metric_number(metric, a.shape[-1] if a.ndim else 0), a, b)


def right_translocations(source: ArrayLike, target: ArrayLike) -> Any:
    """The fewest right-translocations that turn `source` into `target`. Takes batches too.

    >>> from flashsim.permutations import right_translocations
    >>> right_translocations([0, 1, 2], [1, 2, 0]), right_translocations([1, 2, 0], [0, 1, 2])
    (1, 2)
    """
    return _paired(measures.RIGHT_COUNT, source, target)


def error_measure(metric: str) -> int:
    """What counts the errors from a codeword to a reading. Only charge loss has a direction."""
    return measures.RIGHT_COUNT if metric == "right-translocation" else METRICS[metric]


def explain(stored: Word, reading: Word) -> list[tuple[int, int]]:
    """A shortest list of translocations (source, destination) from `stored` to `reading`.

    Apply them in order with `translocate`. An adjacent swap is given as a right-translocation.

    >>> from flashsim.permutations import explain
    >>> explain([0, 1, 2, 3, 4], [0, 2, 3, 1, 4])
    [(1, 3)]
    """
    stored, reading = whole_numbers(stored, "stored"), whole_numbers(reading, "reading")
    if np.ndim(stored) != 1 or np.shape(stored) != np.shape(reading):
        raise InputError("expected two rankings of one length")
    order = np.argsort(as_rankings(stored)[0])[as_rankings(reading)[0]].tolist()
    kept = _rising_subsequence(order)
    current = list(range(len(order)))
    moves = []
    for position, cell in enumerate(order):
        if cell not in kept:
            source = current.index(cell)
            current.pop(source)
            destination = current.index(order[position - 1]) + 1 if position else 0
            current.insert(destination, cell)
            swap = source == destination + 1
            moves.append((destination, source) if swap else (source, destination))
    return moves


def _rising_subsequence(order: list[int]) -> set[int]:
    tails: list[int] = []
    before: dict[int, int | None] = {}
    for value in order:
        pile = bisect.bisect_left(tails, value)
        before[value] = tails[pile - 1] if pile else None
        tails[pile : pile + 1] = [value]
    kept = set()
    last = tails[-1] if tails else None
    while last is not None:
        kept.add(last)
        last = before[last]
    return kept


class RankingList:
    """A list of rankings that can be searched for the nearest one."""

    def __init__(self, words: Ints, metric: str) -> None:
        self.words = words
        self.metric = metric
        self._positions = as_ints(np.argsort(words, axis=1))

    def nearest(self, readings: Ints) -> tuple[Ints, Ints, Mask]:
        """For each reading: the nearest row, the errors from it, and whether it wins outright."""
        # Short calls, because compiled code cannot be interrupted.
        pieces = min(len(readings), len(readings) * self.words.size // 20_000_000)
        found = [
            measures.nearest_rows(error_measure(self.metric), self._positions, piece)
            for piece in np.array_split(readings, max(1, pieces))
        ]
        rows, errors, alone = (np.concatenate(column) for column in zip(*found, strict=True))
        return rows, errors, alone

    def closest_pair(self) -> ClosestPair:
        """The minimum distance, and the earliest two rows that are so close."""
        return closest_pair(self.words, _metric_number(self.metric, self.words.shape[1]))
