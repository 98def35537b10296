"""Partial permutations from a binary code: the paper's section V-C.

The map chi cuts a BCH codeword into m blocks of b bits. Block i picks one of 2^b cells of its own,
which goes between cells i and i+1 of the fixed word mu. Cells not picked follow in rising order.
The gaps are read as in a recursive code. A spoilt gap costs b bits, so the BCH code corrects bt.
"""

import numpy as np

from flashsim.algebra.bch import BCH
from flashsim.base.arrays import Ints, Mask
from flashsim.base.compiled import kernel
from flashsim.codes.base import Cells, DigitCode, Errors
from flashsim.codes.ulam.recursive import symbols_between


@kernel
def _interleave_chi(bits: Ints, block_bits: int, n: int) -> Ints:
    """[word, position], from `bits[word, bit]`: each block picks the cell after its marker."""
    count, blocks = len(bits), bits.shape[1] // block_bits
    words, picked = np.empty((count, n), np.int64), np.empty(n, np.bool_)
    for row in range(count):
        picked.fill(False)
        for block in range(blocks):
            value = 0
            for bit in range(block_bits):
                value = 2 * value + bits[row, block * block_bits + bit]
            cell = blocks + 1 + value * blocks + block
            words[row, 2 * block], words[row, 2 * block + 1], picked[cell] = block, cell, True
        words[row, 2 * blocks] = blocks
        position = 2 * blocks + 1
        for cell in range(blocks + 1, n):
            if not picked[cell]:
                words[row, position] = cell
                position += 1
    return words


class Partial(DigitCode):
    """Corrects t translocations, with a binary BCH code mapped to partial permutations (V-C).

    >>> Partial(10, 1).encode(1).tolist()
    [0, 7, 1, 8, 2, 9, 3, 4, 5, 6]
    """

    def __init__(self, n: Cells, t: Errors) -> None:
        # Blocks of three bits or more spend more cells on a bit than blocks of two do.
        choices = {bits: BCH((n - 1) // (2**bits + 1) * bits, bits * t) for bits in (1, 2)}
        self._block_bits = max(choices, key=lambda bits: choices[bits].dimension)
        self._binary = choices[self._block_bits]
        self._blocks = self._binary.length // self._block_bits
        super().__init__(n, np.full(self._binary.dimension, 2))
        self.t = t

    def words_from(self, digits: Ints) -> Ints:
        return _interleave_chi(self._binary.encode(digits), self._block_bits, self.n)

    def _read_bits(self, readings: Ints) -> tuple[Ints, Mask]:
        """The bits that the gaps show, and which are erased."""
        blocks = self._blocks
        mu = np.tile(np.arange(blocks + 1), (len(readings), 1))
        symbols = symbols_between(readings, mu, blocks + 1, blocks << self._block_bits)
        values, owners = np.divmod(symbols, blocks)
        erased = (symbols < 0) | (owners != np.arange(blocks))
        bits = values[:, :, None] >> np.arange(self._block_bits)[::-1] & 1
        return bits.reshape(-1, self._binary.length), erased.repeat(self._block_bits, axis=1)

    def digit_rows(self, words: Ints) -> Ints:
        return self._read_bits(words)[0][:, : self._binary.dimension].copy()

    def decode_batch(self, readings: Ints) -> tuple[Ints, Mask]:
        bits, decoded = self._binary.decode(*self._read_bits(readings))
        words = _interleave_chi(bits, self._block_bits, self.n)
        return words, decoded & self.within_reach(words, readings)
