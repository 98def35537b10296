"""No code at all."""

import numpy as np

from flashsim.base.arrays import Ints, Mask
from flashsim.codes.base import Cells
from flashsim.codes.ulam.components import Symmetric
from flashsim.codes.ulam.layered import LayeredCode, residue_layers


class Uncoded(LayeredCode):
    """Every ranking is a word; nothing is corrected or detected."""

    def __init__(self, n: Cells) -> None:
        super().__init__(n, residue_layers(n, 1, Symmetric))

    def decode_batch(self, readings: Ints) -> tuple[Ints, Mask]:
        return readings, np.ones(len(readings), bool)
