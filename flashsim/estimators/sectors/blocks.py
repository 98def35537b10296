"""`concatenated`: given the wordline, blocks err independently. They are counted on real pages.

If the inner decoder declares a failure on a share e of the blocks, and returns a share w wrong, a
read fails with the probability of more than 2t in (1 - e - w + e x + w x^2)^blocks. Putting counted
shares into that tail is biased; the jackknife measures the bias, from each half of the count.
"""

import math

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.base.convergence import Fineness
from flashsim.channels import Readout
from flashsim.codes.sectors.concatenated import Concatenated
from flashsim.decoders.batch import lending
from flashsim.device.noise import Noise
from flashsim.device.variation import DRAWS, Wordline
from flashsim.estimators.plain import Simulation
from flashsim.estimators.sectors.family import Family, Outlook
from flashsim.estimators.sectors.tails import any_of, moments, sum_tails
from flashsim.estimators.sectors.wordlines import poisson_mean

_ERASED, _WRONG = 1, 2  # What a block adds to the count.
_FEWEST_ERRORS = 20  # With fewer, the logarithm of a count is far from normal.
_WANTED_ERROR = 0.25  # In the logarithm of one replicate. Twelve then give a `precision` of 0.2.
_MOST_UNSEEN = 0.5  # In the logarithm: beyond it, what was never seen could double the rate.
_MOST_CELLS = 2**23  # For a replicate: under a second's work.
_MOST_PILOT_CELLS = 2**21
_HOPELESS = -100.0  # The logarithm of a failure rate that no counting needs to sharpen.


class Blocks(Family):
    clump = _WRONG

    def __init__(self, simulation: Simulation, code: Concatenated) -> None:
        super().__init__(simulation)
        self._code = code
        self.units, self.limit, self.events = code.blocks, 2 * code.t, code.t + 1

    @property
    def axes(self) -> list[str]:
        chip = self.link.chip
        # It cancels only where the inner decoder is known to use nothing but an analogue order.
        cancels = self._code.inner_coder.sees_only_order and not chip.sensing.is_binned
        return super().axes + [DRAWS["offset"]] * bool(chip.variation.offset and not cancels)

    def errors(self, words: Ints, readout: Readout, noise: Noise) -> Ints:
        split = self._code.modulation.split
        voltages = None if readout.voltages is None else split(readout.voltages)
        with lending(rng=lambda: noise.stream("decoder"), law=lambda: self.simulation.law(readout)):
            found, accepted = self._code.inner_coder.decode(split(readout.readings), voltages)
        is_wrong = (found != split(words)).any(axis=1)
        return np.where(accepted, _WRONG * is_wrong, _ERASED).reshape(len(words), -1)

    def _tails(self, counts: Floats, total: float | None = None) -> Floats:
        """[read, 1], from `counts[read, kind of block]`."""
        shares = counts / (total or counts[0].sum())
        return sum_tails(shares, self.units, self.limit)[:, None]

    def _ceilings(self, counts: Floats) -> Floats:
        """From means that the counts are unlikely to have fallen short of."""
        return self._tails(counts + 2 * np.sqrt(counts) + 3, counts[0].sum())

    def _is_enough(self, counts: Floats) -> bool:
        excess = max(1.0, self.events - poisson_mean(self.events, float(self._tails(counts).max())))
        errors = counts[:, 1:].sum(axis=1).max()
        return bool(errors > max(10 * _FEWEST_ERRORS, (excess / _WANTED_ERROR) ** 2))

    def _is_remote(self, counts: Floats, wordline: Wordline) -> bool:
        rarity = sum(z * z for z in wordline.values()) / 2
        return math.log(self._ceilings(counts).max() + 1e-300) - rarity < _HOPELESS

    def _count(self, wordline: Wordline, seed: int | None) -> Floats:
        """[half, read, kind of block]. A pilot meets one noise everywhere, to guess smoothly."""
        cells = self.simulation.setup.batch_words * self._code.n * self.reads
        budget = _MOST_PILOT_CELLS if seed is None else _MOST_CELLS * math.sqrt(self.reads)
        halves = np.zeros((2, self.reads, 3))
        for page in range(math.ceil(budget / cells)):
            errors = self.simulated_page(self.pinned(wordline, f"blocks {seed} {page}"))
            for half in (0, 1):
                halves[half] += [np.bincount(read.ravel()[half::2], minlength=3) for read in errors]
            counts = halves.sum(axis=0)
            if self._is_enough(counts) or (seed is None and self._is_remote(counts, wordline)):
                break
        return halves

    def outlook(self, wordline: Wordline, fineness: Fineness, seed: int | None) -> Outlook:
        halves, reads = self._count(wordline, seed), list(range(self.reads))
        counts, one_wrong = halves.sum(axis=0), np.array([0, 0, 1])
        means, variances = self.units * np.array(moments(counts / counts[0].sum()))[..., None]
        if counts[:, 1:].sum(axis=1).max() < _FEWEST_ERRORS:
            guess = self._tails(counts + one_wrong / 2)  # Half a block keeps the logarithm finite.
            return Outlook(reads, guess, self._ceilings(counts), means, variances)
        # Wrong blocks count double, so a few that were never seen could outweigh the erased ones.
        failures, unseen = self._tails(counts), self._tails(counts + (counts == 0) * one_wrong)
        whole, with_unseen, *parts = (
            math.log(any_of(tails)[0] + 1e-300)
            for tails in (failures, unseen, *map(self._tails, halves))
        )
        if with_unseen - whole > _MOST_UNSEEN:
            return Outlook(reads, failures, self._ceilings(counts), means, variances)
        found = Outlook(reads, failures, failures, means, variances)
        return found._replace(error_term=with_unseen - whole, sample_bias=sum(parts) / 2 - whole)
