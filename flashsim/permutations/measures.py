"""Compiled distances. Each works on a relative order: `order[i]` is the position, in the first
ranking, of the cell that the second ranking has at position i.
"""

import numpy as np

from flashsim.base.arrays import Ints, Mask
from flashsim.base.compiled import helper, kernel

ULAM, KENDALL, HAMMING, CAYLEY, CHEBYSHEV, LEVENSHTEIN, RIGHT_DISTANCE, RIGHT_COUNT = range(8)


@helper
def invert(word: Ints, position_of: Ints) -> None:
    for position in range(len(word)):
        position_of[word[position]] = position


@helper
def longest_rise(order: Ints, tails: Ints) -> int:
    """The length of the longest increasing subsequence, by patience sorting."""
    length = 0
    if len(order) < 63:
        # The piles' top cards fit in one machine word, which spares every branch.
        tops = 0
        for value in order:
            card = 1 << value
            above = tops & -card
            tops ^= card | (above & -above)
            length += above == 0
        return length
    for value in order:
        low, high = 0, length
        if length > 0 and tails[length - 1] < value:
            low = length
        while low < high:
            middle = (low + high) >> 1
            if tails[middle] < value:
                low = middle + 1
            else:
                high = middle
        tails[low] = value
        length = max(length, low + 1)
    return length


@helper
def count_smaller_and_add(tree: Ints, value: int) -> int:
    """Put `value` in a Fenwick tree, and count the smaller values already there."""
    smaller = 0
    node = value
    while node > 0:
        smaller += tree[node - 1]
        node &= node - 1
    node = value + 1
    while node <= len(tree):
        tree[node - 1] += 1
        node += node & -node
    return smaller


@helper
def _inversions(order: Ints, tree: Ints) -> int:
    tree.fill(0)
    total = 0
    for position in range(len(order)):
        total += position - count_smaller_and_add(tree, order[position])
    return total


@helper
def _cycles(order: Ints, seen: Ints) -> int:
    seen.fill(0)
    cycles = 0
    for start in range(len(order)):
        cycles += 1 - seen[start]
        position = start
        while not seen[position]:
            seen[position] = 1
            position = order[position]
    return cycles


@helper
def _fallen(order: Ints) -> int:
    """Cells that lie below one they used to be above: the paper's set J."""
    lowest_so_far = -1
    fallen = 0
    for value in order:
        fallen += value < lowest_so_far
        lowest_so_far = max(lowest_so_far, value)
    return fallen


@kernel
def _right_distance(order: Ints, inverse: Ints) -> int:
    """Twice the fewest right-translocations that take both rankings to a common one.

    Build the common ranking from the top. A cell need not be moved in a ranking if it lies there
    below all cells placed so far. `best[y, a]` is the most such cells for the second ranking,
    given `a` for the first, with the placed cells confined to positions above x and y.
    """
    n = len(order)
    invert(order, inverse)
    previous = np.empty((n + 1, n + 1), np.int64)
    best = np.empty((n + 1, n + 1), np.int64)
    for x in range(n + 1):
        previous, best = best, previous
        for y in range(n + 1):
            for a in range(n + 1):
                most = 0 if a == 0 else -2 * n
                if x > 0:
                    most = max(most, previous[y, a])
                    if a > 0 and inverse[x - 1] < y:
                        most = max(most, previous[y, a - 1])
                    if a > 0 and inverse[x - 1] == y - 1:
                        most = max(most, previous[y - 1, a - 1] + 1)
                if y > 0:
                    most = max(most, best[y - 1, a] + (order[y - 1] < x))
                best[y, a] = most
    unmoved = 0
    for a in range(n + 1):
        unmoved = max(unmoved, min(a, best[n, a]))
    return 2 * (n - unmoved)


@helper
def measure(metric: int, position_of: Ints, word: Ints, order: Ints, scratch: Ints) -> int:
    """The distance from the ranking whose inverse is `position_of` to `word`."""
    n = len(word)
    for position in range(n):
        order[position] = position_of[word[position]]
    if metric in (ULAM, LEVENSHTEIN):
        return (n - longest_rise(order, scratch)) * (2 if metric == LEVENSHTEIN else 1)
    if metric == KENDALL:
        return _inversions(order, scratch)
    if metric == CAYLEY:
        return n - _cycles(order, scratch)
    if metric == RIGHT_COUNT:
        return _fallen(order)
    if metric == RIGHT_DISTANCE:
        return _right_distance(order, scratch)
    moved = farthest = 0
    for position in range(n):
        moved += order[position] != position
        farthest = max(farthest, abs(order[position] - position))
    return moved if metric == HAMMING else farthest


@kernel
def paired_distances(metric: int, first: Ints, second: Ints) -> Ints:
    count, n = first.shape
    position_of, order, scratch = (
        np.empty(n, np.int64),
        np.empty(n, np.int64),
        np.empty(n, np.int64),
    )
    distances = np.empty(count, np.int64)
    for row in range(count):
        invert(first[row], position_of)
        distances[row] = measure(metric, position_of, second[row], order, scratch)
    return distances


@kernel
def nearest_rows(metric: int, positions: Ints, words: Ints) -> tuple[Ints, Ints, Mask]:
    """For each word, the nearest of the rankings whose inverses are the rows of `positions`:
    its row, its distance, and whether no other is as near.
    """
    count, n = words.shape
    order, scratch = np.empty(n, np.int64), np.empty(n, np.int64)
    rows, distances = np.empty(count, np.int64), np.empty(count, np.int64)
    alone = np.empty(count, np.bool_)
    for index in range(count):
        word = words[index]
        distances[index] = n * n + 2
        for row in range(len(positions)):
            distance = measure(metric, positions[row], word, order, scratch)
            if distance < distances[index]:
                rows[index], distances[index], alone[index] = row, distance, True
            elif distance == distances[index]:
                alone[index] = False
    return rows, distances, alone


@kernel
def first_invalid_row(words: Ints) -> int:
    """The first row that is not a permutation of 0..n-1, or the number of rows."""
    count, n = words.shape
    last_seen = np.zeros(n, np.int64)
    for row in range(count):
        for position in range(n):
            cell = words[row, position]
            if cell < 0 or cell >= n or last_seen[cell] > row:
                return row
            last_seen[cell] = row + 1
    return int(count)
