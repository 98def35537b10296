"""A code that is a binary code on a mapping of its bits to cells."""

import numpy as np

from flashsim.base.arrays import Ints, Mask
from flashsim.codes.base import DigitCode
from flashsim.codes.sectors.mapped_bch import MappedBch
from flashsim.codes.sectors.mapped_ldpc import MappedLdpc
from flashsim.modulation import Modulation


class MappedCode(DigitCode):
    """Its messages are rows of so many bits."""

    metric = "gray-bits"

    def __init__(self, mapped: MappedBch | MappedLdpc, bits: int) -> None:
        self.mapped = mapped
        super().__init__(mapped.mapping.modulation.n, np.full(bits, 2))

    @property
    def modulation(self) -> Modulation:
        return self.mapped.mapping.modulation

    def words_from(self, digits: Ints) -> Ints:
        return self.mapped.encode(digits)

    def digit_rows(self, words: Ints) -> Ints:
        return self.mapped.messages(words)

    def decode_batch(self, readings: Ints) -> tuple[Ints, Mask]:
        return self.mapped.decode(readings)
