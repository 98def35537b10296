"""Words that wander under a law, by moves that each redraw a share of the cells.

A move leaves the law as it is. If moves that leave some region are undone, the words keep the law
given that region. The share is steered so that a steady part of the moves is kept.
"""

import math
from collections.abc import Callable

import numpy as np

from flashsim.algebra.ldpc.propagation import Llrs
from flashsim.base.arrays import Ints, Mask
from flashsim.estimators.ldpc.outcomes import Outcomes
from flashsim.estimators.ldpc.trials import Trials

_KEPT = 0.35


class Population:
    """`words[word, cell]` are outcomes."""

    def __init__(self, trials: Trials, words: Ints) -> None:
        self._trials, self.words, self._share = trials, words, 0.2

    def under(self, law: Outcomes) -> None:
        self._draw = law.sampler()

    def move(self, stays: Callable[[Llrs], Mask]) -> Mask:
        """`stays` says, from their priors, which moves are kept. That is returned."""
        rng, (count, cells) = self._trials.rng, self.words.shape
        places = rng.integers(cells, size=(count, math.ceil(self._share * cells)))
        moved = self.words.copy()
        np.put_along_axis(moved, places, self._draw(places, rng), axis=1)
        kept = stays(self._trials.priors(moved))
        moved[~kept] = self.words[~kept]
        self.words, self._share = moved, min(1.0, self._share * math.exp(kept.mean() - _KEPT))
        return kept
