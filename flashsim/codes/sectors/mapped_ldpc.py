"""An LDPC code on the cells of any mapping."""

import numpy as np

from flashsim.algebra.ldpc.encoder import Encoder
from flashsim.algebra.ldpc.propagation import Llrs, Rule, look_up_llrs, propagate
from flashsim.base.arrays import Ints, Mask, as_ints
from flashsim.base.costs import Decoded
from flashsim.codes.sectors.mapping import BitMapping

# Without a law, a read is taken to be e^6 times less likely for each level that it is off.
_LEVEL_PENALTY = 6.0
_USUAL_RULE = Rule()


class MappedLdpc:
    """The mapping holds the bits that the encoder stores. The others are punctured."""

    def __init__(self, encoder: Encoder, mapping: BitMapping) -> None:
        self.checks, self.encoder, self.mapping = encoder.checks, encoder, mapping
        is_whole = np.array_equal(encoder.stored, np.arange(self.checks.width))
        self._stored = slice(None) if is_whole else encoder.stored

    def encode(self, messages: Ints) -> Ints:
        """From rows of bits."""
        return self.mapping.words_of(self.encoder.encode(messages))

    def with_parity(self, data: Ints) -> Ints:
        """From the cells that hold a message, where the encoder stores that first."""
        return self.encode(as_ints(self.mapping.bits_of(data)))

    def messages(self, words: Ints) -> Ints:
        return self.encoder.messages(self.mapping.bits_of(words))

    def unsatisfied_checks(self, readings: Ints) -> Ints:
        """[word]: among the checks that hold no punctured bit."""
        bits = np.full((len(readings), self.checks.width), -(2**20), np.int32)
        bits[:, self.encoder.stored] = self.mapping.bits_of(readings)
        starts = self.checks.starts[:-1][np.diff(self.checks.starts) > 0]
        sums = np.add.reduceat(bits[:, self.checks.columns], starts, axis=1, dtype=np.int64)
        return as_ints(((sums > 0) & (sums % 2 == 1)).sum(axis=1))

    def decode(self, readings: Ints) -> tuple[Ints, Mask]:
        return self.decode_readings(readings, _USUAL_RULE)[:2]

    def decode_readings(self, readings: Ints, rule: Rule) -> Decoded:
        """Without a law."""
        modulation = self.mapping.modulation
        distances = np.abs(np.arange(len(modulation.labels))[:, None] - modulation.entries)
        return self.decode_bins(readings, self.mapping.llrs(-_LEVEL_PENALTY * distances), rule)

    def decode_bins(self, bins: Ints, llrs: list[Llrs], rule: Rule) -> Decoded:
        """From each cell's bin, and the tables that the mapping's `llrs` gives."""
        priors = self.priors(bins, [rule.quantised(table) for table in llrs])
        beliefs = propagate(self.checks, priors, rule)
        words = self.mapping.words_of(np.ascontiguousarray(beliefs.bits[:, self._stored]))
        is_decoded = beliefs.decoded & self.mapping.could_hold(words)
        return Decoded(words, is_decoded, {"iterations": beliefs.iterations})

    def priors(self, bins: Ints, tables: list[Llrs]) -> Llrs:
        """[word, bit], from a quantised table [bin, bit] for each run. Punctured bits get 0."""
        priors, cell, bit = np.zeros((len(bins), self.checks.width), tables[0].dtype), 0, 0
        for (cells, _, used), table in zip(self.mapping.runs, tables, strict=True):
            # The kernel stops at the last place, so the first run needs no copy of its bins.
            own = as_ints(bins[:, cell : cell + cells] if cell else bins)
            look_up_llrs(table, own, self.encoder.stored[bit : bit + cells * used], priors)
            cell, bit = cell + cells, bit + cells * used
        return priors


def ldpc_of(code: object) -> MappedLdpc | None:
    """That of any code which keeps one as `mapped`."""
    mapped = getattr(code, "mapped", None)
    return mapped if isinstance(mapped, MappedLdpc) else None
