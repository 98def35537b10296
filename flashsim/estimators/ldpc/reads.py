"""From the device to outcomes: the bins of a row's one read, and their true probabilities.

The bins are those that the decoder tells apart, with the likelihoods that it believes. Their
probabilities come from the true cell law of one wordline, which need not be the decoder's.
"""

from typing import cast

import numpy as np
from scipy.interpolate import PchipInterpolator

from flashsim.algebra.ldpc.propagation import Rule
from flashsim.base.arrays import Floats, Ints
from flashsim.base.convergence import Fineness
from flashsim.base.costs import Decoded
from flashsim.channels import Readout
from flashsim.channels.law.accuracy import COARSEST
from flashsim.channels.law.cell_law import CellLaw
from flashsim.channels.law.line_sampling import measure_laws
from flashsim.channels.reading.link import accept
from flashsim.channels.reading.medians import FAR_BELOW, Medians
from flashsim.channels.reading.probe import Bins, hard_bins
from flashsim.codes.sectors.mapping import BitMapping
from flashsim.decoders.belief_propagation import MinSum
from flashsim.device.noise import Noise
from flashsim.device.variation import DRAWS, Wordline
from flashsim.estimators.ldpc.outcomes import Alphabet, Outcomes
from flashsim.estimators.plain import Simulation
from flashsim.estimators.sectors.family import PinnedNoise
from flashsim.estimators.sectors.wordlines import REACH, offset_draws

_OFFSET_NODES = np.linspace(-REACH, REACH, 25)


def _median_thresholds(law: CellLaw, cells: int, rng: np.random.Generator | None) -> Floats:
    """Those of a word with so many `cells` in each rank. The count of cells below a median is a
    sum of binomials, and is drawn as a normal. Given the thresholds, cells are then taken as
    independent, as one cell moves a median by only one place.
    """
    below = np.pad(law.masses.cumsum(axis=1), ((0, 0), (1, 0)))
    every, ranks = below.mean(axis=0), len(below)
    places = (np.arange(ranks) + 0.5) / ranks
    lowest, second = np.interp(places[:2], every, law.edges)
    places += np.interp(lowest - FAR_BELOW * (second - lowest), law.edges, every) * (1 - places)
    if rng:
        variances = np.interp(places, every, np.abs(below * (1 - below)).sum(axis=0)) / cells
        places += np.sqrt(variances) / ranks * rng.standard_normal(ranks)
    return np.convolve(np.interp(places, every, law.edges), [0.5, 0.5], "valid")


class Reads:
    """Those of one setup."""

    def __init__(self, simulation: Simulation, mapping: BitMapping, rule: Rule) -> None:
        assert simulation.flash
        self._simulation, self.link = simulation, simulation.flash
        link = self.link
        self._shifts, self._has_medians = link.reader.bin_shifts, isinstance(link.reader, Medians)
        self.axes = [DRAWS[key] for key, s in link.chip.variation if s and key != "offset"]
        self.offset = link.chip.variation.offset * (not link.is_tracked and not self._has_medians)
        """The spread of the offset that the read does not follow."""
        if tabled := cast(MinSum, simulation.coder.decoder).tabled:
            self._shifts = self._shifts or (0.0,)
            llrs = tabled(self._shifts, float(np.median(np.diff(link.chip.level_volts))))
        else:
            llrs = mapping.llrs(self._table(simulation.law(0)))
        self.alphabet = Alphabet(mapping, llrs, rule)

    def _table(self, believed: CellLaw) -> Floats:
        """[bin, level]: the decoder's log-likelihoods."""
        if self._shifts:
            return believed.around_best(self._shifts).table
        link = self.link
        sensed, ends = link.chip.references[link.chip.boundaries], believed.edges[[0, -1]]
        binned = link.chip.sensing.bin_cuts(sensed, *ends)
        self._reported, self._cuts = binned or (believed.row_cuts, believed.row_cuts)
        padded = np.concatenate([self._cuts[:1] - 0.01, self._cuts, self._cuts[-1:] + 0.01])
        middles = link.chip.digitised((padded[:-1] + padded[1:]) / 2) if binned else None
        return believed.table if middles is None else believed.table[believed.rows(middles)]

    def cell_law(self, wordline: Wordline, fineness: Fineness, seed: int = 0) -> CellLaw:
        detail = COARSEST.finer(fineness)._replace(fault_tails=True, seed=seed)
        return next(measure_laws(self.link.timeline, detail, {**wordline, DRAWS["offset"]: 0}))

    def references(self, law: CellLaw, rng: np.random.Generator | None = None) -> Floats:
        """[boundary], in analogue volts."""
        if self._has_medians:
            return _median_thresholds(law, self.link.modulation.unit.n // len(law.masses), rng)
        if not self._shifts:
            return law.best_voltages()
        return np.asarray(self.link.cuts(0, law, self.link.references[0])[0])

    def _bin_cuts(self, law: CellLaw, rng: np.random.Generator | None) -> Floats:
        link = self.link
        if self._shifts and self._has_medians:
            return np.sort(np.add.outer(self.references(law, rng), self._shifts), None)
        if self._shifts:  # Tracking stretches the shifts too.
            cuts = [link.cuts(0, law, link.references[0] + shift)[0] for shift in self._shifts]
            return np.sort(np.array(cuts)[:, link.chip.boundaries], None)
        if not link.is_tracked:
            return self._cuts
        return np.asarray(link.tracker.unaligned(self._cuts[None], 0, law.best_voltages())[0])

    def outcomes(
        self, law: CellLaw, draw: float, rng: np.random.Generator | None = None
    ) -> Outcomes:
        """On the wordline of this law, with this `draw` of its offset."""
        return self.alphabet.law(law.between(self._bin_cuts(law, rng) - self.offset * draw))

    def by_offset(self, law: CellLaw, seed: int | None = None) -> tuple[Floats, Floats, Floats]:
        """Draws of the offset, their weights, and a word's mean harm at each. The harms only guide
        the sampling, so they are interpolated.
        """
        if not self.offset:
            return np.zeros(1), np.ones(1), np.array([self.outcomes(law, 0).harm + 1e-30])
        logs = np.log([self.outcomes(law, node).harm + 1e-30 for node in _OFFSET_NODES])
        density = np.exp(-((draws := offset_draws(seed)) ** 2) / 2)
        return draws, density / density.sum(), np.exp(PchipInterpolator(_OFFSET_NODES, logs)(draws))

    def simulated(self, noise: Noise, wordline: Wordline) -> Ints:
        """[word, cell]: the outcomes of real sectors, all on this wordline."""
        noise, found = PinnedNoise(noise, wordline, {}), list[Ints]()
        words = self._simulation.sample(noise)

        def decode(read: int, bins: Bins) -> Decoded:
            found.append(bins.places)
            return accept(read, bins)

        def receive(readout: Readout) -> None:
            if readout.bins:
                found.append(readout.bins.places)
            elif not self._shifts and readout.voltages is not None:
                found.append(np.searchsorted(self._reported, readout.voltages))
            elif not readout.attempts:
                found.append(hard_bins(readout.readings, self.link.modulation).places)

        self.link.transmit(words, noise, receive, decode=decode)
        return self.alphabet.outcomes(self.link.cell_levels(words, noise), found[0])
