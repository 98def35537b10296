"""Oxide breakdown: a cell stops holding charge."""

import math

import numpy as np

from flashsim.base.parameters import Amount, Duration, Energy, Exponent, Spread, parameter
from flashsim.base.units import HOURS_PER_YEAR
from flashsim.device import arrhenius
from flashsim.device.mechanism import Exposure, Mechanism
from flashsim.device.noise import DrawName, Role
from flashsim.device.page import Page


class Breakdown(Mechanism):
    """A cell has broken by time t with probability 1 - exp(-rate w^wear (t / 1 year)^shape).

    From then on its Q decays with time constant k drain, and nothing else moves it. For both, t is
    Arrhenius-weighted time.
    """

    rate: Amount = parameter(0.0, "cumulative hazard of a cell in its first year")
    shape: Exponent = parameter(1.0, "Weibull shape", gt=0)
    wear: Exponent = parameter(2.0, "exponent of w in the rate")
    drain: Duration = parameter(0.0, "time constant of a broken cell; 0 empties it at once")
    spread: Spread = parameter(0.0, "cell-to-cell spread of the time constant")
    activation_energy: Energy = parameter(0.0, "for the Arrhenius factor")

    def hazard(self, wear: float, hours: float) -> float:
        return float(self.rate * wear**self.wear * (hours / HOURS_PER_YEAR) ** self.shape)

    def on_program(self, page: Page) -> None:
        clock = page.drain_clock = arrhenius.FeltTime.over(
            self.activation_energy, page.temperatures
        )
        now, end = (float(clock(time)) for time in (page.env.now, page.stored_until))
        so_far, by_end = self.hazard(page.wear, now), self.hazard(page.wear, end)
        if by_end <= so_far:
            return
        probability = -math.expm1(so_far - by_end)
        cells = page.noise.faults(DrawName("breakdown", Role.TRAIT), probability)
        quantiles = probability * page.noise.quantiles("breakdown.time", cells)
        times = clock.when(end * ((so_far - np.log1p(-quantiles)) / by_end) ** (1 / self.shape))
        constants = np.full(len(cells), self.drain)
        if self.drain and self.spread:
            z = page.noise.severities("breakdown.drain", cells)
            constants *= np.exp(self.spread * z - self.spread**2 / 2)
        page.schedule(cells, times, constants, breaks=True)

    def acceleration(self, celsius: float) -> float:
        return arrhenius.acceleration(self.activation_energy, celsius)

    def felt_hours(self, exposure: Exposure) -> float:
        steps = exposure.temperatures or ((0.0, arrhenius.REFERENCE_CELSIUS),)
        return float(arrhenius.FeltTime.over(self.activation_energy, steps)(exposure.hours))

    def influence(self, exposure: Exposure) -> object:
        cycles = (exposure.pe_cycles, exposure.peak_pe_cycles)
        hours = self.felt_hours(exposure)
        hazards = [self.hazard(count / 1000, hours) for count in cycles]
        timing = self.drain and (self.drain, self.spread, self.shape, hours)
        is_scrubbed = exposure.peak_pe_cycles > exposure.pe_cycles
        return (hazards, timing, is_scrubbed and self.shape) if any(hazards) else None
