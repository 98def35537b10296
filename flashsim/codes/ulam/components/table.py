"""Components given as a list of words: users' own, and the greedy ones."""

import itertools
from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from flashsim.base.arrays import Ints, Mask, as_ints
from flashsim.base.compiled import kernel
from flashsim.base.errors import InputError, PluginError
from flashsim.codes.ulam.components.base import ERASED, Component
from flashsim.permutations.metrics import RankingList, as_rankings


@kernel
def _search(table: Ints, received: Ints, budget: int) -> tuple[Ints, Mask]:
    """[word]: the row of `table` within 2 errors + erasures <= `budget`, and if there is one."""
    count, length = received.shape
    rows, decoded = np.zeros(count, np.int64), np.zeros(count, np.bool_)
    for index in range(count):
        erasures = 0
        for position in range(length):
            erasures += received[index, position] == ERASED
        for row in range(len(table) if erasures <= budget else 0):
            differing = 0
            for position in range(length):
                differing += table[row, position] != received[index, position]
            if 2 * differing - erasures <= budget:
                rows[index], decoded[index] = row, True
                break
    return rows, decoded


class HammingComponent(Component):
    """A component for `interleaved` and `recursive` codes. Subclasses write `codewords`.

    The words' distance is measured, and decoding searches the list.
    """

    def __init__(self, length: int, distance: int) -> None:
        super().__init__(length, distance)
        source = f"{type(self).__name__}.codewords({length}, {distance})"
        listed = self.codewords(length, distance)
        try:
            self._table = as_rankings(listed)
        except (InputError, ValueError) as error:
            raise PluginError(f"{source} returned the wrong shape: {error}") from None
        if self._table.shape[1] != length:
            raise PluginError(f"{source} returned the wrong shape: {self._table.shape}")
        if len(self._table) > 1:
            measured = RankingList(self._table, "hamming").closest_pair().distance
            if measured < distance:
                raise PluginError(f"{source} returned two words at distance {measured}")
        self.radices = as_ints([len(self._table)])

    @abstractmethod
    def codewords(self, length: int, distance: int) -> ArrayLike:
        """Permutations of 0..length-1, one to a row, at Hamming distance `distance` or more."""

    def words_from(self, digits: Ints) -> Ints:
        return self._table[digits[:, 0]]

    def digits_of(self, word: Ints) -> list[int]:
        return [int((self._table == word).all(axis=1).argmax())]

    def decode(self, received: Ints) -> tuple[Ints, Mask]:
        rows, decoded = _search(self._table, received, self.distance - 1)
        return self._table[rows], decoded


class Greedy(HammingComponent):
    """Each permutation in dictionary order that keeps the distance, for lengths up to 8."""

    @classmethod
    def exists(cls, length: int, distance: int) -> bool:
        return length <= (8 if distance > 3 else 6)

    def codewords(self, length: int, distance: int) -> ArrayLike:
        candidates = np.array(list(itertools.permutations(range(length))), np.int8)
        chosen = []
        while len(candidates):
            chosen.append(candidates[0].tolist())
            candidates = candidates[(candidates != candidates[0]).sum(axis=1) >= distance]
        return chosen
