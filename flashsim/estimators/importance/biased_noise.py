"""Noise whose draws are chosen from outside, so that the unchanged device runs on biased ones.

It also biases the faults' own draws, by a mixture of three modes with the shares a_j. All of a
word's severities z come from one mode: N(0, 1), N(0, 3^2) or N(shift, 1). Its Poisson repeats have
0, 1 or a learnt number added to their means. With g_j the product of those densities,

    1 / w_severities = sum_j a_j g_j / g_0.
"""

import functools
from collections.abc import Mapping, Sequence

import numpy as np

from flashsim.base.arrays import Floats, Ints, empty_ints
from flashsim.device.latents import LatentNoise, reusing, to_uniform
from flashsim.device.noise import Noise

_WIDTH = 3.0  # Then one severity in 20 is beyond 6 standard deviations.
_EXTRA_REPEATS = 1.0  # Then a quarter of the faults come three times or more.
# True, wide and shifted. The first bounds the weight by 3.3.
_MODE_SHARES = np.array([0.3, 0.2, 0.5])


class BiasedNoise(LatentNoise):
    """The k-th page-wide draw takes `latents[k]`, and the k-th fault source `faults[k]`.

    Further draws are plain, and further sources find no faults. Both are noted in `draws` and
    `fault_probabilities`, so an plain run shows what a device asks for.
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
        self._log_ratios = np.zeros((3, plain.shape[0]))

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
        """Often only a severe fault does harm. So a word's faults come from their true
        distribution, a wider one, or one shifted to where the pilot found failures.
        """
        words, shift = cells // self.shape[1], self._shifts.get(name, 0.0)
        modes = self._modes[words]
        z = self.stream(name).standard_normal(len(cells))
        z = z * np.where(modes == 1, _WIDTH, 1) + shift * (modes == 2)
        np.add.at(self._log_ratios[1], words, z**2 * (1 - _WIDTH**-2) / 2 - np.log(_WIDTH))
        np.add.at(self._log_ratios[2], words, shift * (z - shift / 2))
        self.drawn_severities[name] = words, z
        return np.asarray(z)

    def quantiles(self, name: str, cells: Ints) -> Floats:
        return to_uniform(self.severities(name, cells))

    def drift(self, cells: Ints, unused: Floats | None) -> Floats:
        return reusing(unused, super().drift(cells, unused))

    def repeats(self, name: str, cells: Ints, means: Floats) -> Ints:
        """One cell may have to be hit several times before it does harm."""
        words, means = cells // self.shape[1], np.maximum(means, 1e-300)
        self.repeating.add(name)
        extras = np.array([0.0, _EXTRA_REPEATS, self._shifts.get(name, 0.0)])
        counts = self.stream(name).poisson(means + extras[self._modes[words]])
        for mode in (1, 2):
            log_ratios = counts * np.log1p(extras[mode] / means) - extras[mode]
            np.add.at(self._log_ratios[mode], words, log_ratios)
        self.drawn_severities[name] = words, np.maximum(0, counts - means)
        return np.asarray(counts)

    @functools.cached_property
    def _modes(self) -> Ints:
        return self.stream("severity modes").choice(3, self.shape[0], p=_MODE_SHARES)

    def severity_weights(self) -> Floats:
        return np.asarray(1 / (_MODE_SHARES @ np.exp(np.minimum(self._log_ratios, 600))))
