"""What the channel needs to know about a kind of word."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask, as_ints, require_rows, whole_numbers
from flashsim.base.errors import InputError, brief
from flashsim.modulation.labels import reflected


def checked_size(name: str, given: object, least: int, most: int) -> int:
    """An argument of a public modulation."""
    if (
        isinstance(given, bool)
        or not isinstance(given, int | np.integer)
        or not least <= given <= most
    ):
        raise InputError(
            f"{name}: expected a whole number from {least} to {most:,}, got {brief(given)}"
        )
    return int(given)


@dataclass(frozen=True)
class Modulation(ABC):
    """Maps words of n entries onto `levels` voltage levels, and back."""

    n: int
    levels: int

    scheme: ClassVar[str]
    """Its name in messages, and in tables of measurements."""

    @property
    def uses_references(self) -> bool:
        """Whether a read compares cells with reference voltages, rather than with each other."""
        return False

    @abstractmethod
    def word_count(self) -> int:
        """How many words there are."""

    @abstractmethod
    def are_words(self, rows: Ints) -> Mask:
        """Which rows are words of this modulation."""

    @abstractmethod
    def random_words(self, count: int, rng: np.random.Generator) -> Ints:
        """Independent, uniformly random words."""

    @abstractmethod
    def targets(self, words: Ints, level_volts: Floats) -> Floats:
        """Each cell's target voltage, given the levels' voltages from the lowest up."""

    @abstractmethod
    def read(self, volts: Floats, references: Floats, rng: np.random.Generator) -> Ints:
        """The words that these sensed voltages show. `rng` settles ties."""

    @property
    def label_bits(self) -> int:
        """The bits in the Gray label of a word's entry; 0 where entries are not levels or ranks."""
        return (self.levels - 1).bit_length()

    @property
    def labels(self) -> Ints:
        """The label of each value that an entry can have."""
        return reflected(self.levels)

    @property
    def entries(self) -> Ints:
        """[level]: the entry of a cell at that level, where entries are levels, ranks or bits."""
        return np.arange(self.levels)

    @property
    def boundaries(self) -> Ints:
        """Those at which the entry changes, and so all that a read senses. They count from 0."""
        return np.flatnonzero(np.diff(self.entries))

    @property
    def cells(self) -> "Modulation":
        """That of all that the cells hold, which may be more than the word."""
        return self

    def cell_words(self, words: Ints, rng: Callable[[], np.random.Generator]) -> Ints:
        """Words of `cells` that hold these."""
        return words

    @property
    def unit(self) -> "Modulation":
        """The part of a word that carries its data independently of the rest."""
        return self

    @property
    def title(self) -> str:
        return (
            f"{self.levels} fixed levels"
            if self.uses_references
            else f"{self.levels} ranks of {self.n // self.levels} cells"
        )

    @property
    def rule(self) -> str:
        """What makes a row a word."""
        if self.uses_references:
            return f"each cell's level is from 0 to {self.levels - 1}"
        if self.unit.label_bits:
            return f"the ranks 0..{self.levels - 1} are shared equally"
        return f"a ranking holds each of 0..{self.unit.n - 1} once"

    def read_back(
        self, words: Ints, volts: Floats, references: Floats, rng: np.random.Generator
    ) -> Ints:
        """Exactly what `read` gives. Knowing the written words may make that quicker."""
        return self.read(volts, references, rng)

    def could_be_read(self, rows: Ints) -> Mask:
        """Which rows a decoder can be given. Unlike `are_words`, it asks for no balance."""
        return np.asarray(
            as_ints(rows).view(np.uint64).max(axis=1) < len(self.labels)
        )  # Below 0 wraps.

    def checked(self, given: object, name: str, as_words: bool = False) -> Ints:
        """A user's readings [word, cell]; or with `as_words`, words to be written."""
        rows = whole_numbers(given, name)
        require_rows(rows, name, self.n)
        is_valid = (self.are_words if as_words else self.could_be_read)(rows) if len(rows) else True
        for row in np.flatnonzero(~np.asarray(is_valid))[:1]:
            raise InputError(
                f"{name}: row {row}, {brief(rows[row].tolist())}, is no word of {self.title}; "
                "cells, levels and ranks count from 0"
            )
        return rows

    def erased_word(self) -> Ints:
        """What erased cells are taken to hold: the lowest level, or ranks in the cells' order."""
        return np.arange(self.n) * self.levels // self.n * (not self.uses_references)

    def cell_levels(self, words: Ints) -> Ints:
        """Each cell's level, counted from the lowest."""
        return self.targets(words, np.arange(self.levels, dtype=np.float64)).astype(np.int64)
