"""Variation between wordlines. Each word lies on one of its own, so words stay independent."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.base.parameters import Parameters, Spread, Width, parameter
from flashsim.device.noise import DrawName, Noise, Role

DRAWS: dict[str, str] = {
    "offset": DrawName("sensing.offset", Role.SENSING),
    "leakage": DrawName("variation.leakage", Role.WORDLINE_FACTOR),
    "noise": DrawName("variation.noise", Role.WORDLINE_FACTOR),
}

Wordline = Mapping[str, float]
"""The draws of one wordline, by name: each a standard normal."""

TYPICAL: Wordline = dict.fromkeys(DRAWS.values(), 0.0)


class Wordlines(NamedTuple):
    """Each is a column with a row for each word, or None where wordlines do not differ in it."""

    offset: Floats | None = None
    leakage: Floats | None = None
    noise: Floats | None = None

    def of(self, words: Ints) -> "Wordlines":
        return Wordlines(*(None if column is None else column[words] for column in self))


class Variation(Parameters):
    """Each word has a wordline of its own, which it keeps through scrubs. A spread gives the whole
    word one factor k.
    """

    offset: Width = parameter(
        0.0, "standard deviation of a Gaussian offset on all its sensed voltages"
    )
    leakage: Spread = parameter(0.0, "spread of the factor on its leakage rate and rise")
    noise: Spread = parameter(
        0.0,
        "spread of the factor on the size of its Gaussian programming and leakage noise",
    )

    @property
    def is_on(self) -> bool:
        return any(spread for _, spread in self)

    def draw(self, noise: Noise) -> Wordlines:
        def factor(name: str, spread: float) -> Floats | None:
            return np.exp(spread * noise.wordline(DRAWS[name]) - spread**2 / 2) if spread else None

        offset = self.offset * noise.wordline(DRAWS["offset"]) if self.offset else None
        return Wordlines(offset, factor("leakage", self.leakage), factor("noise", self.noise))
