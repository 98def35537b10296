"""A BCH code on the cells of any mapping."""

import numpy as np

from flashsim.algebra.bch import BCH
from flashsim.base.arrays import Ints, Mask, as_ints
from flashsim.codes.sectors.mapping import BitMapping


class MappedBch:
    """The code is systematic, so a word's first cells hold its message."""

    def __init__(self, code: BCH, mapping: BitMapping) -> None:
        self.code, self.mapping = code, mapping

    def encode(self, messages: Ints) -> Ints:
        """From rows of bits."""
        return self.mapping.words_of_symbols(self.code.encode(messages, self.mapping.symbol_bits))

    def with_parity(self, data: Ints) -> Ints:
        """From the cells that hold a message."""
        code, width = self.code, self.mapping.symbol_bits
        packed = code.add_parity(code.pack(self.mapping.symbols_of(data), width))
        return self.mapping.words_of_symbols(code.unpack(packed, width))

    def messages(self, words: Ints) -> Ints:
        return as_ints(self.mapping.bits_of(words)[:, : self.code.dimension])

    def decode(self, readings: Ints) -> tuple[Ints, Mask]:
        if not self.code.t:
            return readings, np.ones(len(readings), bool)
        mapping = self.mapping
        symbols, decoded = self.code.decode(mapping.symbols_of(readings), width=mapping.symbol_bits)
        words = mapping.words_of_symbols(symbols)
        return words, decoded & mapping.could_hold(words)
