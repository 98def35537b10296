"""The interface of a Hamming component."""

from abc import ABC, abstractmethod

import numpy as np

from flashsim.base.arrays import Ints, Mask, as_ints, empty_ints
from flashsim.codes.mixed_radix import MixedRadix

ERASED = -1
"""Stands in a received word for a symbol that could not be read."""


class Component(ABC):
    """Permutations of 0..length-1, any two of which differ in at least `distance` places."""

    radices: Ints

    def __init__(self, length: int, distance: int) -> None:
        self.length = length
        self.distance = distance

    @classmethod
    def exists(cls, length: int, distance: int) -> bool:
        """Whether the family has a code of exactly this length."""
        return True

    @property
    def size(self) -> int:
        return MixedRadix(self.radices.tolist()).size

    @abstractmethod
    def words_from(self, digits: Ints) -> Ints:
        """A codeword for each row of digits."""

    @abstractmethod
    def digits_of(self, word: Ints) -> list[int]:
        """The digits of one codeword."""

    def digit_rows(self, words: Ints) -> Ints:
        """The digits of each codeword."""
        keys = as_ints(words).view(f"V{8 * self.length}").ravel()
        _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
        digits = as_ints([self.digits_of(words[row]) for row in firsts])
        return digits.reshape(len(firsts), len(self.radices))[places]

    @abstractmethod
    def decode(self, received: Ints) -> tuple[Ints, Mask]:
        """Codewords, and where one was found. That is whenever 2 errors + erasures < distance."""


class Fixed(Component):
    """The identity alone, for a class too short to carry data."""

    radices = empty_ints(0)

    def words_from(self, digits: Ints) -> Ints:
        return np.tile(np.arange(self.length), (len(digits), 1))

    def digits_of(self, word: Ints) -> list[int]:
        return []

    def decode(self, received: Ints) -> tuple[Ints, Mask]:
        return self.words_from(received), np.ones(len(received), bool)


class Padded(Component):
    """A shorter component, followed by symbols that never move."""

    def __init__(self, inner: Component, length: int) -> None:
        super().__init__(length, inner.distance)
        self.inner = inner
        self.radices = inner.radices

    def _extend(self, words: Ints) -> Ints:
        tail = np.arange(self.inner.length, self.length)
        return np.hstack([words, np.tile(tail, (len(words), 1))])

    def words_from(self, digits: Ints) -> Ints:
        return self._extend(self.inner.words_from(digits))

    def digits_of(self, word: Ints) -> list[int]:
        return self.inner.digits_of(word[: self.inner.length])

    def decode(self, received: Ints) -> tuple[Ints, Mask]:
        head = received[:, : self.inner.length]
        words, decoded = self.inner.decode(np.where(head < self.inner.length, head, ERASED))
        return self._extend(words), decoded
