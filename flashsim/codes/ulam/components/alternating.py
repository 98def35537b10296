"""All permutations (distance 2), and the even ones (distance 3)."""

import numpy as np

from flashsim.base.arrays import Ints, Mask
from flashsim.base.compiled import kernel
from flashsim.codes.ulam.components.base import ERASED, Component
from flashsim.permutations.indexing import odd_classes, shuffle_radices, shuffled, unshuffled


@kernel
def _fill_gaps(received: Ints, even: bool) -> tuple[Ints, Mask]:
    """Put the missing symbols where a symbol is erased or repeated, in the order parity asks."""
    count, length = received.shape
    words, decoded = received.copy(), np.zeros(count, np.bool_)
    uses, gaps = np.empty(length, np.int64), np.empty(length, np.int64)
    scratch = np.empty(length, np.int64)
    for row in range(count):
        word = words[row]
        uses.fill(0)
        for symbol in word:
            uses[symbol] += symbol != ERASED
        found = spare = 0
        for position in range(length):
            if word[position] == ERASED or uses[word[position]] > 1:
                while uses[spare] == 1:
                    spare += 1
                word[position], gaps[found] = spare, position
                found += 1
                spare += 1
        first, second = gaps[0], gaps[min(1, length - 1)]
        odd = even and odd_classes(word, 1, uses, scratch) == 1
        if odd and found == 2:
            word[first], word[second] = word[second], word[first]
        decoded[row] = (found < 2 and not odd) or (found == 2 and even)
    return words, decoded


class Symmetric(Component):
    """Every permutation."""

    even = False

    def __init__(self, length: int, distance: int = 2) -> None:
        super().__init__(length, distance)
        self.radices = shuffle_radices(length, self.even)

    def words_from(self, digits: Ints) -> Ints:
        return shuffled(digits, self.length, self.even)

    def digits_of(self, word: Ints) -> list[int]:
        return list(self.digit_rows(word[None])[0].tolist())

    def digit_rows(self, words: Ints) -> Ints:
        return unshuffled(words, len(self.radices))

    def decode(self, received: Ints) -> tuple[Ints, Mask]:
        return _fill_gaps(received, self.even)


class Alternating(Symmetric):
    """The even permutations: distance 3."""

    even = True

    @classmethod
    def exists(cls, length: int, distance: int) -> bool:
        return distance <= 3
