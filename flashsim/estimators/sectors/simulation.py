"""The sector estimator: conditional Monte Carlo over wordlines.

    rate = E_w[ F(w) ],

where F(w), the probability that a sector on wordline w fails, is computed from the tail of its
error count (`family`), and w is sampled by importance (`wordlines`). Each batch is an independent
replicate of the whole estimate (`counts`). First, a pilot refines every grid that F rests on until
it has converged, on the wordline that causes the most failures.

It assumes that, on one wordline, cells or blocks err independently. `dependence` and
`codewords` bound what is known to break that, and each replicate checks the model against
simulated sectors.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.convergence import Fineness, Grid, refine
from flashsim.channels.law.reads import interpolated
from flashsim.device.variation import DRAWS, Wordline
from flashsim.estimators.plain import Simulation
from flashsim.estimators.sectors import codewords, dependence, scrubs
from flashsim.estimators.sectors.blocks import Blocks
from flashsim.estimators.sectors.counts import SCALE, ReplicateCounts
from flashsim.estimators.sectors.family import Effort, Family, Outlook
from flashsim.estimators.sectors.levels import ReadAtReferences
from flashsim.estimators.sectors.medians import MedianThresholds
from flashsim.estimators.sectors.ranks import Ranks
from flashsim.estimators.sectors.tails import any_of
from flashsim.estimators.sectors.wordlines import (
    BEYOND_REACH,
    SMALLEST,
    WorstWordlines,
    poisson_mean,
)

_MOST_CELL_READS = 2**23  # For a replicate's check, and again for patterns over scrubs: 0.3 s each.
_PILOT_ERROR = 1.0  # In the logarithm. A pilot that is further off is run again, on finer grids.
_MOST_PILOTS = 4  # By then the grids are 8 times finer, and the pilot is far slower.


class _Plan(NamedTuple):
    """What the pilot has found."""

    wordlines: WorstWordlines
    fineness: Fineness
    error_term: float  # Of all the grids.
    unconverged: list[Grid]


class SectorSimulation(Simulation):
    """Every worker runs the same pilot, so a batch depends on its number alone. Its words are
    plain ones, which give the raw error rates and a check.
    """

    is_precise = True
    effort = Effort()
    families: tuple[type[Family], ...] = (Blocks, MedianThresholds, ReadAtReferences, Ranks)
    """The first that suits a row is used."""

    def run(self, batch: int, words: int) -> ReplicateCounts:
        noise = self.noise(f"sectors {batch}", words)
        counts = ReplicateCounts(replicates=1).plus(self.plain_counts(noise, words))
        if self._joins_cells:
            return counts.plus(ReplicateCounts(dependent_replicates=1))
        if grids := self._plan.unconverged:
            return counts.plus(ReplicateCounts.unconverged(grids))
        return counts.plus(self._replicate(batch, noise.stream("replicate")))

    @functools.cached_property
    def family(self) -> Family:
        return next(kind for kind in self.families if kind.suits(self))(self, self.effort)

    @functools.cached_property
    def _joins_cells(self) -> bool:
        return dependence.plugins_join_cells(self.family.link.timeline)

    @functools.cached_property
    def _law_needs_confirming(self) -> bool:
        timeline = self.family.link.timeline
        return self.family.rests_on_law and not dependence.plugins_are_linear(timeline)

    @functools.cached_property
    def _plan(self) -> _Plan:
        pilot = dict.fromkeys(self.family.grids, 0)
        for _ in range(_MOST_PILOTS):
            plan, pilot_error = self._plan_from(pilot)
            if pilot_error < _PILOT_ERROR or plan.unconverged:
                return plan
            # A coarse law can show failures where there are none, and hide those that there are.
            grids = self.family.grids
            pilot = {
                g: min(max(k + 1, plan.fineness[g] - 1), grids[g].finest) for g, k in pilot.items()
            }
        return plan._replace(unconverged=[Grid.WORDLINES])

    def _plan_from(self, pilot: Fineness) -> tuple[_Plan, float]:
        """With how far a pilot of this fineness was off, where that could mislead it."""
        family = self.family

        def look(wordline: Wordline) -> tuple[float, float]:
            outlook = family.outlook(wordline, pilot, None)
            load = outlook.means.max(axis=0) @ outlook.weights / (family.limit + 1)
            return float(outlook.shares(outlook.failures).sum()), float(load)

        wordlines = WorstWordlines(family.axes, family.events, look)
        unconverged = [Grid.WORDLINES] * (not wordlines.has_converged)
        if not family.grids:
            return _Plan(wordlines, {}, 0.0, unconverged), 0.0
        worst, log_weight = wordlines.pick(None)

        def log_rate(fineness: Fineness, seed: int | None = 1) -> float:
            return self._log_ceiling(family.outlook(worst, fineness, seed), log_weight)

        start = {grid: max(1, k) for grid, k in pilot.items()}
        found = refine(log_rate, family.grids, start, reseeded=log_rate)
        error = sum(found.error_terms.values())
        plan = _Plan(wordlines, found.fineness, error, unconverged + found.unconverged)
        return plan, abs(log_rate(pilot, None) - found.value) if family.axes else 0.0

    def _log_ceiling(self, outlook: Outlook, log_weight: float) -> float:
        """A bound on the rate, which allows for wordlines beyond reach too."""
        has_draws = self.family.axes or len(outlook.offsets) > 1
        bound = log_weight + math.log(max(outlook.shares(outlook.ceilings).sum(), SMALLEST))
        return float(np.logaddexp(bound, math.log(BEYOND_REACH if has_draws else SMALLEST)))

    def _replicate(self, batch: int, rng: np.random.Generator) -> ReplicateCounts:
        family, plan = self.family, self._plan
        wordline, log_weight = plan.wordlines.pick(rng)
        outlook = family.outlook(wordline, plan.fineness, int(rng.integers(2, 2**62)))
        shares = np.maximum(outlook.shares(outlook.failures), SMALLEST * outlook.weights)
        log_rate = log_weight + math.log(shares.sum())
        offset = int(rng.choice(len(shares), p=shares / shares.sum()))
        if len(shares) > 1:
            wordline = {**wordline, DRAWS["offset"]: float(outlook.offsets[offset])}
        place = int(np.argmax(outlook.means[:, offset]))
        mean, variance = outlook.means[place, offset], outlook.variances[place, offset]
        if self._law_needs_confirming and mean < dependence.LEAST_CONFIRMED * family.units:
            return ReplicateCounts(dependent_replicates=1)

        counts, erred = self._simulated_sectors(wordline, batch, outlook.reads[place])
        excess = max(
            1.0, family.events - poisson_mean(family.events, outlook.failures[:, offset].max())
        )
        pairing = self._pairing(wordline, erred, outlook.reads[place])
        error = plan.error_term + outlook.error_term
        error += dependence.error_term(pairing, excess, family.units)
        ceiling = SCALE * math.exp(self._log_ceiling(outlook, log_weight))
        rate, bias = SCALE * math.exp(max(log_rate, math.log(SMALLEST))), 0.0
        if (
            ceiling < 2 * rate
        ):  # Otherwise it is no more than a bound, which scrubs could only lower.
            correction, doubt, bias = self._lasting_errors(outlook, offset, wordline, batch)
            rate, ceiling = (value * math.exp(correction) for value in (rate, ceiling))
            error += doubt + self._same_word(excess, outlook.failures[:, offset], outlook.reads)
        few, counted = 0.0, np.minimum(counts, family.most_counted)
        if not family.lists_words and self.code.t:
            most = min(1.0, ceiling / SCALE)
            few = codewords.few_words_term(self.code.bits, family.values, family.limit + 1, most)
        return ReplicateCounts(
            rates=rate,
            rates_squared=rate**2,
            ceilings=ceiling,
            error_terms=rate * (error + few),
            few_words_terms=rate * few,
            sample_biases=rate * bias,
            known_variances=rate * outlook.variance,
        ).plus(ReplicateCounts.checking(counted, mean, variance, family.clump))

    def _same_word(self, excess: float, failures: Floats, reads: list[int]) -> float:
        """The error term of that. The patterns of blocks measure it instead."""
        family = self.family
        if family.reads == 1 or family.has_word_patterns:
            return 0.0
        rate = float(any_of(interpolated(failures[:, None], reads)[:, 0]))
        term = codewords.same_word_term(self.code.bits, family.values, family.units, excess, rate)
        return min(term, math.log(family.reads))

    @property
    def _most_pages(self) -> int:
        return max(
            1, _MOST_CELL_READS // (self.setup.batch_words * self.setup.n * self.family.reads)
        )

    def _simulated_sectors(self, wordline: Wordline, batch: int, read: int) -> tuple[Ints, Mask]:
        """At one read: the error count of each sector, and which units [sector, unit] erred."""
        family, size = self.family, self.setup.batch_words
        errors = np.vstack(
            [
                family.simulated_page(family.pinned(wordline, f"check {batch} {page}"))[read].copy()
                for page in range(
                    min(math.ceil(self.effort.checked_sectors / size), self._most_pages)
                )
            ]
        )
        return errors.sum(axis=1), errors > 0

    def _pairing(self, wordline: Wordline, erred: Mask, read: int) -> float:
        """A bound on how far pairs of units are from erring independently, summed for one unit."""
        link, is_uneven = self.family.link, self.family.places_differ
        pairing = dependence.unevenness(link.timeline, erred) / 2 if is_uneven else 0.0
        cuts = functools.partial(self.family.boundary_volts, read=read, wordline=wordline)
        return pairing + dependence.coupled_pairing(link.timeline, wordline, read, cuts)

    @functools.cached_property
    def _flaws(self) -> tuple[bool, bool, dict[str, float]]:
        timeline = self.family.link.timeline
        faults, traits = dependence.lasting_flaws(timeline)
        traits |= self.family.has_word_patterns and self.family.values > 1
        return faults, traits, dependence.fault_boosts(timeline)

    def _patterns(self, wordline: Wordline, batch: int, read: int) -> scrubs.Sample:
        family, each_weight, found = self.family, [], 0
        parts: list[sparse.csr_array] = []
        while len(parts) < self._most_pages and found < 10 * scrubs.FEW_PATTERNS:
            noise = family.pinned(wordline, f"patterns {batch} {len(parts)}", self._flaws[2])
            errors = family.simulated_page(noise).reshape(family.reads, -1)
            own, erred = noise.weights.reshape(errors.shape[1], -1).prod(axis=1), errors.any(axis=0)
            parts.append(sparse.csr_array(errors[:, erred].T))
            each_weight.append(own[erred])
            found += int(np.count_nonzero(errors[read, own == 1]))
        patterns, weights = sparse.vstack(parts, "csr"), np.concatenate(each_weight)
        rates = weights / len(parts) / self.setup.batch_words
        rows = map(np.flatnonzero, (weights == 1, weights < 1))
        return scrubs.Sample(*(scrubs.Patterns(patterns[each], rates[each]) for each in rows))

    def _lasting_errors(
        self, outlook: Outlook, offset: int, wordline: Wordline, batch: int
    ) -> tuple[float, float, float]:
        """What to add to the logarithm of a rate that takes reads to fail independently; the error
        term of that; and its sample bias.
        """
        failures, means = (
            interpolated(values[:, [offset]], outlook.reads)[:, 0]
            for values in (outlook.failures, outlook.means)
        )
        independent = float(any_of(failures))
        if failures.max() >= 0.995 * independent or not any(self._flaws[:2]):
            return 0.0, 0.0, 0.0
        sample = self._patterns(wordline, batch, int(failures.argmax()))
        rng = self.noise(f"scrubs {batch}", 0).stream("sectors")
        shared, error, bias = scrubs.log_correction(
            failures, means, sample, self._flaws[1], self.family.limit, rng
        )
        # Patterns come as Poisson counts, as if a unit could be drawn twice.
        error += abs(shared) * self.family.events / self.family.units
        # The word fails at least as often as its worst read.
        return (
            math.log(max(math.exp(shared) * failures.sum(), failures.max()) / independent),
            error,
            bias,
        )
