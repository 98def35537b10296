"""Reads at references: given the wordline, cells err independently, each as the cell law says.

`groups` gives the probability that a read fails, exactly. The wordline's offset is integrated by
the trapezoidal rule on a randomly shifted grid, which is unbiased.
"""

import math
from typing import cast

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.base.convergence import Fineness
from flashsim.channels import Readout
from flashsim.channels.law.cell_law import LAW_REACH, CellLaw
from flashsim.codes.sectors.mlc import MLC
from flashsim.codes.sectors.multipermutation import Multipermutation
from flashsim.device.noise import Noise
from flashsim.device.variation import DRAWS, Wordline
from flashsim.estimators.plain import Simulation
from flashsim.estimators.sectors.codewords import ListedWords
from flashsim.estimators.sectors.family import Effort, LawFamily, Outlook
from flashsim.estimators.sectors.groups import Groups, intervals, tails_at
from flashsim.estimators.sectors.wordlines import SMALLEST, offset_draws

_UNSEEN = LAW_REACH / 100  # Still ten times what lies beyond the ends of the law's lines.


class ReadAtReferences(LawFamily):
    """The family of `mlc`, and of shared ranks under one row of `retry`. Its units are cells."""

    def __init__(self, simulation: Simulation, effort: Effort) -> None:
        super().__init__(simulation, effort)
        code = cast(MLC | Multipermutation, simulation.code)
        self.units, self.limit, self.events = code.n, code.t, code.t + 1
        cases = len(self._offsets(None)) * 4 ** len(self.axes)  # A pilot tries many wordlines.
        listed = ListedWords.if_affordable(code, cases) if isinstance(code, MLC) else None
        self.cells, self.lists_words = listed or Groups(code), listed is not None
        self.clump = self.cells.most_bits
        self._best: tuple[object, dict[int, Floats]] = None, {}

    @classmethod
    def suits(cls, simulation: Simulation) -> bool:
        return bool(simulation.flash and simulation.flash.chip.uses_references)

    def boundary_volts(self, law: CellLaw, read: int, wordline: Wordline) -> Floats:
        link = self.link
        offset = link.chip.variation.offset * wordline[DRAWS["offset"]] * (not link.is_tracked)
        return np.asarray(link.cuts(read, law, link.references[read])[0] - offset)

    def _offsets(self, seed: int | None) -> Floats:
        if not self.link.chip.variation.offset or self.link.is_tracked:
            return np.zeros(1)
        return offset_draws(seed)

    def _masses(self, law: CellLaw, cuts: Floats) -> list[Floats]:
        """Each group's [case, wrong bits], for `cuts[way, case, boundary]`."""
        sensed = self.link.chip.boundaries
        ways = [intervals(*tails_at(law, np.sort(way[:, sensed]))) for way in cuts]
        readings, levels_read = np.mean(ways, axis=0), np.append(0, sensed + 1)
        return [self.cells.masses(group, readings, levels_read) for group in self.cells.groups]

    def at_cuts(self, law: CellLaw, cuts: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """[case]: the failures, their ceilings, and the mean and the variance of the count."""
        masses, widened = self._masses(law, cuts), self._masses(law.widened(), cuts)
        for own in widened:
            own[:, 1:] += _UNSEEN
        means, variances = self.cells.moments(masses)
        return self.cells.failures(masses), self.cells.failures(widened), means, variances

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
        shifts = self.link.chip.variation.offset * offsets[:, None]
        found = Outlook([read], *self.at_cuts(law, cuts[:, None] - shifts), offsets)
        if not self.lists_words or self.link.chip.sensing.read == "fixed":
            return found
        # Equally good references share the errors out differently, and few words do not average it.
        usual, best = found.failures @ found.weights + SMALLEST, law.best_voltages()
        changes = np.zeros((2, len(best)))
        for end, boundary in np.argwhere(moves := law.flat_minima()):
            moved = cuts.copy()
            moved[:, boundary] = best[boundary] + moves[end, boundary]
            rate = self.at_cuts(law, moved[:, None] - shifts)[0] @ found.weights + SMALLEST
            changes[end, boundary] = abs(math.log(rate / usual))
        return found._replace(error_term=float(changes.max(axis=0).sum()))

    def errors(self, words: Ints, readout: Readout, noise: Noise) -> Ints:
        return self.cells.errors(words, readout.readings)
