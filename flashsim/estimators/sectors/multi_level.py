"""Sampling the multi-level errors of shared ranks, by importance.

A *multi-level error* is a cell that is read two or more ranks from its own. It shifts one other
cell across every boundary that it passes. Kind k comes as a Poisson count of mean r_k, and costs
c_k bit errors. Trials come from an even mixture of exponential tilts r_k exp(s c_k), each given at
least one such error, with s from 0 to where these errors alone fail a sector on average. A trial's
weight is its true probability over the mixture's. `ranks` corrects for the Poisson counts.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from flashsim.base.arrays import Floats, Ints
from flashsim.base.draws import poisson_quantiles
from flashsim.channels.law.cell_law import LAW_REACH

_TILTS = 8  # Neighbouring ones then overlap, so every number of errors is met.


class MultiLevelErrors(NamedTuple):
    """A row for each kind."""

    rates: Floats  # In a sector.
    bits: Ints  # That are wrong in the cell itself.
    shifts: Ints  # [kind, boundary]: the cells that it shifts up, or down if negative.
    groups: Ints  # The level of a data cell, or one more than the highest for a parity cell.

    @property
    def costs(self) -> Ints:
        return np.asarray(self.bits + np.abs(self.shifts).sum(axis=1))


def sample_trials(
    kinds: MultiLevelErrors, limit: int, count: int, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """[trial, kind] and weights, for `count` trials at each tilt and a first with no such error.

    Every draw is by inversion, so that a finer law meets nearly the same trials.
    """
    rates, costs = kinds.rates * (kinds.rates > LAW_REACH) * (kinds.costs > 0), kinds.costs
    if not rates.any():
        return np.zeros((1, len(rates)), np.int64), np.ones(1)

    def shortfall(tilt: float) -> float:
        return math.log(limit + 1) - float(special.logsumexp(tilt * costs, b=rates * costs))

    steepest = optimize.brentq(shortfall, 0, 60) if shortfall(0) > 0 else 0.0
    tilts = np.linspace(0, steepest, _TILTS)
    tilted = rates * np.exp(np.minimum(tilts[:, None] * costs, 600))
    totals = tilted.sum(axis=1)
    # At least one each: the first to arrive in a unit of time, and those after it.
    arrival = -np.log1p(rng.random((count, _TILTS)) * np.expm1(-totals)) / totals
    choices = (np.arange(count)[:, None] + rng.random((count, _TILTS))) / count * totals
    first = (choices[..., None] > tilted.cumsum(axis=1)[:, :-1]).sum(axis=2)
    means = np.maximum(0, 1 - arrival)[..., None] * tilted
    held = poisson_quantiles(rng.random(means.size), means.ravel()).reshape(-1, len(rates))
    held[np.arange(len(held)), first.ravel()] += 1
    scales = rates.sum() - totals - np.log(-np.expm1(-totals))
    ratios = special.logsumexp((held @ costs)[:, None] * tilts + scales, axis=1)
    weights = np.append(math.exp(-rates.sum()), np.exp(-ratios) / count)
    return np.vstack([0 * held[:1], held]), weights
