"""The random numbers of one batch."""

import enum
import hashlib
from typing import Any, Self

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from flashsim.base import draws
from flashsim.base.arrays import Floats, Ints


class Role(enum.Enum):
    """What a draw does, as far as the methods that choose draws need to know."""

    ANY = enum.auto()
    TRAIT = enum.auto()  # A factor or a fault that a cell keeps through scrubs.
    WORDLINE_FACTOR = enum.auto()
    HEAVY_TAIL = enum.auto()
    SENSING = enum.auto()  # It only adds to the voltage that a read sees.


class DrawName(str):
    """The name of a built-in draw, with its role. A plug-in's names are plain strings."""

    role: Role

    def __new__(cls, name: str, role: Role = Role.ANY) -> Self:
        made = super().__new__(cls, name)
        made.role = role
        return made


def role_of(name: str) -> Role:
    return name.role if isinstance(name, DrawName) else Role.ANY


class _HashedSeed(ISeedSequence):
    """A hash is already well mixed, and NumPy's own mixing would be a twentieth of a run."""

    def __init__(self, text: str) -> None:
        self._text = text

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        stored = np.dtype(dtype).newbyteorder("<")
        digest = hashlib.shake_256(self._text.encode()).digest(n_words * stored.itemsize)
        return np.frombuffer(digest, stored).astype(dtype)


class Noise:
    """Named, independent streams, all derived from one key.

    A stream depends only on the key and its own name, so one mechanism's draws never shift
    another's. Importance sampling and the cell law override the draws to choose them.
    """

    def __init__(self, key: str, shape: tuple[int, int]) -> None:
        self.key = key
        self.shape = shape
        self.period = 0  # The scrubs so far.
        self._streams: dict[str, np.random.Generator] = {}

    def stream(self, name: str) -> np.random.Generator:
        if name not in self._streams:
            seed: Any = _HashedSeed(f"{self.key}/{name}")
            self._streams[name] = np.random.Generator(np.random.SFC64(seed))
        return self._streams[name]

    def normal(self, name: str) -> Floats:
        """A fresh standard normal for every cell."""
        return draws.normal(self.stream(name), self.shape)

    def uniform(self, name: str) -> Floats:
        """A fresh U(0, 1) for every cell."""
        return draws.uniform(self.stream(name), self.shape)

    def laplace(self, name: str) -> Floats:
        """A fresh Laplace variable of scale 1 for every cell."""
        return draws.laplace(self.stream(name), self.shape)

    def wordline(self, name: str) -> Floats:
        """A standard normal for every word, as a column."""
        return self.stream(name).standard_normal((self.shape[0], 1))

    def faults(self, name: str, probability: float) -> Ints:
        """The cells, numbered across the page, that a fault picks, each with this probability."""
        rng, cells = self.stream(name), self.shape[0] * self.shape[1]
        return np.sort(rng.choice(cells, rng.binomial(cells, probability), replace=False))

    def severities(self, name: str, cells: Ints) -> Floats:
        """A standard normal for each faulty cell."""
        return self.stream(name).standard_normal(len(cells))

    def quantiles(self, name: str, cells: Ints) -> Floats:
        """A U(0, 1) for each faulty cell."""
        return self.stream(name).random(len(cells))

    def arrivals(self, name: str, cells: Ints) -> Floats:
        """A U(0, 1) for each faulty cell, of a kind that hardly bears on the harm it does."""
        return self.stream(name).random(len(cells))

    def drift(self, cells: Ints, unused: Floats | None) -> Floats:
        """A standard normal for each faulty cell's leakage between two events. Where it is not
        NaN, `unused` holds the cell's page-wide draw, which nothing else will use.
        """
        return self.stream("leakage.cell").standard_normal(len(cells))

    def repeats(self, name: str, cells: Ints, means: Floats) -> Ints:
        """A Poisson count for each faulty cell."""
        return self.stream(name).poisson(means)
