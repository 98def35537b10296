"""Write-once memory codes, whose cells' levels only rise."""

from typing import Annotated

import numpy as np
from pydantic import Field

from flashsim.base.arrays import Ints, Mask, as_ints
from flashsim.base.compiled import kernel
from flashsim.base.errors import ParameterError
from flashsim.base.parameters import Whole
from flashsim.codes.base import Cells
from flashsim.codes.rewriting.base import CompiledRewritingCode
from flashsim.modulation import Levels
from flashsim.modulation.fixed_levels import MAX_LEVELS
from flashsim.modulation.pushing import Lowest

LevelCount = Annotated[Whole, Field(ge=2, le=MAX_LEVELS, description="levels in a cell")]
CellBits = Annotated[Whole, Field(ge=1, le=8, description="bits in each cell, at each write")]


class Wom(CompiledRewritingCode):
    """Each cell's data are its level modulo 2^bits, and a write raises it to the next level that
    gives them. That guarantees floor((levels - 1) / (2^bits - 1)) writes.

    >>> Wom(levels=8, bits=2).rewrite(1, [3]).tolist()
    [5]
    """

    metric = "hamming"

    def __init__(self, levels: LevelCount, bits: CellBits = 1, n: Cells = 1) -> None:
        if 2**bits > levels:
            raise ParameterError(
                ("bits",), f"{bits} bits need {2**bits} levels, and there are {levels}"
            )
        super().__init__(n, np.full(n, 2**bits))
        self._mask, self._levels = 2**bits - 1, levels

    @property
    def modulation(self) -> Levels:
        return Levels(self.n, self._levels)

    def words_from(self, digits: Ints) -> Ints:
        return digits

    def digit_rows(self, words: Ints) -> Ints:
        return np.asarray(words & self._mask)

    def decode_batch(self, readings: Ints) -> tuple[Ints, Mask]:
        return self.digit_rows(readings), np.ones(len(readings), bool)

    def _words_over(self, firsts: Ints, held: Ints, lowest: Lowest) -> Ints:
        return np.asarray(held + ((firsts - held) & self._mask))


@kernel
def _raise_one_or_two(changes: Ints, held: Ints) -> Ints:
    """[word, cell]: `held`, with the XOR of its odd cells' numbers changed by `changes[word]`."""
    words = np.empty_like(held)
    for row in range(len(held)):
        one, others = 0, 0
        for cell in range(3):
            is_named = cell + 1 == changes[row]
            one = max(one, held[row, cell] + is_named)
            others = max(others, held[row, cell] + (not is_named))
        for cell in range(3):
            is_raised = (cell + 1 == changes[row]) != (others < one)
            words[row, cell] = held[row, cell] + (is_raised and changes[row] > 0)
    return words


class RivestShamir(CompiledRewritingCode):
    """Two bits in three cells: the XOR of the numbers, 1 to 3, of the cells at odd levels. A write
    raises one cell, or the other two if that ends lower. That guarantees 2 (levels - 1) writes.

    At two levels it is the code of Rivest and Shamir, "How to Reuse a Write-Once Memory" (1982).

    >>> [RivestShamir(4).rewrite(message, [1, 0, 0]).tolist() for message in (2, 0)]
    [[1, 0, 1], [1, 1, 1]]
    """

    metric = "hamming"

    def __init__(self, levels: LevelCount) -> None:
        super().__init__(3, as_ints([4]))
        self._levels = levels

    @property
    def modulation(self) -> Levels:
        return Levels(3, self._levels)

    def words_from(self, digits: Ints) -> Ints:
        return np.eye(4, 3, -1, np.int64).take(digits[:, 0], axis=0)

    def digit_rows(self, words: Ints) -> Ints:
        odd = words & 1
        return np.asarray(odd[:, :1] ^ 2 * odd[:, 1:2] ^ 3 * odd[:, 2:])

    def decode_batch(self, readings: Ints) -> tuple[Ints, Mask]:
        return self.words_from(self.digit_rows(readings)), np.ones(len(readings), bool)

    def _words_over(self, firsts: Ints, held: Ints, lowest: Lowest) -> Ints:
        return _raise_one_or_two(self.digit_rows(firsts ^ held).ravel(), held)
