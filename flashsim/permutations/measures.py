"""Compiled distances. Each works on a relative order: `order[i]` is the position, in the first
ranking, of the cell that the second ranking has at position i.
"""

import numpy as np

from flashsim.base.arrays import Ints, Mask
from flashsim.base.compiled import helper, kernel
from flashsim.permutations.quick_ulam import MOST_RUNS, kept_in_runs, short_ulam

ULAM, KENDALL, HAMMING, CAYLEY, CHEBYSHEV, LEVENSHTEIN, RIGHT_DISTANCE, RIGHT_COUNT = range(8)


@helper
def invert(word: Ints, position_of: Ints) -> None:
    """Fill `position_of` with each cell's place in the word."""
    for position in range(len(word)):
        position_of[word[position]] = position


@helper
def longest_rise(order: Ints, tails: Ints) -> int:
    """The length of the longest increasing subsequence, by patience sorting."""
    length = 0
    if len(order) <= 64:
        # The piles' top cards fit in one machine word. Subtracting a card clears the next one up.
        tops = 0
        for index in range(len(order)):
            card = 1 << order[index]
            tops = tops & (tops - card) | card
        while tops:
            tops &= tops - 1
            length += 1
        return length
    last = -1
    for index in range(len(order)):
        value = order[index]
        if value > last:  # Nearly always, for a reading close to the stored word.
            tails[np.uint64(length)] = last = value
            length += 1
            continue
        pile, high = 0, length - 1
        while pile < high:
            middle = (pile + high) >> 1
            pile, high = (middle + 1, high) if tails[middle] < value else (pile, middle)
        tails[pile] = value
        last = tails[length - 1]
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
    """The pairs that are out of order, counted with a Fenwick tree."""
    tree.fill(0)
    total = 0
    for position in range(len(order)):
        total += position - count_smaller_and_add(tree, order[position])
    return total


@helper
def _cycles(order: Ints, seen: Ints) -> int:
    """The cycles of a permutation, those of length 1 included."""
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
def measure(metric: int, order: Ints, scratch: Ints) -> int:
    """The distance of `order` from the identity."""
    n = len(order)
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


@helper
def _mark_positions(word: Ints, stamp: int, marks: Ints) -> bool:
    """Set `marks` to each cell's position plus `stamp`, and say whether `word` is a ranking.

    The marks need no clearing as long as `stamp` outgrows them. A spare last one takes the cells
    that are out of range, which keeps the loops free of branches.
    """
    n, unmarked = len(word), 0
    for position in range(n):
        marks[min(np.uint64(word[position]), np.uint64(n))] = stamp + position
    for cell in range(n):
        unmarked |= marks[cell] - stamp
    return unmarked >= 0


@helper
def _relative_order(stretch: Ints, offset: int, marks: Ints, order: Ints) -> bool:
    """Fill `order` from the marks, and say whether it is a permutation."""
    outside, spare = 0, np.uint64(len(marks) - 1)
    for place in range(len(stretch)):
        cell = min(np.uint64(stretch[place]), spare)
        order[place] = relative = marks[cell] - offset
        marks[cell] = 0
        outside |= relative | (len(stretch) - 1 - relative)
    return outside >= 0


@kernel
def paired_distances(metric: int, first: Ints, second: Ints) -> tuple[Ints, Mask]:
    """The distance between each two rows, and whether both are rankings."""
    count, n = first.shape
    marks, order, scratch = np.zeros(n + 1, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    cards, runs = np.zeros(64, np.int64), np.empty((3, MOST_RUNS), np.int64)
    distances, valid = np.zeros(count, np.int64), np.zeros(count, np.bool_)
    for row in range(count):
        a, b, stamp = first[row], second[row], (row + 1) * n
        if metric == ULAM and n <= 64:
            distances[row], valid[row] = short_ulam(a, b, cards)
            continue
        if not _mark_positions(a, stamp, marks):
            continue
        kept = kept_in_runs(a, b, marks, stamp, runs) if metric == ULAM else 0
        if kept:
            distances[row], valid[row] = n - kept, True
            continue
        # Every metric here depends only on the stretch where the two differ.
        start, stop = 0, n
        while start < stop and a[np.uint64(start)] == b[np.uint64(start)]:
            start += 1
        while start < stop and a[np.uint64(stop - 1)] == b[np.uint64(stop - 1)]:
            stop -= 1
        valid[row] = _relative_order(b[start:stop], stamp + start, marks, order)
        if valid[row] and start < stop:
            distances[row] = measure(metric, order[: stop - start], scratch[: stop - start])
    return distances, valid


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
            for position in range(n):
                order[position] = positions[row, np.uint64(word[position])]
            distance = measure(metric, order, scratch)
            if distance < distances[index]:
                rows[index], distances[index], alone[index] = row, distance, True
            elif distance == distances[index]:
                alone[index] = False
    return rows, distances, alone
