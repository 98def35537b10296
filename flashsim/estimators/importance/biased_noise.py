"""Noise whose draws are chosen from outside, so that the unchanged device runs on biased ones.

It also biases the faults' own draws. A faulty cell takes them in one of four modes j: its
severities z come from N(0, 1), N(0, 3^2), N(1, 1) or N(shift, 1), and its Poisson repeats have 0,
1, 1 or a learnt number added to their means. In some words all cells share one mode, with the
probability a_j, as a failure may need several severe faults. In the rest each cell has its own,
with the probability b_j, as common faults mostly fall on cells that take no part in the failure.
With g_j(c) the density of cell c's draws in mode j, over the true one,

    1 / w_severities = sum_j a_j prod_c g_j(c) + (1 - sum_j a_j) prod_c sum_j b_j g_j(c).
"""

import functools
from collections.abc import Mapping, Sequence

import numpy as np

from flashsim.base.arrays import Floats, Ints, empty_ints
from flashsim.device.latents import LatentNoise, reusing, to_uniform
from flashsim.device.noise import Noise

# The modes are: true, wide, severe and learnt.
_WIDTHS = np.array([1.0, 3.0, 1.0, 1.0])  # At 3, one severity in 20 is beyond 6 deviations.
_SHIFTS = (0.0, 0.0, 1.0)  # At 1, a uniform share is 84% of its range.
_EXTRA_REPEATS = (0.0, 1.0, 1.0)  # At 1, a quarter of the faults come three times or more.
_WORD_SHARES = np.array([0.2, 0.1, 0.1, 0.3])  # The first bounds the weight by 5.
_CELL_SHARES = np.array([0.35, 0.05, 0.4, 0.2])


class BiasedNoise(LatentNoise):
    """The k-th page-wide draw takes `latents[k]`, and the k-th fault source `faults[k]`.

    Further draws are plain, and further sources find no faults. Both are noted in `draws` and
    `fault_probabilities`, so a plain run shows what a device asks for.
    """

    def __init__(
        self,
        plain: Noise,
        latents: Floats | Sequence[Floats],
        faults: Sequence[Ints],
        shifts: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__(plain.key, plain.shape)
        self._latents = latents
        self._faults = faults
        self.draws = 0
        self.fault_probabilities: list[float] = []
        self.drawn_severities: dict[str, tuple[Ints, Floats]] = {}
        self.repeating: set[str] = set()
        self._shifts = shifts or {}
        self._log_ratios: list[tuple[Ints, Floats]] = []  # Cells, and [mode, cell].

    def normal(self, name: str) -> Floats:
        self.draws += 1
        if self.draws > len(self._latents):
            return super().normal(name)
        return np.array(self._latents[self.draws - 1])

    def faults(self, name: str, probability: float) -> Ints:
        self.fault_probabilities.append(probability)
        source = len(self.fault_probabilities) - 1
        return self._faults[source] if source < len(self._faults) else empty_ints(0)

    def severities(self, name: str, cells: Ints) -> Floats:
        """Often only a severe fault does harm."""
        shifts, modes = np.append(_SHIFTS, self._shifts.get(name, 0.0)), self._modes[cells]
        z = self.stream(name).standard_normal(len(cells)) * _WIDTHS[modes] + shifts[modes]
        scores = (z - shifts[:, None]) / _WIDTHS[:, None]
        self._log_ratios.append((cells, (z**2 - scores**2) / 2 - np.log(_WIDTHS)[:, None]))
        self.drawn_severities[name] = cells // self.shape[1], z
        return np.asarray(z)

    def quantiles(self, name: str, cells: Ints) -> Floats:
        return to_uniform(self.severities(name, cells))

    def drift(self, cells: Ints, unused: Floats | None) -> Floats:
        return reusing(unused, super().drift(cells, unused))

    def repeats(self, name: str, cells: Ints, means: Floats) -> Ints:
        """One cell may have to be hit several times before it does harm."""
        means = np.maximum(means, 1e-300)
        self.repeating.add(name)
        extras = np.append(_EXTRA_REPEATS, self._shifts.get(name, 0.0))[:, None]
        counts = self.stream(name).poisson(means + extras[self._modes[cells], 0])
        self._log_ratios.append((cells, counts * np.log1p(extras / means) - extras))
        self.drawn_severities[name] = cells // self.shape[1], np.maximum(0, counts - means)
        return np.asarray(counts)

    @functools.cached_property
    def _modes(self) -> Ints:
        """[cell], across the page."""
        rng, count = self.stream("severity modes"), len(_WIDTHS)
        shared = np.searchsorted(_WORD_SHARES.cumsum(), rng.random((self.shape[0], 1)))
        own = np.searchsorted(_CELL_SHARES.cumsum()[:-1], rng.random(self.shape))
        return np.where(shared < count, shared, own).ravel()

    def severity_weights(self) -> Floats:
        """[word]"""
        if not self._log_ratios:
            return np.ones(self.shape[0])
        drawn, logs = (np.hstack(parts) for parts in zip(*self._log_ratios, strict=True))
        cells, places = np.unique(drawn, return_inverse=True)
        by_cell = np.array([np.bincount(places, own, len(cells)) for own in logs])
        mixed = np.logaddexp.reduce(by_cell + np.log(_CELL_SHARES)[:, None])
        words = cells // self.shape[1]
        by_word = np.array([np.bincount(words, own, self.shape[0]) for own in (*by_cell, mixed)])
        shares = np.append(_WORD_SHARES, 1 - _WORD_SHARES.sum())
        return np.asarray(1 / (shares @ np.exp(np.minimum(by_word, 600))))
