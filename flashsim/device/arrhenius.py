"""Time as a mechanism feels it, which heat speeds up."""

import math
from collections.abc import Sequence

import numpy as np

from flashsim.base.arrays import Floats
from flashsim.base.units import ZERO_CELSIUS

BOLTZMANN = 8.617333262e-5  # eV per kelvin
REFERENCE_CELSIUS = 30.0


def acceleration(activation_energy: float, celsius: float) -> float:
    """How much faster time passes than at 30 C.

    >>> round(8760 * acceleration(1.1, 25) / acceleration(1.1, 80), 1)
    11.1
    """
    inverse_gap = 1 / (REFERENCE_CELSIUS + ZERO_CELSIUS) - 1 / (celsius + ZERO_CELSIUS)
    return math.exp(activation_energy / BOLTZMANN * inverse_gap)


class FeltTime:
    """A clock that starts at `start`, and runs at the pace of the temperatures it is told of."""

    def __init__(self, activation_energy: float, start: float, celsius: float) -> None:
        self._energy = activation_energy
        # (time, felt time then, pace from then on) for each temperature so far.
        self._spells = [(start, 0.0, acceleration(activation_energy, celsius))]

    @classmethod
    def over(cls, activation_energy: float, steps: Sequence[tuple[float, float]]) -> "FeltTime":
        """For a whole schedule of (time, temperature)."""
        clock = cls(activation_energy, *steps[0])
        for time, celsius in steps[1:] if activation_energy else ():
            clock.set_temperature(time, celsius)
        return clock

    def set_temperature(self, time: float, celsius: float) -> None:
        self._spells.append((time, float(self(time)), acceleration(self._energy, celsius)))

    def __call__(self, times: Floats | float) -> Floats:
        if len(self._spells) == 1:
            start, _, speed = self._spells[0]
            return np.asarray((times - start) * speed)
        since, felt, pace = np.transpose(self._spells)
        spell = np.searchsorted(since, times, "right") - 1
        return np.asarray(felt[spell] + (times - since[spell]) * pace[spell])

    def when(self, felt_times: Floats) -> Floats:
        """The inverse."""
        if len(self._spells) == 1:
            start, _, speed = self._spells[0]
            return start + felt_times / speed
        since, felt, pace = np.transpose(self._spells)
        spell = np.searchsorted(felt, felt_times, "right") - 1
        return np.asarray(since[spell] + (felt_times - felt[spell]) / pace[spell])
