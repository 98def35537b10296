"""`mlc`: given the wordline, cells err independently, each as the cell law says.

With q_b the probability that a cell has b wrong bits, a read fails with the probability of more
than t in the power (sum_b q_b x^b)^n, which `tails` gives exactly. It assumes that a cell's level
is uniform and independent of the others', as under a BCH code whose dual distance is large. The
offset is integrated by the trapezoidal rule on a randomly shifted grid, which is unbiased.
"""

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.base.convergence import Fineness
from flashsim.channels import Readout
from flashsim.channels.law.cell_law import LAW_REACH, CellLaw
from flashsim.codes.sectors.mlc import MLC
from flashsim.device.noise import Noise
from flashsim.estimators.plain import Simulation
from flashsim.estimators.sectors.family import LawFamily, Outlook, label_distances
from flashsim.estimators.sectors.tails import moments, sum_tails
from flashsim.estimators.sectors.wordlines import REACH

_UNSEEN = LAW_REACH / 100  # Still ten times what lies beyond the ends of the law's lines.
_OFFSET_STEP = 0.025  # In standard deviations. Even at a cliff, a replicate then errs by under 15%.


def _readings(law: CellLaw, cuts: Floats) -> Floats:
    """[level, offset, level read] for `cuts[offset, boundary]`, each from the nearer tail."""
    ends = np.pad(cuts, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
    below, above = law.below(ends), law.above(ends)
    is_low = below[..., 1:] < above[..., :-1]
    return np.asarray(np.maximum(0, np.where(is_low, np.diff(below), -np.diff(above))))


class Levels(LawFamily):
    """The family of `mlc`. Its units are cells."""

    def __init__(self, simulation: Simulation, code: MLC) -> None:
        super().__init__(simulation)
        self.units, self.limit, self.events = code.n, code.t, code.t + 1
        self._width: int = int(code.label_widths[0])
        self.clump = self._width
        self._whole, spare = divmod(int(code.protected_bits), self._width)
        values = np.arange(2**self._width)
        # The BCH word may end inside a cell.
        self._distances = label_distances(values), label_distances(values, self._width - spare)
        # Zeros fill the rest of that cell's label, so it takes only some of the levels.
        is_used = (values ^ values >> 1) % 2 ** (self._width - spare) == 0
        self._level_shares = np.ones(len(values)) / len(values), is_used / is_used.sum()
        self._best: tuple[object, dict[int, Floats]] = None, {}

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
            np.einsum("l,lor,lrb->ob", shares, readings, np.eye(self._width + 1)[distances])
            for shares, distances in zip(self._level_shares, self._distances, strict=True)
        ]

    def _tails(self, whole: Floats, last: Floats) -> Floats:
        tails = np.zeros(len(whole))
        for bits in np.flatnonzero(last.any(axis=0)):
            tails += last[:, bits] * sum_tails(whole, self._whole, self.limit - int(bits))
        return tails

    def _references(self, law: CellLaw, read: int, fineness: Fineness, seed: int | None) -> Floats:
        """The `best` ones rest on the same grids and sample as the rest, so their error is measured
        too. It matters: on a bad wordline, the errors change with them in the first order.
        """
        chip = self.link.chip
        # Tracked ones are those of a typical wordline, which `cuts` moves to this law's best.
        if chip.sensing.read == "fixed" or (self.link.is_tracked and self.axes):
            return self.link.references[read]
        if self.link.is_tracked or not chip.variation.is_on:
            return law.best_references()
        if self._best[0] != (fineness, seed):
            laws = self.laws({}, fineness, seed)
            self._best = (dict(fineness), seed), {r: each.best_references() for r, each in laws}
        return self._best[1][read]

    def at_read(self, law: CellLaw, read: int, fineness: Fineness, seed: int | None) -> Outlook:
        offsets = self._offsets(seed)
        references = self._references(law, read, fineness, seed)
        cuts = self.link.cuts(read, law, references)
        whole, last = self._bit_errors(law, cuts, offsets)
        failures, ceilings = (
            self._tails(whole, last),
            self._bit_errors(law.widened(), cuts, offsets),
        )
        ceilings[0][:, 1:] += _UNSEEN
        means, variances = self._whole * np.array(moments(whole)) + moments(last)
        return Outlook([read], failures, self._tails(*ceilings), means, variances, offsets)

    def errors(self, words: Ints, readout: Readout, noise: Noise) -> Ints:
        errors, end = self._distances[0][words, readout.readings], self._whole
        if end < self.units:
            errors[:, end] = self._distances[1][words[:, end], readout.readings[:, end]]
            errors[:, end + 1 :] = 0
        return np.asarray(errors)
