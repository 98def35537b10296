"""Programming by pulses, as the manual states it: by quadrature, and one pulse at a time.

Given its speed s, a cell's pulses are independent Gaussians around A_k + s. It is still below x
after pulse k with the probability prod_(j <= k) Phi((x - A_j - s) / noise). Every quadrature here
is a trapezoidal sum over s of such products, and needs a spread and a noise above 0.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

_SLACK = 1e-9


class Pulses(NamedTuple):
    step: float
    spread: float
    noise: float
    flow: str = "in-turn"
    ramp: bool = False
    resolution: float = 0.025


def _nominal(pulses, height):
    """For a verify level at this height above the lowest: the speeds' weights; where each pulse
    would take a cell without noise, from that level, as [speed, pulse]; and the first verified.
    """
    step, spread, noise = pulses[:3]
    z = np.arange(-9, 15, min(1, noise / spread) / 2)
    count = math.ceil((height + 13 * spread + 12 * noise) / step) + 2
    above = step * np.arange(count) - 4 * spread - height
    weights = np.exp(-z * z / 2) / np.exp(-z * z / 2).sum()
    return weights, above + spread * z[:, None], int(np.argmax(above + 4 * spread > -_SLACK))


def _landing(pulses, height, volts, density):
    """P(overshoot > x) for each x >= 0 of `volts`; or the density there."""
    weights, nominal, first = _nominal(pulses, height)
    noise, found = pulses.noise, []
    reached = np.exp(special.log_ndtr(-nominal / noise).cumsum(axis=1))[:, first:-1]
    used = reached * weights[:, None] > 1e-60
    later, masses = nominal[:, first + 1 :][used], (reached * weights[:, None])[used]
    for x in volts:
        early, late = (x - nominal[:, : first + 1]) / noise, (x - later) / noise
        logs = special.log_ndtr(early)
        if density:
            rest = np.exp(logs.sum(axis=1, keepdims=True) - logs - early**2 / 2).sum(axis=1)
            found.append((weights @ rest + masses @ np.exp(-(late**2) / 2)) / noise / math.tau**0.5)
        else:
            found.append(-weights @ np.expm1(logs.sum(axis=1)) + masses @ special.ndtr(-late))
    return np.array(found)


def overshoot_tail(pulses, volts, height=0.0):
    """The probability that a cell lands more than each of `volts` above its verify level."""
    return _landing(pulses, height, volts, False)


@functools.lru_cache(maxsize=256)
def overshoot_rule(pulses, height=0.0):
    """Overshoots and their weights, by Gauss and Legendre's rule on panels, to 1e-25."""
    step, spread, noise = pulses[:3]
    edges = np.arange(0, step + 10 * noise, 2 * noise)
    edges = np.append(edges, edges[-1] + np.arange(1, 9 * spread / noise / 3) * 3 * noise)
    places, weights = np.polynomial.legendre.leggauss(6)
    halves = np.diff(edges)[:, None] / 2
    volts = (edges[:-1, None] + halves * (1 + places)).ravel()
    return volts, (halves * weights).ravel() * _landing(pulses, height, volts, True)


def mean_costs(pulses, levels, cells, is_balanced=False):
    """The pulses, the verifies and the highest cell, for a wordline of erased cells and the verify
    `levels` above the erased one. A cell's level is random, or each has equally many cells.
    """
    count = len(levels) + 1

    def all_of(shares):
        """From the probability that a cell at each level is done. An erased one always is."""
        if is_balanced:
            return np.prod(shares, axis=0) ** (cells / count)
        return (1 - (1 - np.array(shares)).sum(axis=0) / count) ** cells

    done, verifies = [], 0.0
    for level in levels:
        weights, nominal, first = _nominal(pulses, level - levels[0])
        own = 1 - weights @ np.exp(special.log_ndtr(-nominal / pulses.noise).cumsum(axis=1))
        own = np.append(np.zeros(first + 1), own[first:])  # After 0, 1, 2 ... pulses.
        verifies += (1 - all_of([own]))[first:].sum()
        done.append(own)
    longest = max(map(len, done))
    done = [np.pad(own, (0, longest - len(own)), constant_values=1) for own in done]
    volts = np.linspace(levels[0], levels[-1] + pulses.step + 4 * pulses.spread, 400)
    below = [
        1 - overshoot_tail(pulses, np.maximum(0, volts - level), level - levels[0]).clip(0, 1)
        for level in levels
    ]
    top = volts[-1] - np.trapezoid(all_of(below), volts)  # Some cell is taken to be programmed.
    return {"pulses": (1 - all_of(done)).sum(), "verifies": verifies, "top_volts": top}


class Wordline:
    """Cells that get every pulse, one after another. `volts` is [ranking, cell]."""

    def __init__(self, pulses, volts, rng):
        self.rules, self.volts, self.rng = pulses, np.array(volts, float), rng
        self.speeds = pulses.spread * rng.standard_normal(self.volts.shape)
        self.pulses = self.verifies = 0

    def _pulse(self, height, enabled):
        noise = self.rules.noise * self.rng.standard_normal(self.volts.shape)
        self.volts = np.maximum(
            self.volts, np.where(enabled, height + self.speeds + noise, -np.inf)
        )
        self.pulses += 1

    def _is_due(self, height, targets):
        return targets - 4 * self.rules.spread <= height + _SLACK

    def _count(self, sensed):
        distinct = len(np.unique(sensed))
        self.verifies += min(1, distinct) if self.rules.ramp else distinct

    def _binned(self, targets):
        return np.rint(targets / self.rules.resolution)

    def staircase(self, targets, enabled, lowest=None, sensed=None):
        """Until each `enabled` cell has passed its target. `sensed` names the voltages."""
        if not enabled.any():
            return
        height = (targets[enabled].min() if lowest is None else lowest) - 4 * self.rules.spread
        while enabled.any():
            self._pulse(height, enabled)
            due = enabled & self._is_due(height, targets)
            self._count((targets if sensed is None else sensed)[due])
            enabled = enabled & ~(due & (self.volts >= targets - _SLACK))
            height += self.rules.step

    def _top(self, cells):
        return np.where(cells, self.volts, -np.inf).max(axis=1, keepdims=True)

    def _lowest_misplaced(self, ranks, gap):
        """[ranking, 1]; past the top where all are in place. Ranks count from the lowest."""
        found = np.full((len(ranks), 1), ranks.max() + 1)
        for rank in range(ranks.max(), 0, -1):
            is_low = (ranks == rank) & (self.volts <= self._top(ranks < rank) + gap)
            found[is_low.any(axis=1)] = rank
        return found

    def push(self, ranks, margin, push="minimal"):
        """Relative programming. On erased cells, it is the minimal push."""
        gap = margin - _SLACK if push == "minimal" else 0
        floor = self._top(True) if push == "top" else -np.inf

        def targets_of(rank):
            return np.maximum(floor, self._top(ranks < rank)) + margin + 0 * ranks

        while self.rules.flow == "in-turn":
            rank = self._lowest_misplaced(ranks, gap)
            targets = targets_of(rank)
            if not (enabled := (ranks == rank) & (self.volts < targets - _SLACK)).any():
                return
            self.staircase(targets, enabled, sensed=self._binned(targets))
        self._together(ranks, self._lowest_misplaced(ranks, gap), targets_of)

    def _together(self, ranks, rank, targets_of):
        held, targets = self.volts.copy(), targets_of(rank)
        enabled = (ranks > rank) | ((ranks == rank) & (held < targets - _SLACK))
        height = targets[enabled].min(initial=np.inf) - 4 * self.rules.spread
        while enabled.any():
            self._pulse(height, enabled)
            sensed, before = [], None
            while not np.array_equal(before, rank):
                targets, before = targets_of(rank), rank
                enabled &= ~((ranks == rank) & (held >= targets - _SLACK))
                due = enabled & (ranks == rank) & self._is_due(height, targets)
                sensed += [self._binned(targets[due])]
                enabled &= ~(due & (self.volts >= targets - _SLACK))
                is_locked = ~(enabled & (ranks == rank)).any(axis=1, keepdims=True)
                rank = np.minimum(rank + is_locked, ranks.max() + 1)
            self._count(np.concatenate(sensed))
            height += self.rules.step
