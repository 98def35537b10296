"""`mlc`: given the wordline, cells err independently, each as the cell law says."""

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.channels import Readout
from flashsim.channels.law import CellLaw
from flashsim.codes.sectors.mlc import MLC
from flashsim.device.noise import Noise
from flashsim.estimators.plain import Simulation
from flashsim.estimators.sectors.family import (
    LAW_REACH,
    LAW_TRUSTED,
    Family,
    Outlook,
    Wordline,
    label_distances,
    law_error,
)
from flashsim.estimators.sectors.tails import any_of, moments, sum_tails
from flashsim.estimators.sectors.wordlines import REACH

_OFFSET_STEP = 0.025


def _readings(law: CellLaw, cuts: Floats) -> Floats:
    """[level, offset, level read] for `cuts[offset, boundary]`, each from the nearer tail."""
    ends = np.pad(cuts, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
    below, above = law.below(ends), law.above(ends)
    is_low = below[..., 1:] < above[..., :-1]
    return np.asarray(np.maximum(0, np.where(is_low, np.diff(below), -np.diff(above))))


class Levels(Family):
    def __init__(self, simulation: Simulation, code: MLC) -> None:
        super().__init__(simulation)
        self.units, self.limit, self.events = code.n, code.t, code.t + 1
        self._width: int = int(code.label_widths[0])
        self.clump = self._width
        self._whole, spare = divmod(int(code.protected_bits), self._width)
        values = np.arange(2**self._width)
        # The BCH word may end inside a cell.
        self._distances = label_distances(values), label_distances(values, self._width - spare)

    def _offsets(self, seed: int | None) -> Floats:
        if not self.link.chip.variation.offset or self.link.is_tracked:
            return np.zeros(1)
        jitter = Noise("offsets", (0, 0)).stream(str(seed)).random()
        return np.arange(-REACH, REACH, _OFFSET_STEP) + _OFFSET_STEP * jitter

    def _bit_errors(self, law: CellLaw, cuts: Floats, offsets: Floats) -> list[Floats]:
        """[offset, wrong bits], for a whole cell and for the one in which the BCH word ends."""
        shifts = self.link.chip.variation.offset * offsets[:, None]
        readings = np.mean([_readings(law, way - shifts) for way in cuts], axis=0)
        return [
            np.einsum("lor,lrb->ob", readings, np.eye(self._width + 1)[distances]) / len(readings)
            for distances in self._distances
        ]

    def _tails(self, whole: Floats, last: Floats) -> Floats:
        tails = np.zeros(len(whole))
        for bits in np.flatnonzero(last.any(axis=0)):
            tails += last[:, bits] * sum_tails(whole, self._whole, self.limit - int(bits))
        return tails

    def outlook(self, wordline: Wordline, seed: int | None) -> Outlook:
        offsets = self._offsets(seed)
        weights = np.exp(-(offsets**2) / 2)
        weights /= weights.sum()
        reads = [
            self._bit_errors(law, self.link.cuts(number, wordline), offsets)
            for number, law in enumerate(self.laws(wordline, seed), self.first_read(seed))
        ]
        failures = np.array([self._tails(*read) for read in reads])
        whole, last = (np.array(moments(np.array(cells))) for cells in zip(*reads, strict=True))
        means, variances = self._whole * whole + last
        chance = float(whole[0, :, np.argmax(weights * any_of(failures))].max())
        ceilings = None
        if chance < LAW_TRUSTED:
            unknown = LAW_REACH * (np.arange(self._width + 1) > 0)
            ceilings = np.array([self._tails(cell + unknown, end) for cell, end in reads])
        # Zeros fill the cell in which the BCH word ends, so its levels are not equally likely.
        allowance = self.events / self.units * bool(self._distances[1].any())
        return Outlook(
            failures, means, variances, offsets, weights, ceilings, law_error(chance), allowance
        )

    def errors(self, words: Ints, readout: Readout, noise: Noise) -> Ints:
        errors, end = self._distances[0][words, readout.readings], self._whole
        if end < self.units:
            errors[:, end] = self._distances[1][words[:, end], readout.readings[:, end]]
            errors[:, end + 1 :] = 0
        return np.asarray(errors)
