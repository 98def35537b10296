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
    Voltage,
    parameter,
)
from flashsim.base.series import exponential, logarithm
from flashsim.device import arrhenius
from flashsim.device.mechanism import Exposure, Mechanism
from flashsim.device.noise import DrawName, Role
from flashsim.device.page import Page


class Leakage(Mechanism):
    """With u = ln(1 + t/t0), a cell has lost
    Q0 min(1, k g rate w^rate_wear |Q0|^(charge_exponent-1) u), and gained rise w^rate_wear u.
    Gaussian noise of variance (`variance` |Q0| + widening) w^variance_wear u is added, with
    independent increments.

    Cell i has g = 1 + gradient (2i/(n-1) - 1). t is Arrhenius-weighted time, with factor 1 at 30 C.
    Here w counts `wear_offset` cycles more than `pe_cycles`.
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
    rise: Voltage = parameter(0.0, "gain of every cell per unit of u, so that low states rise")
    widening: Amount = parameter(0.0, "variance per unit of u that does not depend on the charge")
    wear_offset: Amount = parameter(
        0.0, "cycles added to the wear, as a new chip leaks too", le=1e9
    )

    def acceleration(self, celsius: float) -> float:
        return arrhenius.acceleration(self.activation_energy, celsius)

    def on_program(self, page: Page) -> None:
        page.drift = _Leak(self, page)

    def wear_factors(self, pe_cycles: float) -> tuple[float, float]:
        """On the rate and the rise, and on the two variances."""
        wear = (pe_cycles + self.wear_offset) / 1000
        return wear**self.rate_wear, wear**self.variance_wear

    def influence(self, exposure: Exposure) -> object:
        ends = map(self.wear_factors, (exposure.pe_cycles, exposure.peak_pe_cycles))
        worn = np.array(
            [[self.rate * a, self.rise * a, self.variance * b, self.widening * b] for a, b in ends]
        )
        if not exposure.hours or not worn.any():
            return None
        shape_of_loss = (
            (self.spread, self.charge_exponent, self.gradient) if worn[:, 0].any() else None
        )
        pace = [(time, self.acceleration(celsius)) for time, celsius in exposure.temperatures]
        return worn.tolist(), shape_of_loss, self.t0, exposure.hours, pace


Variances = tuple[float, float]
"""Per unit of u: the part per volt of charge, and the part that is not."""


@helper
def _leak(
    charge: float,
    initial: float,
    pace: float,
    variances: Variances,
    start: float,
    end: float,
    z: float,
) -> float:
    """One cell's charge, from the logarithmic time `start` to `end`."""
    # Taking off what the law had left, then adding what it leaves now, makes an emptied cell
    # exactly empty. A rounding residue would break ties in favour of what was stored.
    others = charge - initial * (1 - min(1.0, pace * start))
    noise = math.sqrt((variances[0] * abs(initial) + variances[1]) * (end - start)) * z
    return others + initial * (1 - min(1.0, pace * end)) + noise


@kernel
def _leak_cells(
    charges: Floats, initial: Floats, paces: Floats, variances: Variances, spans: Floats, z: Floats
) -> Floats:
    """The law for single cells: all arrays are [cell], but `spans[start or end, cell]`."""
    after = np.empty(len(charges))
    for i in range(len(charges)):
        after[i] = _leak(
            charges[i], initial[i], paces[i], variances, spans[0, i], spans[1, i], z[i]
        )
    return after


@kernel
def _leak_page(
    charge: Floats, initial: Floats, paces: Floats, variances: Variances, span: Floats, z: Floats
) -> None:
    """`paces` has a row for each word, or one value for all cells."""
    start, end = span[0], span[1]
    cells, first, pace, noise = charge.reshape(-1), initial.ravel(), paces.ravel(), z.ravel()
    if len(pace) == 1:
        for i in range(len(cells)):
            cells[i] = _leak(cells[i], first[i], pace[0], variances, start, end, noise[i])
        return
    for i in range(len(cells)):
        cells[i] = _leak(cells[i], first[i], pace[i], variances, start, end, noise[i])


@kernel
def _cell_factors(z: Floats, spread: float, initial: Floats, exponent: float) -> Floats:
    """[word, cell]: k |Q0|^exponent, where the lognormal k = exp(spread z - spread^2 / 2)."""
    factors = np.empty(initial.shape)
    found, draws, charges = factors.reshape(-1), z.ravel(), initial.ravel()
    for i in range(len(found)):
        found[i] = spread * draws[i] - spread**2 / 2
    for i in range(len(found) if exponent else 0):
        found[i] += exponent * logarithm(max(abs(charges[i]), 1e-30))
    for i in range(len(found)):
        found[i] = exponential(found[i])
    return factors


class _Leak:
    """The leakage of one page, from one programming to the next."""

    def __init__(self, law: Leakage, page: Page) -> None:
        self._law, self._noise, self._noise_factor = law, page.noise, page.wordlines.noise
        self._initial = page.charge.copy()
        self._age = arrhenius.FeltTime(law.activation_energy, float(page.env.now), page.celsius)
        on_rate, on_variance = law.wear_factors(page.pe_cycles)
        self._variances = law.variance * on_variance, law.widening * on_variance
        self._paces = np.array([[law.rate * on_rate]])
        if law.gradient and (n := page.noise.shape[1]) > 1:
            self._paces = self._paces * (1 + law.gradient * np.linspace(-1, 1, n))
        self._rise = np.array([[law.rise * on_rate]])
        if (factor := page.wordlines.leakage) is not None:
            self._paces, self._rise = self._paces * factor, self._rise * factor
        spread = law.spread if law.rate else 0.0
        if spread or law.charge_exponent != 1:
            z = page.trait(DrawName("leakage.spread", Role.TRAIT)) if spread else self._initial
            factors = _cell_factors(z, float(spread), self._initial, law.charge_exponent - 1.0)
            self._paces = np.multiply(factors, self._paces, out=factors)
        if self._paces.size > 1:
            self._paces = np.ascontiguousarray(np.broadcast_to(self._paces, page.noise.shape))

    def progress(self, times: Floats) -> Floats:
        return np.log1p(self._age(times) / self._law.t0)

    def set_temperature(self, time: float, celsius: float) -> None:
        self._age.set_temperature(time, celsius)

    def draw(self) -> Floats:
        # Without variance the noise is multiplied by zero, so any array will do.
        return self._noise.normal("leakage.noise") if any(self._variances) else self._initial

    def advance(self, charge: Floats, start: float, end: float, z: Floats) -> None:
        z = z if self._noise_factor is None else z * self._noise_factor
        span = self.progress(np.array([start, end], float))
        _leak_page(charge, self._initial, self._paces, self._variances, span, z)
        if self._law.rise:
            charge += self._rise * (span[1] - span[0])

    def advance_cells(
        self, cells: Ints, charges: Floats, start: Floats, end: Floats, z: Floats
    ) -> Floats:
        def own(values: Floats) -> Floats:
            # One value for all, one for each word, or one for each cell.
            return values.take(cells // (self._initial.size // values.size))

        z = z if self._noise_factor is None else z * own(self._noise_factor)
        spans = self.progress(np.array([start, end]))
        after = _leak_cells(
            charges, own(self._initial), own(self._paces), self._variances, spans, z
        )
        return after + own(self._rise) * (spans[1] - spans[0]) if self._law.rise else after
