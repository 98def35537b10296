"""Codes small enough to hold as a list. Their guarantee is measured, never claimed."""

import functools

import numpy as np

from flashsim.base.arrays import Ints, Mask
from flashsim.codes.base import CompiledCode
from flashsim.modulation import SharedRanks
from flashsim.permutations.metrics import RankingList
from flashsim.permutations.shared_ulam import SharedRanksList


class ListedCode(CompiledCode):
    """Message i is row i of a table of distinct words. Decoding searches the table."""

    def __init__(self, words: Ints, metric: str = "ulam", are_shared: bool = False) -> None:
        self.size, self.n = words.shape
        self.metric = metric
        self.table = SharedRanksList(words) if are_shared else RankingList(words, metric)
        if are_shared:
            ranks = int(words.max()) + 1
            vars(self)["modulation"] = SharedRanks(ranks, self.n // ranks)

    @functools.cached_property
    def min_distance(self) -> int:
        return self.table.closest_pair().distance

    @functools.cached_property
    def t(self) -> int:  # type: ignore[override]
        return (self.min_distance - 1) // 2

    def word_of(self, message: int) -> Ints:
        return np.array(self.table.words[message])

    def message_of(self, word: Ints) -> int:
        return int((self.table.words == word).all(axis=1).argmax())

    def sample(self, count: int, rng: np.random.Generator) -> Ints:
        return self.table.words[rng.integers(self.size, size=count)]

    def decode_batch(self, readings: Ints) -> tuple[Ints, Mask]:
        rows, errors, _ = self.table.nearest(readings)
        return self.table.words[rows], errors <= self.t
