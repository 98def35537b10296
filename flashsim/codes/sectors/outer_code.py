"""Reed-Solomon across blocks that each hold one of `size` values, for any size.

A block's value is cut into `depth` digits below `radix`, a prime, and each digit place has a
codeword of its own. A prime wastes almost nothing, where a power of two would waste up to a bit.

A Reed-Solomon word is shorter than its field. With more blocks than values the field must be
larger than a block, and each parity symbol then takes `spread` blocks. Either way a bad block
spoils at most one symbol of each codeword.
"""

import bisect

import numpy as np

from flashsim.algebra.field import MAX_PRIME, next_prime_power, previous_prime
from flashsim.algebra.reed_solomon import ReedSolomon
from flashsim.base.arrays import Ints, Mask, as_ints


class OuterCode:
    """Digits are indexed [word, block, place]."""

    def __init__(self, size: int, blocks: int, t: int) -> None:
        self.depth = -(-(size - 1).bit_length() // MAX_PRIME.bit_length())
        root = bisect.bisect_right(range(MAX_PRIME + 1), size, key=lambda r: r**self.depth) - 1
        self.radix = order = previous_prime(root)
        self.spread = 1
        if order <= blocks or t == 0:
            self.radix, order = root, next_prime_power(max(root, blocks + 1))
            self.spread = next(count for count in range(1, 64) if root**count >= order)
        self.data_blocks = blocks - 2 * t * self.spread
        self._t, self._code = t, ReedSolomon(order, 2 * t)
        self._weights = self.radix ** np.arange(self.spread)

    def _by_place(self, digits: Ints) -> Ints:
        return digits.transpose(0, 2, 1).reshape(-1, digits.shape[1]).copy()

    def _blocks(self, symbols: Ints) -> Ints:
        """The digits of codewords, which have a row for each word and place."""
        if self.spread > 1:
            parts = symbols[:, self.data_blocks :, None] // self._weights % self.radix
            parity = parts.reshape(len(symbols), 2 * self._t * self.spread)
            symbols = np.hstack([symbols[:, : self.data_blocks], parity])
        return as_ints(symbols.reshape(-1, self.depth, symbols.shape[1]).transpose(0, 2, 1))

    def encode(self, data: Ints) -> Ints:
        if not self._t:
            return data
        symbols = self._by_place(data)
        return self._blocks(np.hstack([symbols, self._code.parity(symbols)]))

    def decode(self, digits: Ints, given_up: Mask) -> tuple[Ints, Mask]:
        """The codeword with 2 wrong blocks + erased blocks <= 2t, and whether there is one.

        A block that holds no digits, and so is wrong or erased, has -1 for each.
        """
        symbols, count = self._by_place(digits), len(digits)
        if self._t and self.spread > 1:
            parts = symbols[:, self.data_blocks :].reshape(len(symbols), 2 * self._t, self.spread)
            parity = parts @ self._weights
            parity[(parts < 0).any(axis=2) | (parity >= self._code.order)] = -1
            symbols = np.hstack([symbols[:, : self.data_blocks], parity])
        erased = symbols < 0
        symbols[erased] = 0
        found = self._code.correct(symbols, erased) if self._t else ~erased.any(axis=1)
        corrected = self._blocks(symbols)
        # Each place alone could correct more, by luck. A fixed radius makes the failure rate exact.
        wrong = (corrected != digits).any(axis=2) & ~given_up
        near = 2 * wrong.sum(axis=1) + given_up.sum(axis=1) <= 2 * self._t
        in_range = (corrected < self.radix).all(axis=(1, 2))
        return corrected, found.reshape(count, self.depth).all(axis=1) & near & in_range
