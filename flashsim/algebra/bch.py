"""Shortened binary BCH codes."""

import functools

import numpy as np

from flashsim.algebra.field import galois_field
from flashsim.algebra.reed_solomon import correct, polynomial_with_roots, syndromes_of
from flashsim.base.arrays import Ints, Mask, as_ints
from flashsim.base.compiled import kernel

_LIMB = 62


def _root_exponents(length: int, t: int) -> list[int]:
    """1..2t and their conjugates, in the smallest binary field with room for `length` bits."""
    degree = length.bit_length()
    period = 2**degree - 1
    return sorted({(root << k) % period for root in range(1, 2 * t + 1) for k in range(degree)})


@kernel
def _append_parity(messages: Ints, remainders: Ints, length: int) -> Ints:
    count, dimension = messages.shape
    words = np.empty((count, length), np.int64)
    for row in range(count):
        for position in range(dimension):
            words[row, position] = messages[row, position]
        for limb in range(len(remainders)):
            parity = 0
            for position in range(dimension):
                parity ^= remainders[limb, position] & -messages[row, position]
            for bit in range(min(_LIMB, length - dimension - limb * _LIMB)):
                words[row, length - 1 - limb * _LIMB - bit] = parity >> bit & 1
    return words


class BCH:
    """A systematic binary code of `length` bits that corrects t errors, or twice as many erasures.

    Just above a power of two, a shorter code holds more data. The spare bits are then left at 0.

    >>> BCH(15, 2).dimension, BCH(16, 2).dimension, BCH(70, 2).dimension
    (7, 7, 56)
    """

    def __init__(self, length: int, t: int) -> None:
        self.length = length
        self.t = t
        choices = (length, 2 ** max(0, length.bit_length() - 1) - 1)
        self.dimension, self._used = max(
            (max(0, used - len(_root_exponents(used, t))), used) for used in choices
        )
        self._order = 2 ** self._used.bit_length()

    @functools.cached_property
    def _remainders(self) -> Ints:
        """Each message bit's contribution to the parity, packed into machine words."""
        roots = as_ints(_root_exponents(self._used, self.t))
        bits = polynomial_with_roots(galois_field(self._order), roots)
        generator = int("".join(map(str, bits)), 2)
        remainders = np.empty((-(-len(roots) // _LIMB), self.dimension), np.int64)
        remainder = generator ^ 1 << len(roots)
        for position in reversed(range(self.dimension)):
            for limb in range(len(remainders)):
                remainders[limb, position] = remainder >> limb * _LIMB & (1 << _LIMB) - 1
            remainder = min(remainder << 1, remainder << 1 ^ generator)
        return remainders

    def _padded(self, words: Ints) -> Ints:
        spare = self.length - self._used
        return np.pad(words, ((0, 0), (0, spare))) if spare else words

    def encode(self, messages: Ints) -> Ints:
        return self._padded(_append_parity(messages, self._remainders, self._used))

    def decode(self, received: Ints, erased: Mask | None = None) -> tuple[Ints, Mask]:
        """The corrected words, and which of them are codewords."""
        words = received[:, : self._used].copy()
        unknown = np.zeros(words.shape, bool) if erased is None else erased[:, : self._used].copy()
        field = galois_field(self._order)
        decoded = correct(field, words, unknown, syndromes_of(field, words, 1, 2 * self.t), 1)
        # With erasures, the nearest word over the large field need not be binary.
        decoded &= words.max(axis=1) <= 1
        return self._padded(words & 1), decoded
