"""Sharply k-transitive groups. Any k symbols fix the word, so the distance is length - k + 1."""

import functools
from abc import abstractmethod

import numpy as np

from flashsim.algebra.field import galois_field, is_prime_power, operation_tables
from flashsim.base.arrays import Ints, Mask, as_ints
from flashsim.base.compiled import helper, kernel
from flashsim.codes.ulam.components.base import ERASED, Component

# Building a group's tables takes time of the order of its length cubed.
_MAX_FIELD = 128


@helper
def _element(chain: Ints, choices: Ints, word: Ints) -> None:
    """Multiply together one chosen element from each level of the stabiliser chain."""
    for point in range(len(word)):
        image = point
        for level in range(len(chain) - 1, -1, -1):
            image = chain[level, choices[level], image]
        word[point] = image


@helper
def _sift(inverses: Ints, images: Ints) -> bool:
    """Replace the images of 0..k-1 with the choices that give them; false if two are equal."""
    for level in range(len(images)):
        if images[level] < level:
            return False
        for later in range(level + 1, len(images)):
            images[later] = inverses[level, images[level], images[later]]
    return True


@kernel
def _elements(chain: Ints, digits: Ints) -> Ints:
    """[word, position]: the group element that each row of `digits[word, level]` chooses."""
    words, choices = (
        np.empty((len(digits), chain.shape[1]), np.int64),
        np.empty(len(chain), np.int64),
    )
    for row in range(len(digits)):
        for level in range(len(chain)):
            choices[level] = level + digits[row, level]
        _element(chain, choices, words[row])
    return words


@helper
def _next_subset(subset: Ints, pool: int) -> bool:
    """Step to the next subset of 0..pool - 1 in dictionary order; False after the last."""
    for place in range(len(subset) - 1, -1, -1):
        if subset[place] < pool - len(subset) + place:
            subset[place] += 1
            for later in range(place + 1, len(subset)):
                subset[later] = subset[later - 1] + 1
            return True
    return False


@kernel
def _decode(chain: Ints, inverses: Ints, received: Ints, budget: int) -> tuple[Ints, Mask]:
    """With at most e errors, some k of the first k + e readable symbols are right. Try each k."""
    (count, length), k = received.shape, len(chain)
    words, decoded = received.copy(), np.zeros(count, np.bool_)
    readable, subset = np.empty(length, np.int64), np.empty(k, np.int64)
    places, symbols = np.empty(k, np.int64), np.empty(k, np.int64)
    to_places, to_symbols = np.empty(length, np.int64), np.empty(length, np.int64)
    for row in range(count):
        known = 0
        for position in range(length):
            readable[known] = position
            known += received[row, position] != ERASED
        allowed = (budget - length + known) // 2
        for place in range(k):
            subset[place] = place
        while allowed >= 0:
            for place in range(k):
                places[place] = readable[subset[place]]
                symbols[place] = received[row, places[place]]
            if _sift(inverses, places) and _sift(inverses, symbols):
                _element(chain, places, to_places)
                _element(chain, symbols, to_symbols)
                agreeing = 0
                for point in range(length):
                    words[row, to_places[point]] = to_symbols[point]
                    agreeing += received[row, to_places[point]] == to_symbols[point]
                decoded[row] = known - agreeing <= allowed
            if decoded[row] or not _next_subset(subset, k + allowed):
                break
    return words, decoded


class _SharplyTransitive(Component):
    """A group of permutations, each of which is fixed by its first few symbols."""

    def __init__(self, length: int, distance: int) -> None:
        super().__init__(length, distance)
        self.radices = length - np.arange(self.transitivity(length))

    @classmethod
    @abstractmethod
    def transitivity(cls, length: int) -> int:
        """k, or 0 if the family has no group of this length."""

    @abstractmethod
    def generators(self) -> list[Ints]:
        """Permutations that generate the group."""

    @classmethod
    def exists(cls, length: int, distance: int) -> bool:
        return 0 < cls.transitivity(length) <= length - distance + 1

    @functools.cached_property
    def _chain(self) -> tuple[Ints, Ints]:
        """Entry [i, x] fixes the points below i and takes i to x. Then the entries' inverses."""
        chain = np.tile(np.arange(self.length), (len(self.radices), self.length, 1))
        inverses = chain.copy()
        generators = np.array(self.generators())
        for level, entries in enumerate(chain):
            orbit = [level]
            for point in orbit:
                for image, index in zip(
                    *np.unique(generators[:, point], return_index=True), strict=True
                ):
                    if image not in orbit:
                        orbit.append(image)
                        entries[image] = generators[index][entries[point]]
            inverses[level] = np.argsort(entries, axis=1)
            if level + 1 < len(chain):
                # Schreier's lemma gives generators of the subgroup that fixes this level's point.
                moved = generators[:, entries[orbit]].reshape(-1, self.length)
                generators = np.unique(inverses[level][moved[:, level, None], moved], axis=0)
        return chain, inverses

    def words_from(self, digits: Ints) -> Ints:
        return _elements(self._chain[0], digits)

    def digits_of(self, word: Ints) -> list[int]:
        digits = []
        for level, inverses in enumerate(self._chain[1]):
            digits.append(int(word[level]) - level)
            word = inverses[word[level]][word]
        return digits

    def decode(self, received: Ints) -> tuple[Ints, Mask]:
        return _decode(*self._chain, received, self.distance - 1)


class Cyclic(_SharplyTransitive):
    """The rotations: distance s at length s."""

    @classmethod
    def transitivity(cls, length: int) -> int:
        return 1 if length <= 2048 else 0

    def generators(self) -> list[Ints]:
        return [np.roll(np.arange(self.length), -1)]


def _affine_maps(order: int) -> list[Ints]:
    field = galois_field(order)
    differences, products = operation_tables(field)
    return [differences[:, 1], products[field.exp[1]]]


class Affine(_SharplyTransitive):
    """AGL(1, q), the maps ax + b: distance q - 1 at length q."""

    @classmethod
    def transitivity(cls, length: int) -> int:
        return 2 if length <= _MAX_FIELD and is_prime_power(length) else 0

    def generators(self) -> list[Ints]:
        return _affine_maps(self.length)


class Projective(_SharplyTransitive):
    """PGL(2, q), the maps (ax + b) / (cx + d): distance q - 1 at length q + 1."""

    @classmethod
    def transitivity(cls, length: int) -> int:
        return 3 if length - 1 <= _MAX_FIELD and is_prime_power(length - 1) else 0

    def generators(self) -> list[Ints]:
        infinity = self.length - 1
        field = galois_field(infinity)
        reciprocal = as_ints([infinity, *field.exp[infinity - 1 - field.log[1:]], 0])
        return [*(np.append(affine, infinity) for affine in _affine_maps(infinity)), reciprocal]


class Mathieu(_SharplyTransitive):
    """M11 and M12: distance 8 at lengths 11 and 12."""

    @classmethod
    def transitivity(cls, length: int) -> int:
        return length - 7 if length in (11, 12) else 0

    def generators(self) -> list[Ints]:
        generators = [
            [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 0, 11],
            [0, 1, 6, 9, 5, 3, 10, 2, 8, 4, 7, 11],
            [11, 10, 5, 7, 8, 2, 9, 3, 4, 6, 1, 0],
        ]
        return [as_ints(images[: self.length]) for images in generators[: self.length - 9]]
