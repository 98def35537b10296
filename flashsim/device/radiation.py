"""Radiation: ion strikes."""

import math

import numpy as np

from flashsim.base.parameters import Amount, Share, parameter
from flashsim.base.units import HOURS_PER_YEAR
from flashsim.device.mechanism import Exposure, Mechanism
from flashsim.device.noise import DrawName
from flashsim.device.page import Page


class Radiation(Mechanism):
    """Poisson strikes, each of which removes the share U(0, loss) of a cell's charge."""

    rate: Amount = parameter(0.0, "strikes per cell and year")
    loss: Share = parameter(1.0, "largest share of the charge that a strike removes")

    def strikes(self, hours: float) -> float:
        """The expected strikes on one cell."""
        return self.rate * hours / HOURS_PER_YEAR

    def on_program(self, page: Page) -> None:
        duration = page.stored_until - page.env.now
        expected = self.strikes(duration)
        if not expected:
            return
        # First the cells struck at all, with their first strikes; then any later ones.
        probability, arrivals = -math.expm1(-expected), page.noise.arrivals
        struck = page.noise.faults(DrawName("radiation"), probability)
        first = -np.log1p(-probability * arrivals("radiation.strikes", struck)) / expected
        first = np.minimum(1, first)
        repeats = page.noise.repeats("radiation.repeats", struck, expected * (1 - first))
        again = np.arange(len(struck)).repeat(repeats)
        cells = np.concatenate([struck, struck[again]])
        later = first[again] + (1 - first[again]) * arrivals("radiation.strikes", struck[again])
        times = page.env.now + duration * np.concatenate([first, later])
        shares = self.loss * page.noise.quantiles("radiation.share", cells)
        page.schedule(cells, times, shares, breaks=False)

    def acceleration(self, celsius: float) -> float:
        """Heat does not speed it up."""
        return 1.0

    def influence(self, exposure: Exposure) -> object:
        strikes = self.strikes(exposure.hours)
        return (strikes, self.loss) if strikes and self.loss else None
