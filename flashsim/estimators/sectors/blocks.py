"""`concatenated`: given the wordline, blocks err independently. They are counted on real pages.

A read fails if 2 w + e > 2t, for w wrong blocks and e on which the inner decoder declares a
failure. Putting counted shares into the multinomial tail would overstate it. So the tail is that of
drawing a sector's blocks from the counted ones without replacement, the multivariate hypergeometric
law, which is exactly unbiased. If a failure takes k errors more than usual, and K were counted, its
relative variance is about exp(k^2 / K) - 1.

The outer code ties the blocks' words together, which `codewords` bounds. An inner decoder may tie
their errors, as `soft` does by pooling a wordline's estimate; the check on real sectors tests that.
"""

import math
from typing import cast

import numpy as np
from scipy import special

from flashsim.base.arrays import Floats, Ints
from flashsim.base.convergence import Fineness
from flashsim.channels import Readout
from flashsim.codes.sectors.concatenated import Concatenated
from flashsim.decoders.observation import Observation
from flashsim.device.noise import Noise
from flashsim.device.variation import DRAWS, Wordline
from flashsim.estimators.plain import Simulation
from flashsim.estimators.sectors.family import Effort, Family, Outlook
from flashsim.estimators.sectors.tails import capped_power, moments
from flashsim.estimators.sectors.wordlines import poisson_mean
from flashsim.plugins.checks.coder import Coder

_ERASED, _WRONG = 1, 2  # What a block adds to the count.
_FEWEST_ERRORS = 20  # With fewer, the logarithm of a count is far from normal.
_WANTED_ERROR = 0.25  # In the logarithm of one replicate. Twelve then give a `precision` of 0.2.
_MOST_VARIANCE = (
    2.5  # Of its logarithm. Beyond it, 100 replicates would not show their own scatter.
)
_MOST_UNSEEN = 0.5  # In the logarithm: beyond it, what was never seen could double the rate.
_HOPELESS = -100.0  # The logarithm of a failure rate that no counting needs to sharpen.


class Blocks(Family):
    """The family of `concatenated`. Its units are blocks."""

    clump = _WRONG
    has_word_patterns = True

    def __init__(self, simulation: Simulation, effort: Effort) -> None:
        super().__init__(simulation, effort)
        code = cast(Concatenated, simulation.code)
        self._code, self._inner = code, cast(Coder, code.inner_coder)
        self.units, self.limit, self.events = code.blocks, 2 * code.t, code.t + 1

    @classmethod
    def suits(cls, simulation: Simulation) -> bool:
        return isinstance(simulation.code, Concatenated)

    @property
    def axes(self) -> list[str]:
        chip = self.link.chip
        # It cancels only where the inner decoder is known to use nothing but an analogue order.
        cancels = self._inner.sees_only_order and not chip.sensing.is_binned
        return super().axes + [DRAWS["offset"]] * bool(chip.variation.offset and not cancels)

    @property
    def values(self) -> float:
        """Uncoded rankings err alike, as long as the places in a word do."""
        inner = self._inner
        is_even = inner.is_trusted and inner.code.size == inner.code.modulation.word_count()
        return 1 if is_even and not self.places_differ else min(inner.code.size, 2**1000)

    def errors(self, words: Ints, readout: Readout, noise: Noise) -> Ints:
        split = self._code.modulation.split
        voltages = None if readout.voltages is None else split(readout.voltages)
        seen = Observation(
            split(readout.readings), voltages, lambda: self.simulation.law(readout.number)
        )
        found, accepted, _ = self._inner.decode_observed(seen, lambda: noise.stream("decoder"))
        is_wrong = (found != split(words)).any(axis=1)
        return np.where(accepted, _WRONG * is_wrong, _ERASED).reshape(len(words), -1)

    def _tails(self, counts: Floats, total: float | None = None) -> Floats:
        """[read, 1], from `counts[read, kind of block]`."""
        shares = counts / (total or counts[0].sum())
        return capped_power(shares, self.units, self.limit)[:, -1:]

    def _ceilings(self, counts: Floats) -> Floats:
        """From means that the counts are unlikely to have fallen short of."""
        return self._tails(counts + 2 * np.sqrt(counts) + 3, counts[0].sum())

    def unbiased_tail(self, counts: Floats) -> float:
        """From `counts[kind of block]` at one read."""

        def log_ways(total: float, chosen: Floats | Ints | int) -> Floats:
            with np.errstate(invalid="ignore"):
                logs = -np.log1p(total) - special.betaln(total - chosen + 1, chosen + 1)
            return np.where((chosen >= 0) & (chosen <= total), logs, -np.inf)

        most = 2 * self.limit + 60  # Where fewer than half the sectors fail, none has more.
        erased, wrong = np.ogrid[: int(min(most, counts[1])) + 1, : int(min(most, counts[2])) + 1]
        logs = log_ways(counts[1], erased) + log_ways(counts[2], wrong)
        logs += log_ways(counts[0], self.units - erased - wrong) - log_ways(
            counts.sum(), self.units
        )
        masses, fails = np.exp(logs), erased + _WRONG * wrong > self.limit
        return float(
            masses[fails].sum() if masses[~fails].sum() > 0.5 else 1 - masses[~fails].sum()
        )

    def _log_variance(self, counts: Floats) -> float:
        excess = max(1.0, self.events - poisson_mean(self.events, float(self._tails(counts).max())))
        return float(excess**2 / max(1, counts[:, 1:].sum(axis=1).max()))

    def _is_enough(self, counts: Floats) -> bool:
        errors = counts[:, 1:].sum(axis=1).max()
        return errors > 10 * _FEWEST_ERRORS and self._log_variance(counts) < _WANTED_ERROR**2

    def _is_remote(self, counts: Floats, wordline: Wordline) -> bool:
        rarity = sum(z * z for z in wordline.values()) / 2
        return math.log(self._ceilings(counts).max() + 1e-300) - rarity < _HOPELESS

    def _count(self, wordline: Wordline, seed: int | None) -> Floats:
        """[read, kind of block]. A pilot meets one noise everywhere, to guess smoothly."""
        cells = self.simulation.setup.batch_words * self._code.n * self.reads
        # A pilot gets less, as it looks at tens of wordlines.
        budget = self.effort.most_counted_cells * (0.25 if seed is None else math.sqrt(self.reads))
        counts = np.zeros((self.reads, 3))
        for page in range(math.ceil(budget / cells)):
            errors = self.simulated_page(self.pinned(wordline, f"blocks {seed} {page}"))
            counts += [np.bincount(read.ravel(), minlength=3) for read in errors]
            if self._is_enough(counts) or (seed is None and self._is_remote(counts, wordline)):
                break
        return counts

    def outlook(self, wordline: Wordline, fineness: Fineness, seed: int | None) -> Outlook:
        counts, one_wrong = self._count(wordline, seed), np.array([0, 0, 1])
        means, variances = self.units * np.array(moments(counts / counts[0].sum()))[..., None]
        is_scant = counts[:, 1:].sum(axis=1).max() < _FEWEST_ERRORS
        guess = self._tails(counts + is_scant * one_wrong / 2)  # That keeps its logarithm finite.
        bounded = Outlook(list(range(self.reads)), guess, self._ceilings(counts), means, variances)
        # Wrong blocks count double, so a few that were never seen could outweigh the erased ones.
        with_unseen = self._tails(counts + (counts == 0) * one_wrong)
        unseen = math.log((with_unseen.sum() + 1e-300) / (guess.sum() + 1e-300))
        variance = self._log_variance(counts)
        if seed is None or is_scant or unseen > _MOST_UNSEEN or variance > _MOST_VARIANCE:
            return bounded
        failures = np.array([[self.unbiased_tail(read)] for read in counts])
        # Reads that fail about as often as the worst average its noise out.
        variance = math.expm1(variance) * float(guess.max() / max(guess.sum(), 1e-300))
        return bounded._replace(
            failures=failures, ceilings=failures, error_term=unseen, variance=variance
        )
