"""Rank modulation as real chips have run it: a few ranks, each shared by many cells.

BCH or LDPC parity of the ranks' Gray labels may follow in further cells. The labels are protected
as they stand, before any numbering of words, so no error spreads.
"""

import bisect
import functools
import itertools
import math
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from flashsim.algebra.bch import BCH
from flashsim.algebra.ldpc.encoder import Encoder
from flashsim.base.arrays import Ints, Mask, as_ints
from flashsim.base.errors import InputError, ParameterError
from flashsim.base.parameters import MAX_CELLS, OptIn, Whole
from flashsim.codes.base import CompiledCode
from flashsim.codes.sectors import ldpc_parameters
from flashsim.codes.sectors.ldpc_parameters import Matrix, Rate, Transpose, Weight
from flashsim.codes.sectors.mapped_bch import MappedBch
from flashsim.codes.sectors.mapped_ldpc import MappedLdpc
from flashsim.codes.sectors.mapping import OnSharedRanks
from flashsim.codes.sectors.parameters import BitErrors, Bytes, checked_cells, size_or_bytes
from flashsim.modulation import Modulation, SharedRanks

if TYPE_CHECKING:
    from scipy.sparse import csr_array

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


def _shortened(encoder: Encoder, bits_in_a_round: int) -> Encoder:
    """To a whole number of rounds of one cell for each rank."""
    bits = len(encoder.information)
    try:
        if bits < bits_in_a_round:
            raise InputError(f"its {bits} data bits are too few to give each rank a cell")
        return encoder.systematic(bits - bits % bits_in_a_round)
    except InputError as error:
        raise ParameterError(("matrix",), str(error)) from None


class Multipermutation(CompiledCode):
    """Ranks shared by many cells, with parity cells that correct t bit errors; or, given `rate` or
    `matrix`, with those of an LDPC code. A word lists each cell's rank, 0 for the highest.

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
        rate: Annotated[Rate, OptIn()] = None,
        weight: Annotated[Weight, OptIn()] = None,
        matrix: Annotated[Matrix, OptIn()] = None,
        transpose: Annotated[Transpose, OptIn()] = None,
    ) -> None:
        sizes = {"bytes": bytes, "cells_per_rank": cells_per_rank}
        ldpc_parameters.require_one_source(matrix, transpose, **sizes, rate=rate, weight=weight)
        if t and (rate or matrix is not None):
            raise ParameterError(("t",), "gives BCH, and `rate` or `matrix` LDPC; give only one")
        if weight and not rate:
            raise ParameterError(("weight",), "is for LDPC; give `rate` too")
        width, encoder = SharedRanks(ranks, 1).label_bits, None
        if matrix is not None:
            encoder = _shortened(ldpc_parameters.read(matrix, transpose, width), ranks * width)
            cells_per_rank = len(encoder.information) // (ranks * width)
        holding = functools.partial(_fewest_cells_per_rank, ranks)
        cells_per_rank = size_or_bytes("cells_per_rank", cells_per_rank, bytes, holding)
        labels = width * checked_cells(ranks * cells_per_rank, "cells_per_rank")
        self._data = SharedRanks(ranks, cells_per_rank)
        if rate:
            encoder = ldpc_parameters.built(labels, rate, weight, width).systematic(labels)
        self.mapped: MappedBch | MappedLdpc
        if encoder:
            mapping = OnSharedRanks(self._data, len(encoder.stored))
            self.mapped = MappedLdpc(encoder, mapping)
            self.unsatisfied_checks = self.mapped.unsatisfied_checks
            self.default_decoder, self.is_bounded = "min-sum", False
        else:
            binary = BCH.holding(labels, t)
            mapping = OnSharedRanks(self._data, binary.length)
            self.mapped = MappedBch(binary, mapping)
        self.n = checked_cells(mapping.modulation.n, "t" if t else "rate")
        self.parity_cells, self.label_widths = mapping.parity_cells, mapping.widths
        self.protected_bits = mapping.bits
        self.size = self._data.word_count()
        self.t = t
        if self.parity_cells:
            self.metric = "gray-bits"

    @property
    def modulation(self) -> Modulation:
        return self.mapped.mapping.modulation

    @property
    def parity_checks(self) -> "csr_array":
        """Under LDPC: [check, bit], as a SciPy sparse array."""
        if not isinstance(self.mapped, MappedLdpc):
            raise AttributeError("parity_checks is for LDPC; give `rate` or `matrix`")
        return self.mapped.checks.in_scipy()

    def _with_parity(self, data: Ints) -> Ints:
        return self.mapped.with_parity(data) if self.parity_cells else data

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
        return self.mapped.decode(readings)
