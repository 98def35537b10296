"""The sector estimator. Each batch is an independent replicate of the whole estimate."""

import functools
import math
from typing import NamedTuple

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.codes.sectors.concatenated import Concatenated
from flashsim.codes.sectors.mlc import MLC
from flashsim.codes.sectors.multipermutation import Multipermutation
from flashsim.device.variation import DRAWS
from flashsim.estimators.plain import Simulation
from flashsim.estimators.sectors import dependence, scrubs
from flashsim.estimators.sectors.blocks import Blocks
from flashsim.estimators.sectors.family import Family, Outlook, Wordline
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
from flashsim.store.counts import Counts

_FEWEST_SECTORS = 64
_MOST_CELL_READS = 2**23  # Spent on finding patterns over scrubs.
_QUADRATURE_ERROR = 0.01  # Of the grids over wordlines, offsets and cuts.
_SCRUB_ERROR = 0.1  # As a share of the correction for lasting errors.
_LEAST_CONFIRMED = 1e-4  # A plug-in's law may lack a cause that is far rarer than this.


class _RealSectors(NamedTuple):
    counts: Ints  # [read, sector]
    erred: np.ndarray  # [sector, unit], at the worst read.
    patterns: Ints  # [unit that erred, read].


class SectorSimulation(Simulation):
    """Every worker runs the same pilot, so a batch depends on its number alone. Its words are
    plain ones, which give the raw error rates and a check.
    """

    def run(self, batch: int, words: int) -> Counts:
        noise = self.noise(f"sectors {batch}", words)
        counts = self.judge(self.sample(noise), noise).counts()._replace(replicates=1)
        replicate = None if self._joins_cells else self._replicate(batch, noise.stream("replicate"))
        return counts.plus(Counts(unsteerable_words=words) if replicate is None else replicate)

    @functools.cached_property
    def family(self) -> Family:
        if isinstance(self.code, Concatenated):
            return Blocks(self, self.code)
        if isinstance(self.code, Multipermutation):
            return Ranks(self, self.code)
        assert isinstance(self.code, MLC)
        return Levels(self, self.code)

    @functools.cached_property
    def _joins_cells(self) -> bool:
        return dependence.plugins_join_cells(self.family.link)

    @functools.cached_property
    def _worst(self) -> WorstWordlines:
        family = self.family

        def look(wordline: Wordline) -> tuple[float, float]:
            outlook = family.outlook(wordline, None)
            # The last reads stand for them all.
            repeats = len(family.link.read_times) / len(outlook.failures)
            chances = any_of(outlook.failures.repeat(round(repeats), axis=0))
            load = outlook.means.max(axis=0) @ outlook.weights / (family.limit + 1)
            return float(chances @ outlook.weights), float(load)

        return WorstWordlines(family.axes, family.events, look)

    def _replicate(self, batch: int, rng: np.random.Generator) -> Counts | None:
        family, chip = self.family, self.family.link.chip
        wordline, log_weight = self._worst.pick(rng)
        outlook = family.outlook(wordline, int(rng.integers(1, 2**62)))
        shares = np.maximum(any_of(outlook.failures), SMALLEST) * outlook.weights
        log_rate = log_weight + math.log(shares.sum())
        offset = int(rng.choice(len(shares), p=shares / shares.sum()))
        if len(shares) > 1:
            wordline = {**wordline, DRAWS["offset"]: float(outlook.offsets[offset])}
        failures, means = outlook.failures[:, offset], outlook.means[:, offset]
        read = int(np.argmax(means))
        if chip.plugins and family.rests_on_law and means[read] < _LEAST_CONFIRMED * family.units:
            return None

        real = self._real_sectors(wordline, batch, read)
        excess = max(1.0, family.events - poisson_mean(family.events, float(failures.max())))
        pairing = self._pairing(wordline, real) * excess * (excess - 1) / family.units
        allowance = _QUADRATURE_ERROR + outlook.allowance + excess * outlook.unit_error + pairing
        log_ceiling, is_bounded = self._ceiling(outlook, log_weight, log_rate)
        if not is_bounded:
            correction, doubt = self._lasting_errors(failures, real, rng)
            log_rate, allowance = log_rate + correction, allowance + doubt
        check = _check(family, real.counts[read], means[read], outlook.variances[read, offset])
        return check._replace(
            log_rates=log_rate,
            log_rates_squared=log_rate**2,
            allowances=allowance,
            log_ceilings=log_ceiling,
            bounded_replicates=int(is_bounded),
        )

    def _ceiling(self, outlook: Outlook, log_weight: float, log_rate: float) -> tuple[float, bool]:
        """The logarithm of a bound on the rate, and whether that is all that is known."""
        has_draws = self.family.axes or len(outlook.offsets) > 1
        unknown = math.log(BEYOND_REACH if has_draws else SMALLEST)
        if outlook.ceilings is not None:
            bound = float(any_of(outlook.ceilings) @ outlook.weights)
            log_rate = log_weight + math.log(max(bound, SMALLEST))
        is_bounded = outlook.ceilings is not None or log_rate < unknown + math.log(100)
        return float(np.logaddexp(log_rate, unknown)), is_bounded

    def _real_sectors(self, wordline: Wordline, batch: int, read: int) -> _RealSectors:
        """More of them where scrubs need more patterns."""
        size, reads = self.setup.batch_words, len(self.family.link.read_times)
        counts: list[Ints] = []
        erred, patterns, found = [], [], 0
        while (sectors := len(counts) * size) < _FEWEST_SECTORS or (
            reads > 1
            and found < 10 * scrubs.FEW_PATTERNS
            and sectors * self.setup.n * reads < _MOST_CELL_READS
        ):
            errors = self.family.real_page(wordline, f"check {batch} {sectors}", size)
            counts.append(errors.sum(axis=2))
            erred.append(errors[read] > 0)
            found += int(np.count_nonzero(errors[read]))
            patterns.append(errors[:, errors.any(axis=0)].T)
        return _RealSectors(np.hstack(counts), np.vstack(erred), np.vstack(patterns))

    def _pairing(self, wordline: Wordline, real: _RealSectors) -> float:
        """A bound on how far pairs of units are from erring independently, summed for one unit."""
        family, link = self.family, self.family.link
        pairing = dependence.unevenness(link, real.erred) / 2
        is_balanced = isinstance(self.modulation, SharedRanks)
        direct, diagonal = dependence.coupling_ratios(link)
        if diagonal or (direct and is_balanced):
            law = family.laws({**wordline, DRAWS["offset"]: 0}, None)[-1]
            cuts = law.best_voltages()
            if self.modulation.uses_references:
                offset = link.chip.variation.offset * wordline[DRAWS["offset"]]
                cuts = link.cuts(-1, wordline)[0] - offset
            coupled, balanced = dependence.neighbour_pairings(link, law, cuts)
            pairing += coupled * family.coupled_share() + balanced * is_balanced
        return pairing

    @functools.cached_property
    def _has_lasting_flaws(self) -> bool:
        return dependence.has_lasting_flaws(self.family.link)

    def _lasting_errors(
        self, failures: Floats, real: _RealSectors, rng: np.random.Generator
    ) -> tuple[float, float]:
        """What to add to the logarithm of a rate that takes reads to fail independently, and the
        error in that.
        """
        independent = float(any_of(failures))
        if failures.max() >= 0.995 * independent or not self._has_lasting_flaws:
            return 0.0, 0.0
        lowest = math.log(failures.max() / independent)
        sectors, limit = real.counts.shape[1], self.family.limit
        chance = scrubs.chance_of_any(failures, real.patterns, sectors, limit, rng)
        if chance is None:
            return lowest / 2, -lowest / 2
        correction = max(math.log(chance / independent), lowest)
        return correction, _SCRUB_ERROR * abs(correction)


def _check(family: Family, errors: Ints, mean: float, variance: float) -> Counts:
    """The error counts of real sectors, beside the model's."""
    sectors, counts = len(errors), np.minimum(errors, family.most_counted)
    variance = max(variance, 0.0)
    # The fourth cumulant is at most this. The last term allows for a clump where few are expected.
    cumulant = variance * family.clump**2 + family.clump**4 / 4 / sectors
    return Counts(
        errors_seen=float(counts.sum()),
        errors_expected=float(sectors * mean),
        errors_variance=float(sectors * variance),
        scatter_seen=float(sectors * counts.var(ddof=1)),
        scatter_expected=float(sectors * variance),
        scatter_variance=float(sectors * (2 * variance**2 + cumulant)),
    )
