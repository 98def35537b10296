"""Rank modulation as real chips have run it: a few ranks, each shared by many cells."""

from typing import Annotated

import numpy as np
from pydantic import Field

from flashsim.base.arrays import Ints, Mask, as_ints
from flashsim.base.errors import ParameterError
from flashsim.base.parameters import MAX_CELLS, Whole
from flashsim.codes.base import CompiledCode
from flashsim.modulation import Modulation, SharedRanks

Ranks = Annotated[Whole, Field(ge=2, le=256, description="ranks in a word")]
Sharing = Annotated[Whole, Field(ge=1, le=MAX_CELLS, description="cells that share each rank")]


class Multipermutation(CompiledCode):
    """Ranks shared by many cells, uncoded. A word lists each cell's rank, 0 for the highest.

    Words are numbered in dictionary order.

    >>> code = Multipermutation(2, 2)
    >>> code.size, code.encode(1).tolist()
    (6, [0, 1, 0, 1])
    """

    metric = "hamming"

    def __init__(self, ranks: Ranks, cells_per_rank: Sharing) -> None:
        self.n = ranks * cells_per_rank
        if self.n > MAX_CELLS:
            raise ParameterError(("cells_per_rank",), f"the limit is {MAX_CELLS:,} cells in a word")
        self._quotas = [cells_per_rank] * ranks
        self.size = self.modulation.word_count()

    @property
    def modulation(self) -> Modulation:
        return SharedRanks(self.n, len(self._quotas))

    def word_of(self, message: int) -> Ints:
        left, completions, word = list(self._quotas), self.size, []
        for cells in range(self.n, 0, -1):
            rank = 0
            while message >= (starting_here := completions * left[rank] // cells):
                message, rank = message - starting_here, rank + 1
            word.append(rank)
            completions = starting_here
            left[rank] -= 1
        return as_ints(word)

    def message_of(self, word: Ints) -> int:
        left, completions, message = list(self._quotas), self.size, 0
        for cells, rank in zip(range(self.n, 0, -1), word.tolist(), strict=True):
            message += completions * sum(left[:rank]) // cells
            completions = completions * left[rank] // cells
            left[rank] -= 1
        return message

    def sample(self, count: int, rng: np.random.Generator) -> Ints:
        return self.modulation.random_words(count, rng)

    def decode_batch(self, readings: Ints) -> tuple[Ints, Mask]:
        return readings, np.ones(len(readings), bool)
