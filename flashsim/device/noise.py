"""The random numbers of one batch."""

import hashlib

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.base.compiled import kernel


@kernel
def _normal(rng: np.random.Generator, words: int, n: int) -> Floats:
    values = np.empty(words * n)
    for index in range(len(values)):
        values[index] = rng.standard_normal()
    return values.reshape(words, n)


@kernel
def _laplace(rng: np.random.Generator, words: int, n: int) -> Floats:
    values = np.empty(words * n)
    for index in range(len(values)):
        values[index] = rng.standard_exponential() - rng.standard_exponential()
    return values.reshape(words, n)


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
            seed = hashlib.sha256(f"{self.key}/{name}".encode()).digest()
            self._streams[name] = np.random.Generator(np.random.SFC64(int.from_bytes(seed)))
        return self._streams[name]

    def normal(self, name: str) -> Floats:
        """A fresh standard normal for every cell."""
        return _normal(self.stream(name), *self.shape)

    def uniform(self, name: str) -> Floats:
        """A fresh U(0, 1) for every cell."""
        return self.stream(name).random(self.shape)

    def laplace(self, name: str) -> Floats:
        """A fresh Laplace variable of scale 1 for every cell."""
        return _laplace(self.stream(name), *self.shape)

    def faults(self, name: str, probability: float) -> Ints:
        """The cells, numbered across the page, that a fault picks, each with this probability."""
        rng, cells = self.stream(name), self.shape[0] * self.shape[1]
        return np.sort(rng.choice(cells, rng.binomial(cells, probability), replace=False))

    def severities(self, name: str, cells: Ints) -> Floats:
        """A standard normal for each faulty cell."""
        return self.stream(name).standard_normal(len(cells))
