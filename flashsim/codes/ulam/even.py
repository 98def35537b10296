"""The even permutations: the paper's section IV-A. Any transposition changes parity."""

from flashsim.base.arrays import Ints, Mask
from flashsim.codes.base import Cells
from flashsim.codes.ulam.components import Alternating
from flashsim.codes.ulam.layered import LayeredCode, residue_layers


class Even(LayeredCode):
    """Detects one transposition (IV-A).

    >>> code = Even(4)
    >>> code.size, code.decode([0, 1, 2, 3]), code.decode([1, 0, 2, 3])
    (12, 0, None)
    """

    metric = "cayley"

    def __init__(self, n: Cells) -> None:
        super().__init__(n, residue_layers(n, 1, Alternating))

    def decode_batch(self, readings: Ints) -> tuple[Ints, Mask]:
        return self.layers[0].component.decode(readings)
