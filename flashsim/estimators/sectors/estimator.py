"""The sector estimator: conditional Monte Carlo over wordlines.

    rate = E_w[ F(w) ],

where F(w), the probability that a sector on wordline w fails, is computed from the tail of its
error count (`family`), and w is sampled by importance (`wordlines`). Each batch is an independent
replicate of the whole estimate (`counts`). First, a pilot refines every grid that F rests on until
it has converged, on the wordline that causes the most failures.

It assumes that, on one wordline, cells or blocks err independently. `dependence` bounds what is
known to break that, and each replicate checks the model against simulated sectors.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.convergence import Fineness, Grid, refine
from flashsim.channels.law.line_sampling import Detail, measure_laws
from flashsim.channels.law.reads import interpolated
from flashsim.codes.sectors.concatenated import Concatenated
from flashsim.codes.sectors.mlc import MLC
from flashsim.codes.sectors.multipermutation import Multipermutation
from flashsim.device.variation import DRAWS, Wordline
from flashsim.estimators.plain import Simulation
from flashsim.estimators.sectors import dependence, scrubs
from flashsim.estimators.sectors.blocks import Blocks
from flashsim.estimators.sectors.counts import ReplicateCounts
from flashsim.estimators.sectors.family import Family, LawFamily, Outlook
from flashsim.estimators.sectors.levels import Levels
from flashsim.estimators.sectors.ranks import Ranks
from flashsim.estimators.sectors.tails import any_of
from flashsim.estimators.sectors.wordlines import (
    BEYOND_REACH,
    SMALLEST,
    WorstWordlines,
    poisson_mean,
)
from flashsim.modulation import SharedRanks

_FAMILIES = {Concatenated: Blocks, Multipermutation: Ranks, MLC: Levels}

_FEWEST_SECTORS = 64  # For a replicate's check. Twelve then show a variance that is 25% off.
_MOST_CELL_READS = 2**23  # For that check, and again for patterns over scrubs: 0.3 s each.
_LEAST_CONFIRMED = 1e-4  # A plug-in's law may lack a cause that is far rarer than this.
_UNSEEN = 0.05  # In the logarithm. If what a family cannot see could add more, it has only a bound.
_PILOT_ERROR = 1.0  # In the logarithm. A pilot that is further off is run again, on finer grids.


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

    def run(self, batch: int, words: int) -> ReplicateCounts:
        noise = self.noise(f"sectors {batch}", words)
        counts = ReplicateCounts(replicates=1).plus(self.judge(self.sample(noise), noise).counts())
        if self._joins_cells:
            return counts.plus(ReplicateCounts(dependent_replicates=1))
        if grids := self._plan.unconverged:
            return counts.plus(ReplicateCounts(**dict.fromkeys(map(counts.counter_of, grids), 1)))
        return counts.plus(self._replicate(batch, noise.stream("replicate")))

    @functools.cached_property
    def family(self) -> Family:
        kind = next(family for code, family in _FAMILIES.items() if isinstance(self.code, code))
        made: Family = kind(self, self.code)
        return made

    @functools.cached_property
    def _joins_cells(self) -> bool:
        return dependence.plugins_join_cells(self.family.link.timeline)

    @functools.cached_property
    def _plan(self) -> _Plan:
        coarse = dict.fromkeys(self.family.grids, 0)
        plan, pilot_error = self._plan_from(coarse)
        if pilot_error > _PILOT_ERROR and not plan.unconverged:
            plan, _ = self._plan_from({grid: k - 1 for grid, k in plan.fineness.items()})
        return plan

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

        found = refine(log_rate, family.grids)
        error = sum(term for grid, term in found.error_terms.items() if grid is not Grid.CELLS)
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
        failures = interpolated(outlook.failures[:, [offset]], outlook.reads)[:, 0]
        place = int(np.argmax(outlook.means[:, offset]))
        mean, variance = outlook.means[place, offset], outlook.variances[place, offset]
        rests_on_plugin = family.link.chip.plugins and isinstance(family, LawFamily)
        if rests_on_plugin and mean < _LEAST_CONFIRMED * family.units:
            return ReplicateCounts(dependent_replicates=1)

        counts, erred = self._simulated_sectors(wordline, batch, outlook.reads[place])
        excess = max(1.0, family.events - poisson_mean(family.events, float(failures.max())))
        pairing = self._pairing(wordline, erred, outlook.reads[place])
        error = (
            plan.error_term + outlook.error_term + pairing * excess * (excess - 1) / family.units
        )
        log_ceiling, bias = self._log_ceiling(outlook, log_weight), outlook.sample_bias
        is_bounded = log_ceiling - log_rate > _UNSEEN
        if not is_bounded:
            correction, doubt, own_bias = self._lasting_errors(failures, wordline, batch, rng)
            log_rate, error, bias = log_rate + correction, error + doubt, bias + own_bias
        return ReplicateCounts(
            log_rates=log_rate,
            log_rates_squared=log_rate**2,
            error_terms=error,
            sample_biases=bias,
            log_ceilings=log_ceiling,
            bounded_replicates=int(is_bounded),
        ).plus(_check(family, counts, mean, variance))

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
                for page in range(min(math.ceil(_FEWEST_SECTORS / size), self._most_pages))
            ]
        )
        return errors.sum(axis=1), errors > 0

    def _pairing(self, wordline: Wordline, erred: Mask, read: int) -> float:
        """A bound on how far pairs of units are from erring independently, summed for one unit."""
        link = self.family.link
        pairing = dependence.unevenness(link.timeline, erred) / 2
        is_balanced = isinstance(self.modulation, SharedRanks)
        direct, diagonal = dependence.coupling_ratios(link.timeline)
        if diagonal or (direct and is_balanced):
            unshifted = {**wordline, DRAWS["offset"]: 0}
            (law,) = measure_laws(link.timeline, Detail(64, 2, 12), unshifted, [read])
            cuts = law.best_voltages()
            if self.modulation.uses_references:
                offset = link.chip.variation.offset * wordline[DRAWS["offset"]]
                cuts = link.cuts(read, law, link.references[read])[0] - offset * (
                    not link.is_tracked
                )
            coupled, balanced = dependence.neighbour_pairings(link.timeline, law, cuts)
            pairing += coupled + balanced * is_balanced
        return pairing

    @functools.cached_property
    def _fault_boosts(self) -> dict[str, float] | None:
        """None if no cell that erred before a scrub is likelier to err after it."""
        timeline = self.family.link.timeline
        return dependence.fault_boosts(timeline) if dependence.has_lasting_flaws(timeline) else None

    def _patterns(self, wordline: Wordline, batch: int, read: int) -> scrubs.Patterns:
        family, weights, found = self.family, [], 0
        parts: list[sparse.csr_array] = []
        while len(parts) < self._most_pages and found < 10 * scrubs.FEW_PATTERNS:
            noise = family.pinned(wordline, f"patterns {batch} {len(parts)}", self._fault_boosts)
            errors = family.simulated_page(noise).reshape(family.reads, -1)
            erred = errors.any(axis=0)
            parts.append(sparse.csr_array(errors[:, erred].T))
            weights.append(noise.weights.reshape(errors.shape[1], -1).prod(axis=1)[erred])
            found += int(np.count_nonzero(errors[read]))
        sectors = len(parts) * self.setup.batch_words
        return scrubs.Patterns(sparse.vstack(parts, "csr"), np.concatenate(weights) / sectors)

    def _lasting_errors(
        self, failures: Floats, wordline: Wordline, batch: int, rng: np.random.Generator
    ) -> tuple[float, float, float]:
        """What to add to the logarithm of a rate that takes reads to fail independently; the error
        term of that; and its sample bias.
        """
        independent = float(any_of(failures))
        if failures.max() >= 0.995 * independent or self._fault_boosts is None:
            return 0.0, 0.0, 0.0
        lowest = math.log(failures.max() / independent)  # The worst read alone.
        patterns = self._patterns(wordline, batch, int(failures.argmax()))
        found = scrubs.log_corrections(failures, patterns, self.family.limit, rng)
        if found is None:
            return lowest / 2, -lowest / 2, 0.0
        whole, half = np.maximum(np.add(found, math.log(failures.sum() / independent)), lowest)
        return float(whole), 0.0, float(half - whole)


def _check(family: Family, errors: Ints, mean: float, variance: float) -> ReplicateCounts:
    """The error counts of simulated sectors, beside the model's."""
    sectors, counts = len(errors), np.minimum(errors, family.most_counted)
    variance = max(variance, 0.0)
    # The fourth cumulant is at most this. The last term allows for a clump where few are expected.
    cumulant = variance * family.clump**2 + family.clump**4 / 4 / sectors
    return ReplicateCounts(
        errors_seen=float(counts.sum()),
        errors_expected=float(sectors * mean),
        errors_variance=float(sectors * variance),
        scatter_seen=float(sectors * counts.var(ddof=1)),
        scatter_expected=float(sectors * variance),
        scatter_variance=float(sectors * (2 * variance**2 + cumulant)),
    )
