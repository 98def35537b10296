"""Time as a mechanism feels it, which heat speeds up."""

import math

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
