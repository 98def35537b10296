"""The estimator for LDPC: conditional Monte Carlo over wordlines.

    rate = E_w[ waterfall(w) + floor(w) ].

On one wordline, a failing word belongs to the floor if the listed trapping sets make it far
likelier than chance does, and else to the waterfall. So the two parts never overlap. A pilot finds
the sets, and the wordlines that matter. Each batch is then an independent replicate: for each
part, it picks a wordline by importance, and measures the part there.

It assumes that cells err independently on one wordline, and checks its table of outcomes against
simulated sectors, as the estimator for other sectors does.
"""

import functools
import math
from collections import Counter
from typing import NamedTuple, cast

import numpy as np

from flashsim.base.arrays import Floats
from flashsim.channels.law.cell_law import CellLaw
from flashsim.codes.sectors.mapped_ldpc import MappedLdpc, ldpc_of
from flashsim.config.setup import Setup
from flashsim.decoders.belief_propagation import MinSum
from flashsim.device.variation import DRAWS, Wordline
from flashsim.estimators.ldpc.counts import FloorCounts
from flashsim.estimators.ldpc.floor import Effort
from flashsim.estimators.ldpc.outcomes import Outcomes
from flashsim.estimators.ldpc.pilot import Picker, Pilot, Plan
from flashsim.estimators.ldpc.reads import Reads
from flashsim.estimators.ldpc.trials import Trials
from flashsim.estimators.ldpc.waterfall import DEEPEST, descent
from flashsim.estimators.plain import Simulation
from flashsim.estimators.sectors import dependence
from flashsim.estimators.sectors.counts import SCALE
from flashsim.estimators.sectors.wordlines import SMALLEST
from flashsim.plugins.checks.coder import Coder

_NEGLIGIBLE = 1e-4  # Of the floor. The descent ends there, and the waterfall counts as 0.
_CHECKED_SECTORS = 64


class _Pick(NamedTuple):
    """One wordline."""

    wordline: Wordline
    law: Outcomes
    weight: float  # On its rate, in the units of the counts.
    floor: float  # The guess there. It must rest on the wordline alone, as it divides the parts.
    waterfall: float


class LdpcSimulation(Simulation):
    """Every worker runs the same pilot, so a batch depends on its number alone. Its words are
    plain ones, which give the raw error rates and a check.
    """

    is_precise = True
    effort = Effort()

    def __init__(self, setup: Setup, coder: Coder | None = None) -> None:
        super().__init__(setup, coder)
        self._ldpc = cast(MappedLdpc, ldpc_of(self.code))
        self._rule = cast(MinSum, self.coder.decoder).rule
        if self._rule.is_exact:  # It is ten times slower than min-sum.
            trials, chains = self.effort.trials * 3 // 8, self.effort.chains // 2
            self.effort = self.effort._replace(trials=trials, chains=chains)
        self._reads = Reads(self, self._ldpc.mapping, self._rule)
        self._timeline = timeline = self._reads.link.timeline
        self._joins_cells = dependence.plugins_join_cells(timeline)
        self._joins_cells = self._joins_cells or dependence.places_differ(timeline)
        self._needs_confirming = not dependence.plugins_are_linear(timeline)

    def run(self, batch: int, words: int) -> FloorCounts:
        noise = self.noise(f"ldpc {batch}", words)
        counts = FloorCounts(replicates=1).plus(self.plain_counts(noise, words))
        if self._joins_cells:
            return counts.plus(FloorCounts(dependent_replicates=1))
        if (plan := self._plan) is None:
            return counts.plus(FloorCounts(rates=SCALE * SMALLEST))
        if plan.unconverged or plan.audit_objects:
            doubts = FloorCounts.unconverged(plan.unconverged)
            return counts.plus(doubts).plus(FloorCounts(objections=int(plan.audit_objects)))
        return counts.plus(self._replicate(plan, batch, self._trials(noise.stream("replicate"))))

    def _trials(self, rng: np.random.Generator) -> Trials:
        return Trials(self._ldpc, self._rule, self._reads.alphabet, rng)

    @functools.cached_property
    def _plan(self) -> Plan | None:
        trials = self._trials(self.noise("ldpc pilot", 0).stream("trials"))
        return Pilot(self._reads, trials, self.effort).plan()

    def _pick(self, plan: Plan, picker: Picker, rng: np.random.Generator) -> _Pick:
        (wordline, log_weight), seed = picker.wordlines.pick(rng), int(rng.integers(2, 2**62))
        cell_law = self._reads.cell_law(wordline, plan.fineness, seed)
        draws, weights, harms = self._reads.by_offset(cell_law, seed)
        shares = weights * picker.rate(harms)
        own = int(rng.choice(len(draws), p=shares / shares.sum()))
        return _Pick(
            {**wordline, DRAWS["offset"]: float(draws[own])},
            self._reads.outcomes(cell_law, draws[own], rng),
            SCALE * math.exp(log_weight) * float(weights[own] * shares.sum() / shares[own]),
            float(plan.guess.floor(harms[own])),
            float(plan.guess.waterfall(harms[own])),
        )

    def _replicate(self, plan: Plan, batch: int, trials: Trials) -> FloorCounts:
        steep, flat = (
            self._pick(plan, p, trials.rng) for p in (plan.for_waterfall, plan.for_floor)
        )
        errors, clump = trials.alphabet.errors, trials.alphabet.llrs.shape[1]
        mean, variance = steep.law.per_word(errors)
        if self._needs_confirming and mean < dependence.LEAST_CONFIRMED * self.code.n:
            return FloorCounts(dependent_replicates=1)
        start = max(0.0, steep.law.tilt_for(plan.threshold))
        waterfall = steep.weight * self._waterfall(plan, trials, steep, start)
        mixture = plan.lists.mixture(trials, flat.law, flat.floor)
        found = plan.lists.count(mixture, self.effort.budget(steep.floor, steep.waterfall))
        floor, (first, second) = flat.weight * found.rate, flat.weight * found.known
        excess = max(1.0, steep.law.tilted(start).per_word(errors)[0] - mean)
        error = dependence.error_term(self._pairing(steep.wordline), excess, self.code.n)
        rate = max(waterfall + floor, SCALE * SMALLEST)
        return FloorCounts(
            rates=rate,
            rates_squared=rate**2,
            error_terms=rate * (plan.error_term + error),
            waterfalls=waterfall,
            waterfalls_squared=waterfall**2,
            floors=floor,
            floors_squared=floor**2,
            known_to_first=float(first),
            known_to_second=float(second),
            classes=Counter({each.key: flat.weight * own for each, own in found.by_class.items()}),
        ).plus(FloorCounts.checking(self._errors(steep.wordline, batch), mean, variance, clump))

    def _waterfall(self, plan: Plan, trials: Trials, pick: _Pick, start: float) -> float:
        deepest = max(DEEPEST, math.log(_NEGLIGIBLE * pick.floor))
        for stage in descent(trials, pick.law, start, 0.0, self.effort.chains, self.effort.moves):
            if not stage.theta:
                mixture = plan.lists.mixture(trials, pick.law, pick.floor)
                return math.exp(stage.log_rate) * mixture.share_left(stage.failing)
            if stage.log_rate < deepest:
                break
        return 0.0

    def _pairing(self, wordline: Wordline) -> float:
        def cuts(law: CellLaw) -> Floats:
            return self._reads.references(law) - self._reads.offset * wordline[DRAWS["offset"]]

        return dependence.coupled_pairing(self._timeline, wordline, 0, cuts)

    def _errors(self, wordline: Wordline, batch: int) -> Floats:
        """The wrong bits of simulated sectors."""
        size = self.setup.batch_words
        pages = range(math.ceil(_CHECKED_SECTORS / size))
        noises = (self.noise(f"check {batch} {page}", size) for page in pages)
        outcomes = (self._reads.simulated(noise, wordline) for noise in noises)
        return np.concatenate([self._reads.alphabet.errors[own].sum(axis=1) for own in outcomes])
