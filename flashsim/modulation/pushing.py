"""Choosing among rankings by how high the cells would end, were they pushed without noise."""

from collections.abc import Callable

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.base.compiled import kernel

ROUNDING = 1e-9
"""In margins. Sums of margins that should be equal differ by less."""

Lowest = Callable[[Ints, Ints], Ints]
"""From `rankings[word, position]` and `patterns[choice, position]`, to the rearrangement of each
ranking that ends lowest on the cells as they are."""


@kernel
def lowest_ending(
    charges: Floats, margin: float, is_minimal: bool, rankings: Ints, patterns: Ints
) -> Ints:
    """A `Lowest`, for `charges[word, cell]`. Cells are compared from the top down, and among equal
    choices the first is taken.
    """
    count, n = rankings.shape
    chosen, ends, best = np.empty((count, n), np.int64), np.empty(n), np.empty(n)
    slack = ROUNDING * margin
    for row in range(count):
        highest, winner = -np.inf, 0
        for cell in range(n):
            highest, best[cell] = max(highest, charges[row, cell]), np.inf
        for choice in range(len(patterns)):
            below = -np.inf
            for position in range(n - 1, -1, -1):
                own = charges[row, np.uint64(rankings[row, np.uint64(patterns[choice, position])])]
                if is_minimal:
                    own = max(own, below + margin)
                elif own <= below:
                    own = max(highest, below) + margin
                ends[position] = below = own
            position = 0
            while position < n - 1 and abs(ends[position] - best[position]) <= slack:
                position += 1
            if ends[position] < best[position] - slack:
                winner = choice
                for position in range(n):
                    best[position] = ends[position]
        for position in range(n):
            chosen[row, position] = rankings[row, np.uint64(patterns[winner, position])]
    return chosen
