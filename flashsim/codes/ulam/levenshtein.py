"""Levenshtein's perfect single-deletion code: the paper's section IV-A.

A ranking is a codeword if the positions of its descents, counted from 1, add up to a multiple of
n. Putting a missing cell back in each of its n possible places gives each remainder once. So any
order of the first n - 1 cells extends to exactly one codeword, which is the encoder.
"""

import numpy as np

from flashsim.base.arrays import Ints, Mask, Word, as_ints
from flashsim.base.compiled import kernel
from flashsim.base.errors import InputError
from flashsim.codes.base import Cells, DigitCode
from flashsim.permutations.indexing import shuffle_radices, shuffled, unshuffled


@kernel
def _insert(shorter: Ints, cell: int) -> Ints:
    """Put `cell` into each row at the one place that makes a codeword."""
    count, n = len(shorter), shorter.shape[1] + 1
    words = np.empty((count, n), np.int64)
    for row in range(count):
        word = words[row]
        word[0] = cell
        checksum = 0
        for position in range(1, n):
            word[position] = shorter[row, position - 1]
            checksum += position * (word[position - 1] > word[position])
        place = 0
        while checksum % n:
            first, last = max(place, 1), min(place + 2, n - 1)
            for position in range(first, last + 1):
                checksum -= position * (word[position - 1] > word[position])
            word[place], word[place + 1] = word[place + 1], word[place]
            for position in range(first, last + 1):
                checksum += position * (word[position - 1] > word[position])
            place += 1
    return words


@kernel
def _are_codewords(words: Ints) -> Mask:
    """[word]: whether the positions of the descents in a ranking add up to 0 mod n."""
    count, n = words.shape
    valid = np.empty(count, np.bool_)
    for row in range(count):
        checksum = 0
        for position in range(1, n):
            checksum += position * (words[row, position - 1] > words[row, position])
        valid[row] = checksum % n == 0
    return valid


class Levenshtein(DigitCode):
    """Detects one translocation (IV-A). In Python, `restore` puts back one deleted cell.

    >>> code = Levenshtein(5)
    >>> word = code.encode(17).tolist()
    >>> code.size, code.restore(word[:2] + word[3:]).tolist() == word
    (24, True)
    """

    def __init__(self, n: Cells) -> None:
        super().__init__(n, shuffle_radices(n - 1))

    def words_from(self, digits: Ints) -> Ints:
        return _insert(shuffled(digits, self.n - 1, False), self.n - 1)

    def digit_rows(self, words: Ints) -> Ints:
        return unshuffled(words[words != self.n - 1].reshape(-1, self.n - 1), len(self.radices))

    def decode_batch(self, readings: Ints) -> tuple[Ints, Mask]:
        return readings, _are_codewords(readings)

    def restore(self, remaining: Word) -> Ints:
        """The one codeword that leaves `remaining` when a cell is deleted."""
        missing = set(range(self.n)).difference(remaining)
        if len(remaining) != self.n - 1 or len(missing) != 1:
            raise InputError(f"expected {self.n - 1} different cells of 0..{self.n - 1}")
        word: Ints = _insert(as_ints(remaining)[None], missing.pop())[0]
        return word
