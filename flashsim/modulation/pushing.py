"""Choosing among rankings by how high the cells would end, were they pushed without noise."""

from collections.abc import Callable

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.base.compiled import kernel

ROUNDING = 1e-9
"""In margins. Sums of margins that should be equal differ by less."""

_WORDS = 128  # Compared at once. Their work then stays in the processor's first cache.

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
    chosen, slack = np.empty((count, n), np.int64), ROUNDING * margin
    # [position, word], so that the innermost loops take several words at once.
    held, best = np.empty((n, _WORDS)), np.empty((n, _WORDS))
    ends, highest = np.full((n + 1, _WORDS), -np.inf), np.empty(_WORDS)
    leads, winners = np.empty(_WORDS), np.empty(_WORDS, np.int64)
    for start in range(0, count, _WORDS):
        size = min(_WORDS, count - start)
        for word in range(size):
            highest[word], winners[word] = -np.inf, 0
            for position in range(n):
                own = charges[start + word, np.uint64(rankings[start + word, position])]
                held[position, word], best[position, word] = own, np.inf
                highest[word] = max(highest[word], own)
        for choice in range(len(patterns)):
            for word in range(size):
                leads[word] = 0.0
            for position in range(n - 1, -1, -1):  # So the highest that differs sets the lead.
                source = np.uint64(patterns[choice, position])
                for word in range(size):
                    own, below = held[source, word], ends[position + 1, word]
                    on_top = max(highest[word], below) + margin if own <= below else own
                    ends[position, word] = max(own, below + margin) if is_minimal else on_top
                for word in range(size):
                    lead = best[position, word] - ends[position, word]
                    leads[word] = lead if abs(lead) > slack else leads[word]
            for position in range(n):
                for word in range(size):
                    own, other = ends[position, word], best[position, word]
                    best[position, word] = own if leads[word] > 0 else other
            for word in range(size):
                winners[word] = choice if leads[word] > 0 else winners[word]
        for word in range(size):
            for position in range(n):
                place = np.uint64(patterns[winners[word], position])
                chosen[start + word, position] = rankings[start + word, place]
    return chosen
