"""A cell's sensed voltage, as a mixture whose parts have closed forms.

Given its leakage factor and its strikes, a cell's voltage is

    mean + U(0, width) + N(0, s^2) + Laplace(b), or else normal-Laplace.

With z = x / s, A = exp(s^2 / 2b^2 - x / b) Phi(z - s / b) and B = exp(s^2 / 2b^2 + x / b)
Phi(-z - s / b), the last two terms exceed x with the probability Phi(-z) + (A - B) / 2. Its
integral from x on is s (phi(z) - z Phi(-z)) + b (A + B) / 2, and a difference of two such integrals
adds the uniform term. Under pulses, the overshoot is one more thing that is given, and integrated
by the rule in `pulses`. The leakage factor is integrated by the trapezoidal rule, and the share
that k strikes leave by a Gauss rule for its own distribution.

One approximation: a strike is taken to come when the mean share of the leak is still to come. The
set-ups keep that share below 5%, and its scatter acts only in the second order.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import interpolate, linalg, special, stats

from validation.exact.pulses import Pulses, overshoot_rule

NEUTRAL, WINDOW, YEAR = 1.4, (2.0, 4.55), 8760.0
_MOST_STRIKES, _NODES_PER_STRIKE = 7, 14


class Device(NamedTuple):
    """The parameters of the manual's laws, at 1,000 cycles. Times are in hours."""

    levels: int
    step: float = 0.0
    sigma: float = 0.0
    laplace: float = 0.0
    sensing_sigma: float = 0.0
    tail_low: float = 0.0  # These two go without `step` and `laplace`.
    tail_high: float = 0.0
    pulses: Pulses | None = None  # Their step is `step`. They go without strikes and leak spread.
    added_sigma: float = 0.0  # From a plug-in, just after programming.
    leak_rate: float = 0.0
    leak_spread: float = 0.0
    leak_widening: float = 0.0
    t0: float = 1.0
    strike_rate: float = 0.0
    strike_loss: float = 1.0
    breakdown_rate: float = 0.0  # With no dependence on wear, and emptying a cell at once.
    offset: float = 0.0
    leak_variation: float = 0.0
    noise_variation: float = 0.0
    read_times: tuple[float, ...] = (YEAR,)
    temperatures: tuple[tuple[float, float], ...] = ((0.0, 30.0),)  # From when, and in Celsius.

    @property
    def targets(self):
        return np.linspace(*WINDOW, self.levels)

    @property
    def fixed_references(self):
        """Midway between the levels' means. Pulses leave the lowest level alone."""
        means = self.targets + self.step / 2 * (np.arange(self.levels) >= bool(self.pulses))
        return (means[1:] + means[:-1]) / 2

    def broken_by(self, read):
        return -math.expm1(-self.breakdown_rate * self.read_times[read] / YEAR)

    def felt(self, start, ends):
        """Arrhenius time at 1.1 eV."""
        froms, celsius = np.transpose(self.temperatures)
        paces = np.exp(1.1 / 8.617333262e-5 * (1 / 303.15 - 1 / (celsius + 273.15)))
        spells = np.minimum(np.append(froms[1:], np.inf), np.c_[ends]) - np.maximum(froms, start)
        return np.maximum(spells, 0) @ paces


def _exceeds(x, width, s, b):
    """P(U(0, width) + N(0, s^2) + Laplace(b) > x)"""
    s = np.maximum(s, 1e-9)

    def terms(x):
        z = x / s
        if not b:
            return z, 0.0, 0.0
        bend = s * s / 2 / b**2
        up, down = special.log_ndtr(z - s / b), special.log_ndtr(-z - s / b)
        return z, np.exp(bend - x / b + up), np.exp(bend + x / b + down)

    def integral(x):
        z, a, c = terms(x)
        return s * (np.exp(-z * z / 2) / math.tau**0.5 - z * special.ndtr(-z)) + b * (a + c) / 2

    if np.all(width > 0):
        return np.clip((integral(x - width) - integral(x)) / width, 0, 1)
    z, a, c = terms(x)
    return np.clip(special.ndtr(-z) + (a - c) / 2, 0, 1)


def _exceeds_with_tails(x, s, low, high):
    """P(N(0, s^2) - Exp(low) + Exp(high) > x), the normal-Laplace law."""
    z = x / s
    up = np.exp(s * s / 2 / high**2 - x / high + special.log_ndtr(z - s / high))
    down = np.exp(s * s / 2 / low**2 + x / low + special.log_ndtr(-z - s / low))
    return np.clip(special.ndtr(-z) + (high * up - low * down) / (low + high), 0, 1)


def _gauss_rule(points, masses, count):
    """By Stieltjes's recurrence, and Golub and Welsch's eigenvalues."""
    before, now, diagonal, beside = 0.0, np.sqrt(masses), [], [0.0]
    for _ in range(count):
        diagonal.append(now @ (points * now))
        following = (points - diagonal[-1]) * now - beside[-1] * before
        beside.append(np.linalg.norm(following))
        before, now = now, following / beside[-1]
    nodes, vectors = linalg.eigh_tridiagonal(diagonal, beside[1:-1])
    return nodes, vectors[0] ** 2


@functools.cache
def _kept_shares(mean, loss):
    """What a Poisson number of strikes leaves of the charge: values and weights."""
    if not mean:
        return np.ones(1), np.ones(1)
    edges = np.linspace(0, -math.log1p(-loss), 1001)
    one, total = -np.diff(np.exp(-edges)) / loss, np.ones(1)
    shares, weights = [np.ones(1)], [[math.exp(-mean)]]
    for k in range(1, _MOST_STRIKES + 1):
        total = np.convolve(total, one)
        logs = (np.arange(len(total)) + k / 2) * edges[1]
        nodes, masses = _gauss_rule(logs, total / total.sum(), _NODES_PER_STRIKE)
        shares.append(np.exp(-nodes))
        weights.append(masses * stats.poisson.pmf(k, mean))
    return np.concatenate(shares), np.concatenate(weights)


def _lognormal(spread, z):
    return np.exp(spread * z - spread**2 / 2)


class Cells:
    """The cells of one read, on a wordline with these two draws and no offset."""

    def __init__(self, device, read, leak_z=0.0, noise_z=0.0):
        self.device, self.broken = device, device.broken_by(read)
        start, end = (0.0, *device.read_times)[read : read + 2]
        wear = 1 + read / 1000
        times = start + (end - start) * np.append((np.arange(400) + 0.5) / 400, 1)
        u = np.log1p(device.felt(start, times) / device.t0)
        early, late = u[:-1].mean(), u[-1] - u[:-1].mean()

        z = np.arange(-6, 11, 0.2) if device.leak_spread else np.zeros(1)
        kept, weights = _kept_shares(device.strike_rate * (end - start) / YEAR, device.strike_loss)
        self._weights = np.outer(weights, np.exp(-z * z / 2) / np.exp(-z * z / 2).sum()).ravel()
        pace = device.leak_rate * wear**0.5 * _lognormal(device.leak_variation, leak_z)
        pace = np.tile(pace * _lognormal(device.leak_spread, z), len(kept))
        kept = kept.repeat(len(z))
        lost_early, lost = np.minimum(1, pace * early), np.minimum(1, pace * u[-1])
        self._gains = (1 - lost_early) * kept - (lost - lost_early)
        factor = _lognormal(device.noise_variation, noise_z)
        leaked = factor**2 * device.leak_widening * wear**0.6 * (early * kept**2 + late)
        programmed = (factor * device.sigma * self._gains) ** 2 + (device.added_sigma * kept) ** 2
        self._sigmas = np.sqrt(programmed + leaked + device.sensing_sigma**2)
        self._laplace = device.laplace * wear**0.5
        self._splines = {}

    def leaked(self, volts):
        """Where a usual cell that was programmed to this voltage ends."""
        return NEUTRAL + (volts - NEUTRAL) * self._gains[self._weights.argmax()]

    def _mixture(self, level, volts, side):
        charge = self.device.targets[level] - NEUTRAL
        widths = self.device.step * np.maximum(np.abs(self._gains), 1e-6)
        above_start = volts[..., None] - NEUTRAL - charge * self._gains
        if self.device.pulses:
            height = self.device.targets[level] - self.device.targets[1]
            moves, weights = overshoot_rule(self.device.pulses, height) if level else ([0], [1])
            x = side * (above_start - np.array(moves) * self._gains)
            return _exceeds(x, 0.0, self._sigmas, self._laplace) @ weights
        if self.device.tail_low:
            gains = np.maximum(np.abs(self._gains), 1e-4)  # An emptied cell has next to no noise.
            sigmas = np.maximum(self._sigmas, self.device.sigma * 1e-4)
            tails = np.outer([self.device.tail_low, self.device.tail_high], gains)
            return _exceeds_with_tails(side * above_start, sigmas, *tails[::side]) @ self._weights
        x = above_start if side > 0 else widths - above_start
        return _exceeds(x, widths, self._sigmas, self._laplace) @ self._weights

    def sound(self, level, volts, side):
        """The probability that an unbroken cell lies above (side 1) or below (side -1)."""
        volts = np.asarray(volts, float)
        if len(self._weights) == 1 or volts.size < 200 or self._sigmas.max() < 0.005:
            return self._mixture(level, volts, side)
        if (level, side) not in self._splines:
            grid = np.arange(0.0, 6.5, self._sigmas.max() / 3)
            logs = np.log(np.maximum(self._mixture(level, grid, side), 1e-290))
            # The root of the logarithm is nearly straight in a Gaussian tail.
            self._splines[level, side] = interpolate.CubicSpline(grid, np.sqrt(1 - logs))
        roots = self._splines[level, side](np.clip(volts, 0.0, 6.4))
        return np.minimum(1, np.exp(1 - roots**2))

    def tail(self, level, volts, side):
        """The same for any cell."""
        sound = self.sound(level, volts, side)
        if not self.broken:
            return sound
        x = side * (np.asarray(volts, float) - NEUTRAL)
        emptied = _exceeds(x, 0.0, self.device.sensing_sigma, self._laplace)
        return (1 - self.broken) * sound + self.broken * emptied


def between(tail, cuts):
    """[..., interval], from `tail(volts, side)`, each taken from the nearer side."""
    padding = [(0, 0)] * (np.ndim(cuts) - 1) + [(1, 1)]
    below = np.pad(tail(cuts, -1), padding, constant_values=[*padding[:-1], (0, 1)])
    above = np.pad(tail(cuts, 1), padding, constant_values=[*padding[:-1], (1, 0)])
    is_low = below[..., 1:] < above[..., :-1]
    return np.maximum(0, np.where(is_low, np.diff(below), -np.diff(above)))
