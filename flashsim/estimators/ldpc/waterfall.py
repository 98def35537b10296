"""The waterfall: failures that come from many errors anywhere, by sequential Monte Carlo.

Let F(theta) be the failure rate under the law tilted by theta, and H a word's harm. It is counted
at a theta where many words fail. Then theta steps down, and with Z(theta) = E[exp(theta H)],

    F(theta') / F(theta) = Z(theta) / Z(theta') x E[exp((theta' - theta) H) | failure, theta].

The mean is over a population of failing words. They are resampled by those weights, and moved at
the new theta. Every state that they pass enters the next mean (Dau and Chopin, "Waste-free
sequential Monte Carlo", 2022). A population seldom finds its way to a small trapping set, so this
method misses the floor, and its repeats agree all the same.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from flashsim.base.arrays import Floats, Ints
from flashsim.estimators.ldpc.outcomes import Outcomes
from flashsim.estimators.ldpc.population import Population
from flashsim.estimators.ldpc.trials import Trials

FAILING = 0.3
"""The share of the words that fail where a descent begins."""

DEEPEST = math.log(1e-45)
"""No descent needs to go below this rate."""

_PROBES, _PROBE_WORDS = 11, 32
_FIRST_DRAWS, _RAISE = 4, 1.15
_STEP = 0.8  # The spread of the logarithms of one step's weights.


class Stage(NamedTuple):
    """The descent at one theta."""

    theta: float
    log_rate: float
    failing: Ints  # [word, cell]: a sample of the failures there.


def threshold(trials: Trials, law: Outcomes) -> float | None:
    """The mean harm at which about 30% of the words fail. None if no tilt gets there."""
    low, high = 1e-3, law.tilted(law.tilt_for(math.inf)).harm + 1e-3
    is_reached = False
    for _ in range(_PROBES):
        middle = math.sqrt(low * high)
        words = law.tilted(law.tilt_for(middle)).words(_PROBE_WORDS, trials.rng)
        if trials.fail(trials.priors(words)).mean() < FAILING:
            low = middle
        else:
            high, is_reached = middle, True
    return high if is_reached else None


def descent(
    trials: Trials, law: Outcomes, theta: float, last: float, chains: int, moves: int
) -> Iterator[Stage]:
    """From `theta`, or higher if too few words fail there, down to `last`."""
    rng, harms = trials.rng, law.alphabet.harms
    for _ in range(_PROBES):
        tilted = law.tilted(theta)
        drawn = (tilted.words(chains, rng) for _ in range(_FIRST_DRAWS))
        seen = np.vstack([own[trials.fail(trials.priors(own))].astype(np.int32) for own in drawn])
        if len(seen) >= chains / 4:
            break
        theta = law.tilt_for(_RAISE * tilted.harm)
    else:
        return
    log_rate = math.log(len(seen) / chains / _FIRST_DRAWS)
    population = Population(trials, seen[_resampled(np.zeros(len(seen)), chains, rng)].astype(int))
    yield Stage(theta, log_rate, population.words)
    totals = harms[seen].sum(axis=1)
    while theta > last:
        # Words that happen to be alike must not allow a leap.
        spread = max(totals.std(), math.sqrt(tilted.per_word(harms)[1]) / 3, 1e-9)
        lower = max(last, theta - _STEP / spread)
        logs = (lower - theta) * totals
        log_rate += special.logsumexp(logs) - math.log(len(logs))
        log_rate += law.log_mean(theta) - law.log_mean(lower)
        theta, tilted = lower, law.tilted(lower)
        population.words = seen[_resampled(logs, chains, rng)].astype(np.int64)
        yield Stage(theta, log_rate, population.words)
        if theta > last:
            population.under(tilted)
            seen = np.empty((moves, *population.words.shape), np.int32)
            for state in seen:
                population.move(trials.fail)
                state[:] = population.words
            seen = seen.reshape(moves * chains, -1)
            totals = harms[seen].sum(axis=1)


def _resampled(log_weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Systematically, which adds less noise than independent draws."""
    ends = np.cumsum(special.softmax(log_weights))[:-1]
    return np.searchsorted(ends, (rng.random() + np.arange(count)) / count)
