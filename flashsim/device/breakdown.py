"""Oxide breakdown: a cell stops holding charge."""

import math

import numpy as np

from flashsim.base.parameters import Amount, Duration, Exponent, Spread, parameter
from flashsim.base.units import HOURS_PER_YEAR
from flashsim.device.mechanism import Exposure, Mechanism
from flashsim.device.page import Page


class Breakdown(Mechanism):
    """A cell has broken by time t with probability 1 - exp(-rate w^wear (t / 1 year)^shape).

    From then on its Q decays with time constant k drain, and nothing else moves it.
    """

    rate: Amount = parameter(0.0, "cumulative hazard of a cell in its first year")
    shape: Exponent = parameter(1.0, "Weibull shape", gt=0)
    wear: Exponent = parameter(2.0, "exponent of w in the rate")
    drain: Duration = parameter(0.0, "time constant of a broken cell; 0 empties it at once")
    spread: Spread = parameter(0.0, "cell-to-cell spread of the time constant")

    def hazard(self, wear: float, hours: float) -> float:
        return float(self.rate * wear**self.wear * (hours / HOURS_PER_YEAR) ** self.shape)

    def on_program(self, page: Page) -> None:
        so_far, by_end = (self.hazard(page.wear, t) for t in (page.env.now, page.stored_until))
        if by_end <= so_far:
            return
        probability = -math.expm1(so_far - by_end)
        cells = page.noise.faults("breakdown", probability)
        quantiles = probability * page.noise.quantiles("breakdown.time", cells)
        times = page.stored_until * ((so_far - np.log1p(-quantiles)) / by_end) ** (1 / self.shape)
        constants = np.full(len(cells), self.drain)
        if self.drain and self.spread:
            z = page.noise.severities("breakdown.drain", cells)
            constants *= np.exp(self.spread * z - self.spread**2 / 2)
        page.schedule(cells, times, constants, breaks=True)

    def acceleration(self, celsius: float) -> float:
        """Heat does not speed it up."""
        return 1.0

    def influence(self, exposure: Exposure) -> object:
        cycles = (exposure.pe_cycles, exposure.peak_pe_cycles)
        hazards = [self.hazard(count / 1000, exposure.hours) for count in cycles]
        timing = self.drain and (self.drain, self.spread, self.shape, exposure.hours)
        is_scrubbed = exposure.peak_pe_cycles > exposure.pe_cycles
        return (hazards, timing, is_scrubbed and self.shape) if any(hazards) else None
