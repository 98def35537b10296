"""The random numbers of one batch."""

import hashlib
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from flashsim.base import draws
from flashsim.base.arrays import Floats, Ints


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
    another's. The rare-event estimator overrides the draws to steer them.
    """

    def __init__(self, key: str, shape: tuple[int, int]) -> None:
        self.key = key
        self.shape = shape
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

    def repeats(self, name: str, cells: Ints, means: Floats) -> Ints:
        """A Poisson count for each faulty cell."""
        return self.stream(name).poisson(means)
