"""Several short words side by side on one wordline."""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.modulation.base import Modulation

Array = TypeVar("Array", bound=NDArray[Any])


@dataclass(frozen=True)
class BlockWords(Modulation):
    """A word joins words of `block`. Every block counts its own cells from 0."""

    block: Modulation
    are_rewritten: bool  # Whether each block holds a rewriting code.

    scheme = "blocks of rankings"

    @property
    def uses_references(self) -> bool:
        return self.block.uses_references

    @property
    def blocks(self) -> int:
        return self.n // self.block.n

    @property
    def unit(self) -> Modulation:
        return self.block

    @property
    def label_bits(self) -> int:
        return self.block.label_bits * self.uses_references

    def split(self, rows: Array) -> Array:
        """Words or voltages, with a row for each block."""
        return rows.reshape(-1, self.block.n)  # type: ignore[return-value]

    def word_count(self) -> int:
        return int(self.block.word_count() ** self.blocks)

    def are_words(self, rows: Ints) -> Mask:
        return np.asarray(self.block.are_words(self.split(rows)).reshape(-1, self.blocks).all(1))

    could_be_read = are_words

    @property
    def title(self) -> str:
        return f"{self.blocks} {'blocks of ' * bool(self.block.label_bits)}{self.block.title}"

    def random_words(self, count: int, rng: np.random.Generator) -> Ints:
        return self.block.random_words(count * self.blocks, rng).reshape(count, self.n)

    def targets(self, words: Ints, level_volts: Floats) -> Floats:
        return self.block.targets(self.split(words), level_volts).reshape(words.shape)

    def read_back(
        self, words: Ints, volts: Floats, references: Floats, rng: np.random.Generator
    ) -> Ints:
        orders = self.block.read_back(self.split(words), self.split(volts), references, rng)
        return orders.reshape(volts.shape)

    def read(self, volts: Floats, references: Floats, rng: np.random.Generator) -> Ints:
        return self.block.read(self.split(volts), references, rng).reshape(volts.shape)
