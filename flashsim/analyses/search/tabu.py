"""A heavy independent set, by tabu search.

Each move takes in the vertex that gains the most weight once its neighbours are put out, even at a
loss. Those that were put out may not return for some moves.
"""

import numpy as np

from flashsim.base.arrays import Ints, Mask
from flashsim.base.compiled import kernel

_TENURE = 2, 10  # The fewest and the most moves for which a vertex stays out.


@kernel
def tabu_search(
    conflicts: Mask, weights: Ints, start: Mask, moves: int, rng: np.random.Generator
) -> Mask:
    """The heaviest set that it meets within so many moves of `start`."""
    count = len(weights)
    gains, free_at = weights.astype(np.int32), np.zeros(count, np.int32)
    held, best, total, most = np.zeros(count, np.bool_), start.copy(), 0, 0
    members, size, given = np.empty(count, np.int64), 0, np.flatnonzero(start)
    open_gains, lowest = np.empty(count, np.int32), np.int32(-(2**30))
    for move in range(len(given) + moves):
        if move < len(given):
            vertex = given[move]
        else:
            top = lowest
            for each in range(count):
                open_gains[each] = gains[each] if free_at[each] <= move else lowest
                top = max(top, open_gains[each])
            if top == lowest:
                continue
            vertex = int(rng.random() * count)
            while open_gains[vertex] != top:
                vertex = vertex + 1 if vertex + 1 < count else 0
        for place in range(size - 1, -1, -1):
            out = members[place]
            if conflicts[vertex, out]:
                size, total, held[out] = size - 1, total - weights[out], False
                members[place], free_at[out] = members[size], move + rng.integers(*_TENURE)
                row, weight = conflicts[out], np.int32(weights[out])
                for each in range(count):
                    gains[each] += weight if row[each] else 0
        members[size], held[vertex], free_at[vertex] = vertex, True, 2**31 - 1
        size, total = size + 1, total + weights[vertex]
        row, weight = conflicts[vertex], np.int32(weights[vertex])
        for each in range(count):
            gains[each] -= weight if row[each] else 0
        if total > most:
            most, best[:] = total, held
    return best
