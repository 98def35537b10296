"""Exhaustive search."""

import functools

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.compiled import kernel
from flashsim.base.errors import PluginError
from flashsim.codes import Code
from flashsim.codes.base import CompiledCode, all_codewords, counts_shared_translocations
from flashsim.codes.rewriting.base import RewritingCode
from flashsim.decoders.base import Decoder
from flashsim.modulation import BlockWords, Ranking
from flashsim.modulation.labels import bit_distances
from flashsim.permutations.metrics import RankingList, metric_name
from flashsim.permutations.shared_ulam import SharedRanksList

MAX_WORDS = 100_000
MAX_ENTRIES = 10_000_000


@kernel
def _nearest_levels(table: Ints, readings: Ints, costs: Ints) -> tuple[Ints, Mask]:
    """[word]: the row of `table` nearest to each reading, and whether it has no equal."""
    rows, alone = np.zeros(len(readings), np.int64), np.zeros(len(readings), np.bool_)
    for index in range(len(readings)):
        least = 1 << 62
        for row in range(len(table)):
            cost = 0
            for cell in range(table.shape[1]):
                cost += costs[table[row, cell], readings[index, cell]]
            if cost <= least:
                rows[index], alone[index], least = row, cost < least, cost
    return rows, alone


def listed_codewords(code: Code) -> Ints:
    words = all_codewords(code)
    if not code.modulation.are_words(words).all():
        raise PluginError(f"{type(code).__name__}.encode returned an invalid word")
    return words


class Nearest(Decoder):
    """The nearest codeword in the code's metric, by search; declares a failure on a tie. For small
    codes.
    """

    @classmethod
    def objection(cls, code: Code) -> str | None:
        if isinstance(code.modulation, BlockWords):
            return "it serves single rankings, so name it under `inner`"
        if isinstance(code, RewritingCode):
            return "it knows one word for each message, and a rewriting code has many"
        limit = min(MAX_WORDS, MAX_ENTRIES // code.n)
        if code.size > limit:
            return f"its limit is {limit:,} codewords, and this code has 2^{code.bits:.1f}"
        return None

    @functools.cached_property
    def _words(self) -> Ints:
        return listed_codewords(self.code)

    @functools.cached_property
    def _table(self) -> RankingList | SharedRanksList | None:
        if isinstance(self.code.modulation, Ranking):
            return RankingList(self._words, metric_name(self.code.metric))
        return SharedRanksList(self._words) if counts_shared_translocations(self.code) else None

    def _search(self, readings: Ints) -> tuple[Ints, Mask]:
        if self._table:
            rows, _, alone = self._table.nearest(readings)
            return rows, alone
        bit_errors = bit_distances(self.code.modulation.labels)
        costs = bit_errors if self.code.metric == "gray-bits" else np.minimum(bit_errors, 1)
        return _nearest_levels(self._words, readings, costs)

    def decode(self, readings: Ints, voltages: Floats | None) -> tuple[Ints, Mask]:
        words, decoded = readings.copy(), np.zeros(len(readings), bool)
        if isinstance(self.code, CompiledCode) and self.code.is_bounded:
            # A codeword within the guaranteed radius is the nearest, and is found far sooner.
            words, decoded = self.code.decode_batch(words)
        pending = ~decoded
        rows, decoded[pending] = self._search(readings[pending])
        words[pending] = self._words[rows]
        return words, decoded
