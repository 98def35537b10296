"""The rewriting codes for minimal push-up, after En Gad, Jiang and Bruck, "Compressed Encoding for
Rank Modulation" (ISIT 2011).
"""

import itertools
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from flashsim.base import units
from flashsim.base.arrays import Ints, Mask, as_ints
from flashsim.codes.rewriting.base import CompiledRewritingCode
from flashsim.modulation.pushing import Lowest

Length = Annotated[
    Literal[4, 5], BeforeValidator(units.whole_number), Field(description="cells in a word: 4 or 5")
]

_TURNS = {4: [1, 2, 3, 0], 5: [1, 3, 4, 2, 0]}  # The position that each one takes its cell from.


def _is_even(ranking: tuple[int, ...]) -> bool:
    return sum(a > b for a, b in itertools.combinations(ranking, 2)) % 2 == 0


class PushUp(CompiledRewritingCode):
    """A message is a class of rankings, and one of them is always within one margin of the cells
    under `push: minimal`. The one that ends lowest is written.

    For 4 cells, the 6 classes are the rotations of a ranking. For 5 there are 12: the orbits of
    (a b c d e) -> (b d e c a) on the even rankings, and those with their last two cells exchanged.

    >>> PushUp(4).rewrite(0, [3, 2, 1, 0]).tolist(), PushUp(5).size
    ([2, 3, 0, 1], 12)
    """

    def __init__(self, n: Length) -> None:
        orbit = [np.arange(n)]
        for _ in range(n - 1):
            orbit.append(orbit[-1][_TURNS[n]])
        exchanged = [each[[0, 1, 2, 4, 3]] for each in orbit] if n == 5 else []
        self._patterns, self._weights = as_ints(orbit + exchanged), n ** np.arange(n)
        # Each class has one such ranking with cell 0 on top.
        firsts = [(0, *rest) for rest in itertools.permutations(range(1, n))]
        self._firsts = as_ints([first for first in firsts if n == 4 or _is_even(first)])
        self._classes = np.zeros(n**n, np.int64)
        for message, first in enumerate(self._firsts):
            self._classes[first[self._patterns] @ self._weights] = message
        super().__init__(n, as_ints([len(self._firsts)]))

    def words_from(self, digits: Ints) -> Ints:
        return self._firsts.take(digits[:, 0], axis=0)

    def digit_rows(self, words: Ints) -> Ints:
        return self._classes[words @ self._weights, None]

    def decode_batch(self, readings: Ints) -> tuple[Ints, Mask]:
        return self.words_from(self.digit_rows(readings)), np.ones(len(readings), bool)

    def _words_over(self, firsts: Ints, held: Ints, lowest: Lowest) -> Ints:
        return lowest(firsts, self._patterns)
