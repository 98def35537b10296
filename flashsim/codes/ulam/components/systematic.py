"""A component for any length: a free permutation, followed by its Reed-Solomon parity.

Each parity symbol is stored as the order of its own block of cells. Two words differ in at least
`distance` Reed-Solomon symbols, and so in at least that many places.
"""

import numpy as np

from flashsim.algebra.field import next_prime_power
from flashsim.algebra.reed_solomon import ReedSolomon
from flashsim.base.arrays import Ints, Mask, as_ints
from flashsim.base.compiled import kernel
from flashsim.codes.ulam.components.base import ERASED, Component
from flashsim.permutations.indexing import shuffle_radices, shuffled, to_digits, unshuffled

# The largest field whose symbols a block of each size can hold.
_FIELDS = {3: 5, 4: 23, 5: 113, 6: 719, 7: 5039, 8: 40289, 9: 362867}


def _layout(length: int, distance: int) -> tuple[int, int, int]:
    """The most data cells that fit, the cells in a block, and the field's order."""
    checks = distance - 1
    data = max(min(length - block * checks, order - checks - 1) for block, order in _FIELDS.items())
    return data, (length - data) // checks, next_prime_power(data + checks + 1)


@kernel
def _read_symbols(received: Ints, data: int, orders: Ints, checks: int) -> tuple[Ints, Mask]:
    """[word, symbol]: the outer code's symbols in the received words, and the erased ones."""
    count, block = len(received), orders.shape[1]
    symbols = np.zeros((count, data + checks), np.int64)
    erased = np.ones((count, data + checks), np.bool_)
    for row in range(count):
        for position in range(data):
            if received[row, position] != ERASED and received[row, position] < data:
                symbols[row, position], erased[row, position] = received[row, position], False
        for check in range(checks):
            start = data + check * block
            for symbol in range(len(orders)):
                place = 0
                while (
                    place < block and received[row, start + place] == start + orders[symbol, place]
                ):
                    place += 1
                if place == block:
                    symbols[row, data + check], erased[row, data + check] = symbol, False
                    break
    return symbols, erased


@kernel
def _assemble(symbols: Ints, data: int, orders: Ints, length: int) -> tuple[Ints, Mask]:
    """The words for Reed-Solomon codewords, and whether each one's data is a permutation."""
    count, block = len(symbols), orders.shape[1]
    words, valid = np.empty((count, length), np.int64), np.ones(count, np.bool_)
    last_seen = np.zeros(len(orders), np.int64)
    for row in range(count):
        for position in range(length):
            words[row, position] = position
        for position in range(data):
            words[row, position] = symbol = symbols[row, position]
            valid[row] &= symbol < data and last_seen[symbol] <= row
            last_seen[symbol] = row + 1
        for check in range(symbols.shape[1] - data):
            start = data + check * block
            for place in range(block):
                words[row, start + place] = start + orders[symbols[row, data + check], place]
    return words, valid


class Systematic(Component):
    """A free permutation, then Reed-Solomon parity stored in the order of small blocks."""

    @classmethod
    def exists(cls, length: int, distance: int) -> bool:
        return _layout(length, distance)[0] > 1

    def __init__(self, length: int, distance: int) -> None:
        super().__init__(length, distance)
        self._data, self._block, order = _layout(length, distance)
        self._outer = ReedSolomon(order, distance - 1)
        self.radices = shuffle_radices(self._data)
        radices = shuffle_radices(self._block).tolist()
        digits = as_ints([to_digits(symbol, radices) for symbol in range(order)])
        self._orders = shuffled(digits, self._block, False)

    def words_from(self, digits: Ints) -> Ints:
        data = shuffled(digits, self._data, False)
        symbols = np.hstack([data, self._outer.parity(data)])
        return _assemble(symbols, self._data, self._orders, self.length)[0]

    def digits_of(self, word: Ints) -> list[int]:
        return list(self.digit_rows(word[None])[0].tolist())

    def digit_rows(self, words: Ints) -> Ints:
        return unshuffled(words[:, : self._data].copy(), len(self.radices))

    def decode(self, received: Ints) -> tuple[Ints, Mask]:
        symbols, erased = _read_symbols(received, self._data, self._orders, self._outer.checks)
        corrected = self._outer.correct(symbols, erased)
        words, valid = _assemble(symbols, self._data, self._orders, self.length)
        return words, corrected & valid
