"""The permutations that share one Reed-Solomon syndrome.

Two of them differ by a Reed-Solomon codeword with distance - 1 checks. The first check is the sum
of the symbols, which all permutations share, so the best coset has at least s!/q^(distance - 2)
words. They are counted and numbered by dynamic programming, never listed.
"""

import numpy as np
from numpy.typing import NDArray

from flashsim.algebra.field import galois_field, next_prime_power, operation_tables
from flashsim.algebra.reed_solomon import correct, syndromes_of
from flashsim.base.arrays import Ints, Mask, as_ints
from flashsim.base.compiled import kernel
from flashsim.codes.ulam.components.base import ERASED, Component
from flashsim.modulation import Ranking

_MAX_COUNTS = 10_000_000


@kernel
def _count_completions(remaining: Ints) -> NDArray[np.int32]:
    """Entry [used, syndrome]: the ways to finish a word whose first places hold the set `used`."""
    length, _, syndromes = remaining.shape
    counts = np.zeros((1 << length, syndromes), np.int32)
    counts[-1, 0] = 1
    for used in range((1 << length) - 2, -1, -1):
        position = 0
        for symbol in range(length):
            position += used >> symbol & 1
        for symbol in range(length):
            if not used >> symbol & 1:
                for syndrome in range(syndromes):
                    left = remaining[position, symbol, syndrome]
                    counts[used, syndrome] += counts[used | 1 << symbol, left]
    return counts


@kernel
def _unrank(counts: NDArray[np.int32], remaining: Ints, target: int, digits: Ints) -> Ints:
    """[word, position]: the permutation of each number, among those with the `target` syndrome."""
    length = len(remaining)
    words = np.empty((len(digits), length), np.int64)
    for row in range(len(digits)):
        index, used, syndrome = digits[row, 0], 0, target
        for position in range(length):
            for symbol in range(length):
                if not used >> symbol & 1:
                    left = remaining[position, symbol, syndrome]
                    if index < counts[used | 1 << symbol, left]:
                        words[row, position], used, syndrome = symbol, used | 1 << symbol, left
                        break
                    index -= counts[used | 1 << symbol, left]
    return words


class Coset(Component):
    """The largest set of permutations with one Reed-Solomon syndrome, for lengths up to 12."""

    @classmethod
    def exists(cls, length: int, distance: int) -> bool:
        if length > 12 or distance < 4:
            return False
        return bool(2**length * next_prime_power(length) ** (distance - 2) <= _MAX_COUNTS)

    def __init__(self, length: int, distance: int) -> None:
        super().__init__(length, distance)
        self._field = field = galois_field(next_prime_power(length))
        self._differences, products = operation_tables(field)
        # At length q the non-zero locators run out, and the last place has the locator 0.
        self._located = min(length, field.order - 1)
        checks = np.arange(1, distance - 1)
        weights = np.zeros((length, len(checks)), np.int64)
        degrees = np.arange(self._located)[::-1, None]
        weights[: self._located] = field.exp[degrees * checks % (field.order - 1)]
        places = field.order ** np.arange(len(checks))
        syndromes = np.arange(field.order ** len(checks))[:, None] // places % field.order
        terms = products[np.arange(length)[:, None], weights[:, None, :]]
        self._remaining = as_ints(self._differences[syndromes, terms[:, :, None, :]] @ places)
        self._counts = _count_completions(self._remaining)
        self._target = int(self._counts[0].argmax())
        self.radices = as_ints([self._counts[0, self._target]])
        self._model = self.words_from(as_ints([[0]]))[0]

    def words_from(self, digits: Ints) -> Ints:
        return _unrank(self._counts, self._remaining, self._target, digits)

    def digits_of(self, word: Ints) -> list[int]:
        index, used, syndrome = 0, 0, self._target
        for remaining, chosen in zip(self._remaining, word.tolist(), strict=True):
            for symbol in range(chosen):
                if not used >> symbol & 1:
                    index += int(self._counts[used | 1 << symbol, remaining[symbol, syndrome]])
            used, syndrome = used | 1 << chosen, remaining[chosen, syndrome]
        return [index]

    def decode(self, received: Ints) -> tuple[Ints, Mask]:
        words, decoded = self._correct(received, first_root=0)
        if self._located < self.length:
            # Only the first check sees the last place. If that place is spoilt, it has used up
            # enough of the error budget for the other checks to suffice.
            decoded &= received[:, -1] != ERASED
            words[~decoded], decoded[~decoded] = self._correct(received[~decoded], first_root=1)
        return words, decoded

    def _correct(self, received: Ints, first_root: int) -> tuple[Ints, Mask]:
        field, located = self._field, self._located
        offsets = self._differences[np.maximum(received, 0), self._model]
        head = offsets[:, :located].copy()
        syndromes = syndromes_of(field, head, first_root, self.distance - 1 - first_root)
        if located < self.length and first_root == 0:
            syndromes[:, 0] = self._differences[
                syndromes[:, 0], self._differences[0, offsets[:, -1]]
            ]
        decoded = correct(field, head, received[:, :located] == ERASED, syndromes, first_root)
        words = received.copy()
        words[:, :located] = self._differences[head, self._differences[0, self._model[:located]]]
        if located < self.length:
            words[:, -1] = located * self.length // 2 - words[:, :-1].sum(axis=1)
        return words, decoded & Ranking(self.length).are_words(words)
