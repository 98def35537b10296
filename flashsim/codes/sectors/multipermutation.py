"""Rank modulation as real chips have run it: a few ranks, each shared by many cells.

With t above 0, BCH parity of the ranks' Gray labels follows in further cells. The labels are
protected as they stand, before any numbering of words, so no error spreads.
"""

import bisect
import functools
import itertools
import math
from typing import Annotated

import numpy as np
from pydantic import Field

from flashsim.algebra.bch import BCH
from flashsim.base.arrays import Ints, Mask, as_ints
from flashsim.base.parameters import MAX_CELLS, OptIn, Whole
from flashsim.codes.base import CompiledCode
from flashsim.codes.sectors.mapped_bch import MappedBch
from flashsim.codes.sectors.mapping import OnSharedRanks
from flashsim.codes.sectors.parameters import BitErrors, Bytes, checked_cells, size_or_bytes
from flashsim.modulation import Modulation, SharedRanks

Ranks = Annotated[Whole, Field(ge=2, le=256, description="ranks in a word")]
Sharing = Annotated[
    Annotated[Whole, Field(ge=1, le=MAX_CELLS)] | None,
    Field(description="cells that share each rank; or give `bytes`"),
]


def _fewest_cells_per_rank(ranks: int, bits: int) -> int:
    cells = math.ceil(bits / (ranks * math.log2(ranks)))
    while (
        not SharedRanks(ranks, checked_cells(ranks * cells, "bytes") // ranks).word_count() >> bits
    ):
        cells += 1
    return cells


class Multipermutation(CompiledCode):
    """Ranks shared by many cells, with parity cells that correct t bit errors. A word lists each
    cell's rank, 0 for the highest.

    Words are numbered in dictionary order. Cell i has a Gray label of `label_widths[i]` bits.
    Joined, top bit first, their first `protected_bits` are the BCH word, which fails exactly when
    more than t of them are wrong. The last `parity_cells` use only the highest ranks, as many as
    a power of two allows, and a lower one is read as the last of those.

    >>> code = Multipermutation(2, 2)
    >>> code.size, code.encode(1).tolist(), Multipermutation(2, 2, t=1).encode(1).tolist()
    (6, [0, 1, 0, 1], [0, 1, 0, 1, 1, 0, 0])
    """

    metric = "hamming"

    def __init__(
        self,
        ranks: Ranks,
        cells_per_rank: Sharing = None,
        t: Annotated[BitErrors, OptIn()] = 0,
        bytes: Bytes = None,
    ) -> None:
        holding = functools.partial(_fewest_cells_per_rank, ranks)
        cells_per_rank = size_or_bytes("cells_per_rank", cells_per_rank, bytes, holding)
        checked_cells(ranks * cells_per_rank, "cells_per_rank")
        self._data = SharedRanks(ranks, cells_per_rank)
        binary = BCH.holding(self._data.n * self._data.label_bits, t)
        mapping = OnSharedRanks(self._data, binary.length)
        self._mapped = MappedBch(binary, mapping)
        self.n = checked_cells(mapping.modulation.n, "t")
        self.parity_cells, self.label_widths = mapping.parity_cells, mapping.widths
        self.protected_bits = binary.length
        self.size = self._data.word_count()
        self.t = t
        if t:
            self.metric = "gray-bits"

    @property
    def modulation(self) -> Modulation:
        return self._mapped.mapping.modulation

    def _with_parity(self, data: Ints) -> Ints:
        return self._mapped.with_parity(data) if self.t else data

    def word_of(self, message: int) -> Ints:
        left, completions, word = [self._data.cells_per_rank] * self._data.levels, self.size, []
        for cells in range(self._data.n, 0, -1):
            ends = list(itertools.accumulate(left))
            rank = bisect.bisect_right(ends, message * cells // completions)
            message -= completions * (ends[rank] - left[rank]) // cells
            completions = completions * left[rank] // cells
            word.append(rank)
            left[rank] -= 1
        encoded: Ints = self._with_parity(as_ints([word]))[0]
        return encoded

    def message_of(self, word: Ints) -> int:
        left, completions, message = [self._data.cells_per_rank] * self._data.levels, self.size, 0
        for cells, rank in zip(range(self._data.n, 0, -1), word.tolist(), strict=False):
            message += completions * sum(left[:rank]) // cells
            completions = completions * left[rank] // cells
            left[rank] -= 1
        return message

    def sample(self, count: int, rng: np.random.Generator) -> Ints:
        return self._with_parity(self._data.random_words(count, rng))

    def decode_batch(self, readings: Ints) -> tuple[Ints, Mask]:
        return self._mapped.decode(readings)
