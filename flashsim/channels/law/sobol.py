"""Randomised quasi-Monte Carlo points: a Sobol sequence under a random digital shift.

Each point is uniform on the unit cube, so means over them are unbiased, and their error falls
nearly as 1 / N for a smooth integrand. The first half of a set is the next smaller set.
"""

import functools

import numpy as np

from flashsim.base.arrays import Floats, as_ints
from flashsim.device.noise import Noise

_BITS = 30  # SciPy's default. The outermost point is 6.1 standard deviations out.


@functools.lru_cache(maxsize=32)
def sobol_points(count: int, dimensions: int, seed: int | str) -> Floats:
    """[dimension, point]. Shifted here, as SciPy's own scrambling may change between releases."""
    from scipy.stats import qmc  # Slow to import.

    points = qmc.Sobol(dimensions, scramble=False, bits=_BITS).random(count)
    shift = Noise("law", (0, 0)).stream(str(seed)).integers(2**_BITS, size=dimensions)
    return np.asarray(((as_ints(points * 2**_BITS) ^ shift) + 0.5).T / 2**_BITS)
