"""An LDPC code on the cells of any mapping."""

import functools
from typing import TYPE_CHECKING, cast

import numpy as np

from flashsim.algebra.ldpc.encoder import Encoder
from flashsim.algebra.ldpc.propagation import Llrs, Rule, look_up_llrs, propagate
from flashsim.base.arrays import Ints, Mask, as_ints
from flashsim.base.costs import Decoded
from flashsim.codes.sectors.mapping import BitMapping

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Without a law, a read is taken to be e^6 times less likely for each level that it is off.
_LEVEL_PENALTY = 6.0
_USUAL_RULE = Rule()


class MappedLdpc:
    """The mapping holds the bits that the encoder stores. The others are punctured."""

    def __init__(self, encoder: Encoder, mapping: BitMapping) -> None:
        self.checks, self.encoder, self.mapping = encoder.checks, encoder, mapping
        is_whole = np.array_equal(encoder.stored, np.arange(self.checks.width))
        self._stored = slice(None) if is_whole else encoder.stored
        self._sources = None if is_whole else np.full(self.checks.width, -1)
        if self._sources is not None:
            self._sources[encoder.stored] = np.arange(len(encoder.stored))

    def encode(self, messages: Ints) -> Ints:
        """From rows of bits."""
        return self.mapping.words_of(self.encoder.as_bytes(messages))

    def with_parity(self, data: Ints) -> Ints:
        """From the cells that hold a message, where the encoder stores that first."""
        return self.encode(as_ints(self.mapping.bits_of(data)))

    def messages(self, words: Ints) -> Ints:
        return self.encoder.messages(self.mapping.bits_of(words))

    def unsatisfied_checks(self, readings: Ints) -> Ints:
        """[word]: among the checks that hold no punctured bit."""
        sums = self._whole_checks @ self.mapping.bits_of(readings).T.astype(np.uint8, order="C")
        return as_ints((sums & 1).sum(axis=0))

    @functools.cached_property
    def _whole_checks(self) -> "csr_array":
        """[check, stored bit], in bytes: a sum that overflows keeps its parity."""
        every = self.checks.in_scipy()
        stored = every[:, self.encoder.stored]
        return cast("csr_array", stored[stored.sum(axis=1) == every.sum(axis=1)].astype(np.uint8))

    def decode(self, readings: Ints, rule: Rule = _USUAL_RULE) -> tuple[Ints, Mask]:
        return self.decode_readings(readings, rule)[:2]

    def decode_readings(self, readings: Ints, rule: Rule) -> Decoded:
        """Without a law."""
        modulation = self.mapping.modulation
        distances = np.abs(np.arange(len(modulation.labels))[:, None] - modulation.entries)
        return self.decode_bins(
            readings,
            list(map(rule.quantised, self.mapping.llrs(-_LEVEL_PENALTY * distances))),
            rule,
        )

    def decode_bins(self, bins: Ints, llrs: list[Llrs], rule: Rule) -> Decoded:
        """From each cell's bin, and the tables of the mapping's `llrs`, quantised."""
        beliefs = propagate(self.checks, self.priors(bins, llrs), rule)
        words = self.mapping.words_of(beliefs.bits.view(np.uint8)[:, self._stored])
        is_decoded = beliefs.decoded & self.mapping.could_hold(words)
        return Decoded(words, is_decoded, {"iterations": beliefs.iterations})

    def priors(self, bins: Ints, tables: list[Llrs]) -> Llrs:
        """[word, bit], from a quantised table [bin, bit] for each run. Punctured bits get 0."""
        width = self.mapping.bits + (self._sources is not None)  # The last is for those.
        stored, bins, cell, bit = np.zeros((len(bins), width), tables[0].dtype), as_ints(bins), 0, 0
        for (cells, _, used), table in zip(self.mapping.runs, tables, strict=True):
            look_up_llrs(table, bins, cell, bit, cells, stored)
            cell, bit = cell + cells, bit + cells * used
        return stored if self._sources is None else stored.take(self._sources, axis=1)


def ldpc_of(code: object) -> MappedLdpc | None:
    """That of any code which keeps one as `mapped`."""
    mapped = getattr(code, "mapped", None)
    return mapped if isinstance(mapped, MappedLdpc) else None
