"""The interface of a decoder, and the default one."""

from abc import ABC, abstractmethod

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.costs import Decoded
from flashsim.channels.law.cell_law import CellLaw
from flashsim.codes import Code
from flashsim.codes.sectors.concatenated import Concatenated
from flashsim.decoders.batch import Lent
from flashsim.decoders.observation import Observation


class Decoder(ABC):
    """Turns batches of readings into codewords. It is built once from the code.

    Further arguments of `__init__` are its parameters. In `decode`, `self.rng` is a generator
    seeded for the batch, and `self.law.log_likelihoods(voltages)` gives [word, cell, level].
    """

    rng = Lent[np.random.Generator]()
    law = Lent[CellLaw]()

    needs_law = False
    """Whether it cannot do without `self.law`, and so without voltages."""

    def __init__(self, code: Code) -> None:
        self.code = code

    @classmethod
    def objection(cls, code: Code) -> str | None:
        """Why this decoder cannot serve `code`, or None if it can."""
        return None

    @abstractmethod
    def decode(self, readings: Ints, voltages: Floats | None) -> tuple[Ints, Mask]:
        """A codeword for each row of `readings`, and a mask that is False where it declares a
        decoding failure.

        `voltages[word, cell]` are the sensed voltages, or None on the abstract channel.
        """


class ObservingDecoder(Decoder):
    """One that works on an observation. It stays apart from `Decoder`, whose names are public."""

    needs_law = True

    def decode(self, readings: Ints, voltages: Floats | None) -> tuple[Ints, Mask]:
        return self.decode_observed(Observation(readings, voltages, lambda: self.law))[:2]

    @abstractmethod
    def decode_observed(self, observation: Observation) -> Decoded:
        """What `decode` returns, and what it cost."""


class Bounded(Decoder):
    """The code's own decoder: the codeword within the guaranteed radius, or nothing."""

    def decode(self, readings: Ints, voltages: Floats | None) -> tuple[Ints, Mask]:
        if isinstance(self.code, Concatenated):  # Its inner decoder may be a soft one.
            return self.code.decode_batch(readings, voltages)
        return self.code.decode_batch(readings)
