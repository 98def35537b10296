"""Numbering permutations, through the digits of a mixed-radix integer.

Digit i of a permutation says how far to the right position i reached for its cell in a
Fisher-Yates shuffle. Both directions take linear time, and parity is the count of non-zero digits.
"""

from collections.abc import Iterable

import numpy as np

from flashsim.base.arrays import Ints
from flashsim.base.compiled import helper, kernel


def to_digits(index: int, radices: Iterable[int]) -> list[int]:
    """The digits of `index`, least significant first.

    >>> to_digits(11, [4, 3, 2])
    [3, 2, 0]
    """
    digits = []
    for radix in radices:
        index, digit = divmod(index, radix)
        digits.append(digit)
    return digits


def from_digits(digits: list[int], radices: list[int]) -> int:
    index = 0
    for digit, radix in zip(reversed(digits), reversed(radices), strict=True):
        index = index * radix + digit
    return index


def shuffle_radices(n: int, even: bool = False) -> Ints:
    """The radices that number all permutations of n cells, or only the even ones."""
    return np.arange(n, 2 if even else 1, -1, dtype=np.int64)


@kernel
def shuffled(digits: Ints, n: int, even: bool) -> Ints:
    """The permutations with these digits. With `even`, the last swap is chosen to fix parity."""
    count, places = digits.shape
    words = np.empty((count, n), np.int64)
    for row in range(count):
        for position in range(n):
            words[row, position] = position
        odd = 0
        for position in range(places):
            other = np.uint64(position + digits[row, position])
            words[row, position], words[row, other] = words[row, other], words[row, position]
            odd ^= digits[row, position] != 0
        if even and n > 1:
            last = n - 2 + odd
            words[row, n - 2], words[row, last] = words[row, last], words[row, n - 2]
    return words


@kernel
def unshuffled(words: Ints, places: int) -> Ints:
    """The first `places` digits from which `shuffled` makes each word."""
    count, n = words.shape
    digits = np.empty((count, places), np.int64)
    cells, position_of = np.empty(n, np.int64), np.empty(n, np.int64)
    for row in range(count):
        for cell in range(n):
            cells[cell] = position_of[cell] = cell
        for position in range(places):
            other = position_of[words[row, position]]
            digits[row, position] = other - position
            cells[other] = cells[position]
            position_of[cells[other]] = other
    return digits


@helper
def odd_classes(word: Ints, classes: int, cells: Ints, position_of: Ints) -> int:
    """A bit for each residue class whose cells, all on their class's positions, are in odd order.

    With one class this is the permutation's parity. The last two arguments are scratch space.
    """
    odd = residue = 0
    if len(word) <= 60:
        # Sets of cells fit in a machine word, and only the parity of each count matters.
        first_class = ((1 << (len(word) + classes - 1) // classes * classes) - 1) // (
            (1 << classes) - 1
        )
        seen = inverted = 0
        for cell in word:
            inverted ^= seen & (first_class << (cell & 63))
            seen |= 1 << (cell & 63)
        while inverted:
            odd ^= inverted & (1 << classes) - 1
            inverted >>= classes
        return odd
    for position in range(len(word)):
        cells[position] = word[position]
        position_of[word[position]] = position
    for position in range(len(word)):
        other, displaced = position_of[position], cells[position]
        cells[other] = displaced
        position_of[displaced] = other
        odd ^= (other != position) << residue
        residue = residue + 1 if residue + 1 < classes else 0
    return odd
