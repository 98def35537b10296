"""Noise whose draws are chosen from outside, so that the unchanged device can be steered."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from flashsim.base.arrays import Floats, Ints, empty_ints
from flashsim.device.noise import Noise

_WIDE_SEVERITY = 3.0
_WIDE_SHARE = 0.3


class SteeredNoise(Noise):
    """Each page-wide draw, whatever its distribution, is a function of one standard normal for each
    cell: its *latent*. The k-th draw takes `latents[k]`, and the k-th fault source `faults[k]`.

    Further draws are plain, and further sources find no faults. Both are noted in `draws` and
    `fault_probabilities`, so an unsteered run shows what a device asks for.
    """

    def __init__(
        self, plain: Noise, latents: Floats | Sequence[Floats], faults: Sequence[Ints]
    ) -> None:
        super().__init__(plain.key, plain.shape)
        self._latents = latents
        self._faults = faults
        self.draws = 0
        self.fault_probabilities: list[float] = []
        self.weights = np.ones(plain.shape[0])

    def normal(self, name: str) -> Floats:
        self.draws += 1
        if self.draws > len(self._latents):
            return super().normal(name)
        return np.array(self._latents[self.draws - 1])

    def uniform(self, name: str) -> Floats:
        return np.asarray(np.minimum(special.ndtr(self.normal(name)), 1 - 2**-53))

    def laplace(self, name: str) -> Floats:
        z = self.normal(name)
        return np.asarray(np.copysign(np.log(2 * special.ndtr(-np.abs(z))), z))

    def faults(self, name: str, probability: float) -> Ints:
        self.fault_probabilities.append(probability)
        source = len(self.fault_probabilities) - 1
        return self._faults[source] if source < len(self._faults) else empty_ints(0)

    def severities(self, name: str, cells: Ints) -> Floats:
        """Some come from a wider normal, in case only an unusually severe fault does harm."""
        rng = self.stream(name)
        z = rng.standard_normal(len(cells))
        z[rng.random(len(cells)) < _WIDE_SHARE] *= _WIDE_SEVERITY
        wide = np.exp(z**2 * (1 - _WIDE_SEVERITY**-2) / 2) / _WIDE_SEVERITY
        np.divide.at(self.weights, cells // self.shape[1], 1 - _WIDE_SHARE + _WIDE_SHARE * wide)
        return z
