"""Noise in which every draw is a function of one standard normal: its *latent*."""

import numpy as np
from scipy import special

from flashsim.base.arrays import Floats
from flashsim.device.noise import Noise


def to_uniform(z: Floats) -> Floats:
    return np.asarray(np.minimum(special.ndtr(z), 1 - 2**-53))


def reusing(unused: Floats | None, fresh: Floats) -> Floats:
    """For `Noise.drift`: a faulty cell takes its chosen draw too, or its leakage noise would have
    no tail. That serves until its first fault, by when most of a logarithmic leak is over.
    """
    return fresh if unused is None else np.where(np.isnan(unused), fresh, unused)


class LatentNoise(Noise):
    """Overriding `normal` chooses every page-wide draw, whatever its distribution."""

    def uniform(self, name: str) -> Floats:
        return to_uniform(self.normal(name))

    def laplace(self, name: str) -> Floats:
        z = self.normal(name)
        return np.asarray(np.copysign(np.log(2 * special.ndtr(-np.abs(z))), z))
