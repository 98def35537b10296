"""Between an inner code's words and the outer code's digits, for many blocks at once."""

import functools

import numpy as np

from flashsim.algebra.field import MAX_PRIME
from flashsim.base.arrays import Ints, as_ints
from flashsim.base.errors import PluginError, brief
from flashsim.codes.base import Code, DigitCode, checked_codeword, checked_message
from flashsim.codes.mixed_radix import MixedRadix, rebased

_REMEMBERED_CELLS = 2**20


class BlockDigits:
    """A word's digits are those of its message. One whose message is too large has -1 for each.

    A code that is built from digits is converted in bulk. Any other is asked word by word, and its
    answers are remembered.
    """

    def __init__(self, code: Code, radix: int, depth: int) -> None:
        self._code, self._radices = code, np.full(depth, radix)
        self._numbers = MixedRadix([radix] * depth)
        self._bulk = None
        if isinstance(code, DigitCode) and code.radices.max() <= MAX_PRIME:
            self._bulk = code
        remembered = functools.lru_cache(_REMEMBERED_CELLS // max(16, int(code.n)))
        self._word, self._digits = remembered(self._one_word), remembered(self._one_block)

    def words_from(self, digits: Ints) -> Ints:
        if self._bulk:
            return self._bulk.words_from(rebased(digits, self._radices, self._bulk.radices))
        words = as_ints(list(map(self._word, map(tuple, digits.tolist()))))
        return words.reshape(len(digits), self._code.n)

    def digit_rows(self, codewords: Ints) -> Ints:
        if self._bulk:
            return rebased(self._bulk.digit_rows(codewords), self._bulk.radices, self._radices)
        digits = as_ints(list(map(self._digits, map(tuple, codewords.tolist()))))
        return digits.reshape(len(codewords), len(self._radices))

    def _one_word(self, digits: tuple[int, ...]) -> Ints:
        word = checked_codeword(self._code, self._numbers.number(list(digits))).copy()
        if not self._code.modulation.are_words(word[None])[0]:
            raise PluginError(
                f"{type(self._code).__name__}.encode returned {brief(word.tolist())}, which has "
                f"the wrong shape for a word: {self._code.modulation.rule}"
            )
        return word

    def _one_block(self, word: tuple[int, ...]) -> list[int]:
        message = checked_message(self._code, as_ints(word))
        if message is None or message >= self._numbers.size:
            return [-1] * len(self._radices)
        return self._numbers.digits(message)
