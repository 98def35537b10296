"""The closest pair in a list of rankings, by branch and bound.

Sorted rankings that begin alike are neighbours. A beginning sets a floor under the distance from
another ranking, so one that cannot beat the best pair so far rules out all its rankings at once.
Dense codes gain most. Long words that are all far apart still cost a measurement for each pair.
"""

import contextlib
import contextvars
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from flashsim.base.arrays import Ints, as_ints
from flashsim.base.compiled import helper, kernel
from flashsim.permutations.measures import (
    CAYLEY,
    CHEBYSHEV,
    HAMMING,
    KENDALL,
    LEVENSHTEIN,
    RIGHT_DISTANCE,
    invert,
    longest_rise,
    measure,
)

_MAX_DEPTH = 24  # The longest beginning that is compared.
_STEPS_PER_CALL = 20_000_000  # Compiled code cannot be interrupted.

Watcher = Callable[[int, float], None]
"""Is told the number of words, and the share of their pairs that is settled."""

_watcher: contextvars.ContextVar[Watcher] = contextvars.ContextVar("watcher")


class ClosestPair(NamedTuple):
    """The places of two words in a list, and their distance."""

    distance: int
    first: int
    second: int


@contextlib.contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Report the progress of every search inside, from 0 to 1."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


@helper
def _ulam_floor(order: Ints, depth: int, rises: Ints, reaches: Ints) -> int:
    """`rises[i]` is the longest rise that ends at i. `reaches[depth, i]` adds all the larger
    values still to come, and no rise can end up longer than that.
    """
    n, value = len(order), order[depth]
    rise, larger_to_come, longest = 0, n - 1 - value, n - 1 - depth
    for earlier in range(depth):
        below = order[earlier] < value
        rise = max(rise, rises[earlier] * below)
        larger_to_come -= 1 - below
        reaches[depth, earlier] = reaches[depth - 1, earlier] - below
        longest = max(longest, reaches[depth, earlier])
    rises[depth] = rise + 1
    reaches[depth, depth] = rise + 1 + larger_to_come
    return n - max(longest, rise + 1 + larger_to_come)


@helper
def _floor(metric: int, order: Ints, depth: int, before: int, rises: Ints, reaches: Ints) -> int:
    """The least distance that `order[: depth + 1]` allows, given that of `order[:depth]`."""
    value: int = order[depth]
    if metric == HAMMING:
        return before + (value != depth)
    if metric == CHEBYSHEV:
        return max(before, abs(value - depth))
    if metric == KENDALL:
        smaller_to_come = value
        for earlier in range(depth):
            smaller_to_come -= order[earlier] < value
        return before + smaller_to_come
    if metric == CAYLEY:  # Each position costs a swap, unless it closes a cycle.
        while value < depth:
            value = order[value]
        return before + (value != depth)
    return _from_ulam(metric, _ulam_floor(order, depth, rises, reaches))


@helper
def _from_ulam(metric: int, moves: int) -> int:
    """The least that an Ulam distance implies. The right-translocation distance is even."""
    if metric == RIGHT_DISTANCE:
        return moves + (moves & 1)
    return 2 * moves if metric == LEVENSHTEIN else moves


@kernel
def _search(
    metric: int, words: Ints, listed: Ints, rows: Ints, ends: Ints, stop: int, state: Ints
) -> None:
    """Compare words up to `stop` with the sorted ones in `listed`, whose numbers are `rows`.

    `ends[place, depth]` is the next place that differs within the first depth + 1 cells. `state`
    holds the best pair, then the word and the place at which the next call goes on.
    """
    (count, deepest), n = ends.shape, words.shape[1]
    position_of, order = np.empty(n, np.int64), np.empty(n, np.int64)
    scratch, floors = np.empty(n, np.int64), np.zeros(deepest + 1, np.int64)
    rises, reaches = np.empty(deepest, np.int64), np.empty((deepest, deepest), np.int64)
    least, first, second, word, place = state[0], state[1], state[2], state[3], state[4]
    steps = 0
    while word < stop and steps < _STEPS_PER_CALL:
        invert(words[word], position_of)
        steps += n
        depth = 0
        while place < count and steps < _STEPS_PER_CALL:
            # A tie matters only while it could give this word an earlier partner.
            limit = least + (word == first)
            possible, end = True, count
            while possible and depth < deepest:
                order[depth] = position_of[np.uint64(listed[place, depth])]
                floors[depth + 1] = _floor(metric, order, depth, floors[depth], rises, reaches)
                possible, end = floors[depth + 1] < limit, ends[place, depth]
                depth += 1
                steps += depth
                if end == place + 1:
                    break
            if possible and rows[place] > word:
                for position in range(depth, n):
                    order[position] = position_of[np.uint64(listed[place, position])]
                steps += n
                distance = 0
                if metric == RIGHT_DISTANCE:  # It takes n^3 steps, so try a floor first.
                    distance = _from_ulam(metric, n - longest_rise(order, scratch))
                    steps += n**3 * (distance < limit)
                if distance < limit:
                    distance = measure(metric, order, scratch)
                if distance < least or (distance < limit and rows[place] < second):
                    least, first, second = distance, word, rows[place]
            following = place + 1 if possible else end
            while depth and ends[place, depth - 1] <= following:
                depth -= 1
            place = following
        if place == count:
            word, place = word + 1, 0
    state[0], state[1], state[2], state[3], state[4] = least, first, second, word, place


def _ends_of_beginnings(listed: Ints) -> Ints:
    """For each sorted word and each depth, the next word that begins otherwise."""
    count = len(listed)
    differs = np.ones((count, min(listed.shape[1], _MAX_DEPTH)), bool)
    differs[:-1] = listed[1:, :_MAX_DEPTH] != listed[:-1, :_MAX_DEPTH]
    last_alike = np.logical_or.accumulate(differs, axis=1)
    ends = np.where(last_alike, np.arange(1, count + 1)[:, None], count)
    return as_ints(np.minimum.accumulate(ends[::-1])[::-1])


def closest_pair(words: Ints, metric: int) -> ClosestPair:
    """Of the pairs at the least distance, the one with the lowest `first`, then `second`."""
    count, n = words.shape
    if count < 2:
        raise ValueError("a pair needs two words")
    watcher = _watcher.get(lambda *_: None)
    watcher(count, 0.0)
    words = as_ints(words)
    rows = as_ints(np.lexsort(words[:, :_MAX_DEPTH].T[::-1]))
    state = as_ints([n * n + 2, -1, -1, 0, 0])
    while (start := int(state[3])) < count - 1:
        # Words that have met all the others are dropped from time to time.
        rows, stop = rows[rows > start], min(count - 1, start + max(64, (count - start) // 4))
        listed = words[rows]
        ends = _ends_of_beginnings(listed)
        while state[3] < stop:
            _search(metric, words, listed, rows, ends, stop, state)
            watcher(count, 1 - (1 - int(state[3]) / (count - 1)) ** 2)
    return ClosestPair(*state[:3].tolist())
