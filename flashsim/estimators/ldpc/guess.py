"""A guess at the failure rate on any wordline, from its mean harm alone.

The waterfall is read off one descent, and the floor is a power of the harm. The guess only picks
the wordlines and shares out the effort, so a poor one costs precision and no accuracy.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from flashsim.base.arrays import Floats
from flashsim.estimators.sectors.wordlines import SMALLEST

_ALL_FAIL = math.log(1.3)  # Above the harm at which the descent began.
_USUAL_STEEPNESS = 20.0  # Of the waterfall, where the descent took no step.


class Guess(NamedTuple):
    """The arrays are of logarithms, and rise."""

    harms: Floats
    rates: Floats
    floor_at_one: float = -math.inf  # The logarithm of the floor at a harm of 1.
    floor_power: float = 5.0

    def with_floor(self, harm: float, floor: float, power: float = 5.0) -> "Guess":
        log = math.log(floor) - power * math.log(harm) if floor else -math.inf
        return self._replace(floor_at_one=log, floor_power=power)

    def waterfall(self, harm: ArrayLike) -> Floats:
        x, xs, ys = np.log(harm), self.harms, self.rates
        slope = (ys[1] - ys[0]) / (xs[1] - xs[0]) if len(xs) > 1 else _USUAL_STEEPNESS
        within = np.interp(x, [*xs, xs[-1] + _ALL_FAIL], [*ys, 0.0])
        return np.asarray(np.exp(within + max(slope, 1.0) * np.minimum(0, x - xs[0])))

    def floor(self, harm: ArrayLike) -> Floats:
        logs = self.floor_at_one + self.floor_power * np.log(harm)
        return np.asarray(np.exp(np.clip(logs, math.log(SMALLEST), 0)))

    def rate(self, harm: ArrayLike) -> Floats:
        return np.asarray(np.minimum(self.waterfall(harm) + self.floor(harm), 1))
