"""Leakage: charge loss that grows with the logarithm of time."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from flashsim.base.arrays import Floats, Ints
from flashsim.base.compiled import helper, kernel
from flashsim.base.parameters import (
    Amount,
    Duration,
    Energy,
    Exponent,
    Number,
    Spread,
    parameter,
)
from flashsim.device import arrhenius
from flashsim.device.mechanism import Exposure, Mechanism
from flashsim.device.page import Page


class Leakage(Mechanism):
    """With u = ln(1 + t/t0), a cell has lost
    Q0 min(1, k g rate w^rate_wear |Q0|^(charge_exponent-1) u),
    plus Gaussian noise of variance `variance` w^variance_wear |Q0| u, with independent increments.

    Cell i has g = 1 + gradient (2i/(n-1) - 1). t is Arrhenius-weighted time, with factor 1 at 30 C.
    """

    rate: Amount = parameter(0.0, "share of the charge lost per unit of u")
    rate_wear: Exponent = parameter(0.5, "exponent of w in the rate")
    variance: Amount = parameter(0.0, "variance of the noise, per volt of charge and unit of u")
    variance_wear: Exponent = parameter(0.6, "exponent of w in the variance")
    spread: Spread = parameter(0.0, "cell-to-cell spread of the rate")
    charge_exponent: Exponent = parameter(1.0, "the loss grows as this power of the charge")
    gradient: Annotated[Number, Field(ge=-1, le=1)] = parameter(
        0.0, "tilt of the rate along a word"
    )
    t0: Duration = parameter(1.0, "time at which the loss turns logarithmic", ge=1e-15)
    activation_energy: Energy = parameter(1.1, "for the Arrhenius factor")

    def acceleration(self, celsius: float) -> float:
        return arrhenius.acceleration(self.activation_energy, celsius)

    def on_program(self, page: Page) -> None:
        page.drift = _Leak(self, page)

    def influence(self, exposure: Exposure) -> object:
        rates = [self.rate * worn for worn in exposure.worn(self.rate_wear)]
        variances = [self.variance * worn for worn in exposure.worn(self.variance_wear)]
        if not exposure.hours or not any(rates + variances):
            return None
        loss = any(rates) and (rates, self.spread, self.charge_exponent, self.gradient)
        pace = [(time, self.acceleration(celsius)) for time, celsius in exposure.temperatures]
        return loss, variances, self.t0, exposure.hours, pace


@helper
def _leak(
    charge: float, initial: float, pace: float, variance: float, start: float, end: float, z: float
) -> float:
    # Taking off what the law had left, then adding what it leaves now, makes an emptied cell
    # exactly empty. A rounding residue would break ties in favour of what was stored.
    others = charge - initial * (1 - min(1.0, pace * start))
    noise = math.sqrt(variance * abs(initial) * (end - start)) * z
    return others + initial * (1 - min(1.0, pace * end)) + noise


@kernel
def _leak_cells(
    charges: Floats, initial: Floats, paces: Floats, variance: float, spans: Floats, z: Floats
) -> Floats:
    after = np.empty(len(charges))
    for i in range(len(charges)):
        after[i] = _leak(charges[i], initial[i], paces[i], variance, spans[0, i], spans[1, i], z[i])
    return after


@kernel
def _leak_page(
    charge: Floats, initial: Floats, paces: Floats, variance: float, span: Floats, z: Floats
) -> None:
    """`paces` has a row for each word, or one row for all."""
    start, end = span[0], span[1]
    for row in range(charge.shape[0]):
        pace_row = min(row, len(paces) - 1)
        for cell in range(charge.shape[1]):
            pace = paces[pace_row, cell]
            charge[row, cell] = _leak(
                charge[row, cell], initial[row, cell], pace, variance, start, end, z[row, cell]
            )


class _Leak:
    """The leakage of one page, from one programming to the next."""

    def __init__(self, law: Leakage, page: Page) -> None:
        self._law, self._noise = law, page.noise
        self._initial = page.charge.copy()
        self._variance = law.variance * page.wear**law.variance_wear
        tilt = np.linspace(-1, 1, page.noise.shape[1])[None] * (page.noise.shape[1] > 1)
        self._paces = law.rate * page.wear**law.rate_wear * (1 + law.gradient * tilt)
        if law.spread and law.rate:
            z = page.trait("leakage.spread")
            self._paces = self._paces * np.exp(law.spread * z - law.spread**2 / 2)
        if law.charge_exponent != 1:
            size = np.maximum(np.abs(self._initial), 1e-30)
            self._paces = self._paces * size ** (law.charge_exponent - 1)
        # (time, weighted age then, acceleration from then on) for each temperature so far.
        self._spells = [(float(page.env.now), 0.0, law.acceleration(page.celsius))]

    def _age(self, times: Floats) -> Floats:
        since, age, pace = np.transpose(self._spells)
        spell = np.searchsorted(since, times, "right") - 1
        return np.asarray(age[spell] + (times - since[spell]) * pace[spell])

    def progress(self, times: Floats) -> Floats:
        return np.log1p(self._age(times) / self._law.t0)

    def set_temperature(self, time: float, celsius: float) -> None:
        self._spells.append(
            (time, float(self._age(np.array(time))), self._law.acceleration(celsius))
        )

    def advance(self, charge: Floats, start: float, end: float) -> None:
        # Without variance the noise is multiplied by zero, so any array will do.
        z = self._noise.normal("leakage.noise") if self._variance else self._initial
        span = self.progress(np.array([start, end], float))
        _leak_page(charge, self._initial, self._paces, self._variance, span, z)

    def advance_cells(
        self, cells: Ints, charges: Floats, start: Floats, end: Floats, z: Floats
    ) -> Floats:
        initial, paces = self._initial.flat[cells], self._paces.flat[cells % self._paces.size]
        spans = self.progress(np.array([start, end]))
        return _leak_cells(charges, initial, paces, self._variance, spans, z)
