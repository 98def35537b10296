"""The audit: a hunt for failures that knows the decoder, and nothing of the graph.

It is subset simulation (Au and Beck, 2001). A word's *trouble* is the iterations that the decoder
takes, with a fraction for how narrowly it ends, or for how wrong it still is. The most troubled
words of a population are copied, and moved on among words that are as troubled. Whenever enough of
them are still wrong, the decoder gets more iterations, until they fail it. The product of the
shares that were kept estimates the rate of such failures. It scatters over orders of magnitude,
mostly downwards, so it serves only to find sets, and to object.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from flashsim.algebra.ldpc.propagation import Llrs
from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.estimators.ldpc.outcomes import Outcomes
from flashsim.estimators.ldpc.population import Population
from flashsim.estimators.ldpc.trials import Trials

_WORDS, _MOVES, _MOST_LEVELS = 96, 3, 24
_KEPT = 0.15  # At each level.


class Finding(NamedTuple):
    """What one hunt gave."""

    rate: float
    failing: Ints  # [word, cell]


class _Levels:
    """The population's troubles, and the least that a move may leave."""

    def __init__(self, trials: Trials, population: Population) -> None:
        self._trials, self._population = trials, population
        self.iterations, self.log_share = 1, 0.0
        self.allow(1)

    def _measured(self, priors: Llrs) -> tuple[Floats, Mask]:
        trials = self._trials
        beliefs = trials.beliefs(priors, self.iterations)
        margins, are_wrong = trials.margins(beliefs), np.asarray(trials.wrong(beliefs).any(axis=1))
        worst = margins.min(axis=1) + np.minimum(margins, 0).sum(axis=1, dtype=np.float32)
        return beliefs.iterations + are_wrong - np.arctan(worst / 100.0) / math.pi, are_wrong

    def allow(self, iterations: int) -> None:
        self.iterations = min(iterations, self._trials.rule.iterations)
        self._troubles, self.are_wrong = self._measured(self._trials.priors(self._population.words))

    def climb(self) -> None:
        level = np.sort(self._troubles)[-round(_KEPT * _WORDS)]
        if level == self._troubles.min() and (self._troubles > level).any():
            level = self._troubles[self._troubles > level].min()
        worst = np.flatnonzero(self._troubles >= level)
        copies = np.resize(self._trials.rng.permutation(worst), _WORDS)
        self.log_share += math.log(len(worst) / _WORDS)
        self._population.words = self._population.words[copies]
        self._troubles, self.are_wrong = self._troubles[copies], self.are_wrong[copies]

        def stays(priors: Llrs) -> Mask:
            troubles, are_wrong = self._measured(priors)
            kept = troubles >= level
            self._troubles[kept], self.are_wrong[kept] = troubles[kept], are_wrong[kept]
            return np.asarray(kept)

        for _ in range(_MOVES):
            self._population.move(stays)


def hunt(trials: Trials, law: Outcomes, theta: float) -> Finding:
    """Under the law tilted by `theta`, as moves find nothing where there is hardly an error."""
    population = Population(trials, law.tilted(theta).words(_WORDS, trials.rng))
    population.under(law.tilted(theta))
    levels, most = _Levels(trials, population), trials.rule.iterations
    for _ in range(_MOST_LEVELS):
        while levels.are_wrong.mean() > _KEPT and levels.iterations < most:
            levels.allow(math.ceil(1.3 * levels.iterations))
        if levels.are_wrong.mean() > _KEPT:
            break
        levels.climb()
    levels.allow(most)
    failing = population.words[levels.are_wrong]
    if not len(failing):
        return Finding(0.0, failing)
    logs = law.log_mean(theta) - theta * law.alphabet.harms[failing].sum(axis=1)
    return Finding(math.exp(levels.log_share + special.logsumexp(logs)) / _WORDS, failing)
