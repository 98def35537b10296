"""`concatenated`: given the wordline, blocks err independently. They are counted on real pages."""

import math

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.channels import Readout
from flashsim.codes.sectors.concatenated import Concatenated
from flashsim.decoders.batch import lending
from flashsim.device.noise import Noise
from flashsim.device.variation import DRAWS
from flashsim.estimators.plain import Simulation
from flashsim.estimators.sectors.family import Family, Outlook, Wordline
from flashsim.estimators.sectors.support import blocks_see_offset
from flashsim.estimators.sectors.tails import moments, sum_tails
from flashsim.estimators.sectors.wordlines import poisson_mean

_GIVEN_UP, _WRONG = 1, 2
_FEWEST_ERRORS = 20
_WANTED_ERROR = 0.25  # In the logarithm of one replicate.
_MOST_UNSEEN = 0.5
_MOST_CELLS = 2**23
_MOST_PILOT_CELLS = 2**21
_HOPELESS = -100.0  # The logarithm of a chance of failure that no counting needs to sharpen.


class Blocks(Family):
    clump = _WRONG
    rests_on_law = False

    def __init__(self, simulation: Simulation, code: Concatenated) -> None:
        super().__init__(simulation)
        self._code = code
        self.units, self.limit, self.events = code.blocks, 2 * code.t, code.t + 1

    @property
    def axes(self) -> list[str]:
        chip = self.link.chip
        sees_offset = chip.variation.offset and blocks_see_offset(self._code, chip.sensing)
        return super().axes + [DRAWS["offset"]] * bool(sees_offset)

    def coupled_share(self) -> float:
        """Two blocks meet at one cell each, and an error involves about two of a block's cells."""
        return min(1.0, (2 * self.units / self._code.n) ** 2)

    def errors(self, words: Ints, readout: Readout, noise: Noise) -> Ints:
        split = self._code.modulation.split
        voltages = None if readout.voltages is None else split(readout.voltages)
        with lending(
            rng=lambda: noise.stream("decoder"), law=lambda: self.simulation._law(readout)
        ):
            found, accepted = self._code.inner_coder.decode(split(readout.readings), voltages)
        is_wrong = (found != split(words)).any(axis=1)
        return np.where(accepted, _WRONG * is_wrong, _GIVEN_UP).reshape(len(words), -1)

    def _tails(self, chances: Floats) -> Floats:
        return sum_tails(chances, self.units, self.limit)[:, None]

    def _is_enough(self, counts: Floats) -> bool:
        worst = float(self._tails(counts / counts[0].sum()).max())
        excess = max(1.0, self.events - poisson_mean(self.events, worst))
        errors = counts[:, 1:].sum(axis=1).max()
        return bool(errors > max(10 * _FEWEST_ERRORS, (excess / _WANTED_ERROR) ** 2))

    def _count(self, wordline: Wordline, seed: int | None) -> Floats:
        """[read, kind of block]. A pilot meets the same noise everywhere, to guess smoothly."""
        size, reads = self.simulation.setup.batch_words, len(self.link.read_times)
        budget = _MOST_PILOT_CELLS if seed is None else _MOST_CELLS * math.sqrt(reads)
        counts = np.zeros((reads, 3))
        for page in range(math.ceil(budget / (size * self._code.n * reads))):
            errors = self.real_page(wordline, f"blocks {seed} {page}", size)
            counts += [np.bincount(read.ravel(), minlength=3) for read in errors]
            if self._is_enough(counts) or (seed is None and self._is_remote(counts, wordline)):
                break
        return counts[self.first_read(seed) :]

    def _is_remote(self, counts: Floats, wordline: Wordline) -> bool:
        rarity = sum(z * z for z in wordline.values()) / 2
        return math.log(self._tails(_at_most(counts)).max() + 1e-300) - rarity < _HOPELESS

    def outlook(self, wordline: Wordline, seed: int | None) -> Outlook:
        counts = self._count(wordline, seed)
        errors = float(counts[:, 1:].sum(axis=1).max())
        chances = counts / counts[0].sum()
        means, variances = (self.units * values[:, None] for values in moments(chances))
        if errors < _FEWEST_ERRORS:
            # Half a block keeps the logarithm finite.
            guess = self._tails((counts + np.array([0, 0, 0.5])) / counts[0].sum())
            return Outlook(guess, means, variances, ceilings=self._tails(_at_most(counts)))
        # Wrong blocks count double, so a few that were never seen could outweigh those given up on.
        failures = self._tails(chances)
        unseen = self._tails(chances + (counts == 0) * np.array([0, 0, 1]) / counts[0].sum())
        allowance = math.log((unseen.sum() + 1e-300) / (failures.sum() + 1e-300))
        if allowance > _MOST_UNSEEN:
            return Outlook(failures, means, variances, ceilings=self._tails(_at_most(counts)))
        return Outlook(failures, means, variances, unit_error=1 / errors, allowance=allowance)


def _at_most(counts: Floats) -> Floats:
    """Chances that the counts are unlikely to have fallen short of."""
    return np.asarray((counts + 2 * np.sqrt(counts) + 3) / counts[0].sum())
