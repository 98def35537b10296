"""The distribution of a cell's voltage at one read, for each level, as masses on a grid.

Between the grid's edges a tail probability is interpolated in its logarithm, which is exact for an
exponential tail. The best reference at a boundary is the v that minimises
P(V > v | lower level) + P(V < v | upper level): the levels are taken to be equally likely. That
is the definition of `best`; any rate is that of the references which it gives.
"""

import copy
import dataclasses
import functools
import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from flashsim.base.arrays import Floats, Ints, Mask, as_ints, finite_numbers
from flashsim.channels.law.grid import bins_of, convolved
from flashsim.channels.law.orders import order_probabilities, read_positions
from flashsim.channels.timeline import Chip
from flashsim.device.sensing import Sensing
from flashsim.modulation.fixed_levels import places_among

LAW_REACH = 1e-20
"""The law knows no probability below this: 1,000 times what lies beyond the ends of its lines."""

_TINY = 1e-300  # Keeps a logarithm finite.
_LOG_BEYOND_REACH = -50.0  # Just below the logarithm of `LAW_REACH`.
_SHARP_EDGE = 4.0  # A fall in the logarithm over one bin. At its reach, a Gaussian's is below 1.
_POINT_BINS = 4  # On each side. The coarsest law's bins are as wide as two of a decoder's.
_ORDER_BINS = 6  # For each standard deviation. Ties within one then cost under 0.5% of the swaps.


class WordlineEstimator(Protocol):
    """Estimates each word's wordline from the word itself."""

    typical: "CellLaw"
    matters: bool

    def corrected(self, volts: Floats, allowed: Mask) -> Floats: ...


class BinnedLaw(NamedTuple):
    """The law of a read that senses only a few voltages."""

    table: Floats  # [bin, level]: log-likelihoods.
    middles: Floats  # [bin], in volts.
    law: "CellLaw"  # It gives those likelihoods for those voltages.


class CellLaw:
    """`masses[level, bin]` is on an even grid of analogue voltages. Levels count from the lowest.

    Without `has_tails` it is a plain histogram, which knows nothing below about 1e-5.
    A likelihood takes every bin to hold at least `least_mass`.
    """

    def __init__(
        self,
        lowest: float,
        spacing: float,
        masses: Floats,
        chip: Chip,
        least_mass: float,
        has_tails: bool = True,
    ) -> None:
        self.edges: Floats = lowest + spacing * np.arange(masses.shape[1] + 1)
        self.masses = masses
        self.has_tails = has_tails
        self.ranks_depend = not chip.writer.leaves_cells_independent
        """Whether each rank is placed above the one below, which no law of one cell can show."""
        self._chip = chip
        self._least_mass = least_mass
        self._order_masses: dict[int, Floats] = {}
        self._around_best: dict[tuple[float, ...], BinnedLaw] = {}
        self.wordline_search: Callable[[], WordlineEstimator | None] = lambda: None
        """Set where this is the law of many wordlines, which a decoder might tell apart."""

    @functools.cached_property
    def _log_tails(self) -> Floats:
        """[side, level, edge]: ln P(below), and ln P(above), at each edge."""
        padded = np.pad(self.masses, ((0, 0), (1, 1)))
        below, above = padded.cumsum(axis=1)[:, :-1], padded[:, ::-1].cumsum(axis=1)[:, -2::-1]
        return np.asarray(np.log(np.maximum([below, above], _TINY)))

    def widened(self) -> "CellLaw":
        """The same, with each sharp edge moved outwards to the end of its bin. Where in its bin an
        edge lies is not known, so this law's tails bound the true ones there.
        """
        law, (below, above) = copy.copy(self), self._log_tails.copy()
        for tails in (below[:, ::-1], above):
            tails[:, 1:] = np.where(np.diff(tails) < -_SHARP_EDGE, tails[:, :-1], tails[:, 1:])
        law._log_tails = np.array([below, above])
        return law

    def _tail(self, side: int, volts: Floats) -> Floats:
        return np.exp([np.interp(volts, self.edges, tail) for tail in self._log_tails[side]])

    def __repr__(self) -> str:
        medians, _ = self.medians_and_widths()
        return f"<CellLaw: {len(medians)} levels, from {medians[0]:.3f} to {medians[-1]:.3f} V>"

    def pdf(self, voltages: ArrayLike) -> Floats:
        """[level, ...]: the density of the analogue voltage, per volt."""
        volts, spacing = finite_numbers(voltages, "voltages"), self.edges[1] - self.edges[0]
        centres, logs = self.edges[:-1] + spacing / 2, np.log(np.maximum(self.masses, _TINY))
        masses = np.exp([np.interp(volts, centres, own, -np.inf, -np.inf) for own in logs])
        return np.where(masses > 2 * _TINY, masses / spacing, 0.0)

    def cdf(self, voltages: ArrayLike) -> Floats:
        """[level, ...]: the probability that the analogue voltage is below each of `voltages`."""
        below = self.below(finite_numbers(voltages, "voltages"))
        return np.where(below > 2 * _TINY, np.minimum(below, 1), 0.0)

    def below(self, volts: Floats) -> Floats:
        """[level, ...]: the probability that the analogue voltage is below each of `volts`."""
        return self._tail(0, volts)

    def above(self, volts: Floats) -> Floats:
        return self._tail(1, volts)

    def between(self, cuts: Floats) -> Floats:
        """[level, interval]: the probability of each interval, from below the first cut to above
        the last. Each is taken from the nearer tail, where it loses no accuracy.
        """
        ends = np.concatenate([[-np.inf], cuts, [np.inf]])
        below, above = self.below(ends), self.above(ends)
        is_low = below < above
        steps = np.diff(np.where(is_low, below, -above))
        probabilities = steps + (is_low[:, :-1] & ~is_low[:, 1:])
        return np.asarray(np.maximum(probabilities, 0))

    def crossings(self, cuts: Floats) -> Floats:
        """[boundary]: the probabilities, added, that its two levels lie on its wrong sides."""
        lower = np.arange(len(cuts))
        return np.asarray(self.above(cuts)[lower, lower] + self.below(cuts)[lower + 1, lower])

    def moments(self) -> tuple[Floats, Floats]:
        """Each level's mean and standard deviation."""
        centres = (self.edges[1:] + self.edges[:-1]) / 2
        means = self.masses @ centres
        return means, np.sqrt((self.masses * (centres - means[:, None]) ** 2).sum(axis=1))

    def medians_and_widths(self) -> tuple[Floats, Floats]:
        """Like the moments, but of each level's bulk, whatever faults and tails do."""
        low, middle, high = (
            np.array(
                [np.interp(share, below, self.edges[1:]) for below in self.masses.cumsum(axis=1)]
            )
            for share in (0.16, 0.5, 0.84)
        )
        return middle, np.maximum((high - low) / 2, self.edges[1] - self.edges[0])

    def readings(self, references: Floats) -> Floats:
        """[level, level read]: what a read against these references gives."""
        # A cell that is rounded to a reference falls on either side.
        cuts = self._chip.sensing.switching_volts(references)
        return (self.between(cuts[0]) + self.between(cuts[1])) / 2

    @functools.cached_property
    def _cuts(self) -> tuple[Floats, Floats] | None:
        sensed = self._chip.references[self._chip.boundaries]
        return self._chip.sensing.bin_cuts(sensed, self.edges[0], self.edges[-1])

    def around_best(self, shifts: tuple[float, ...]) -> BinnedLaw:
        """For a read that senses at these shifts from each best voltage."""
        if shifts not in self._around_best:
            law = CellLaw(0, 1, self.masses, self._chip, self._least_mass, self.has_tails)
            cuts = np.sort(np.add.outer(self.best_voltages()[self._chip.boundaries], shifts), None)
            law.edges, law._log_tails, law._cuts = self.edges, self._log_tails, (cuts, cuts)
            ends = np.concatenate([cuts[:1] - 0.01, cuts, cuts[-1:] + 0.01])
            middles = (ends[:-1] + ends[1:]) / 2
            self._around_best[shifts] = BinnedLaw(law.table[law.rows(middles)], middles, law)
        return self._around_best[shifts]

    @property
    def reported_masses(self) -> Floats:
        """[level, bin], on the bins that a read can tell apart."""
        return self.masses if self._cuts is None else self.between(self._cuts[1])

    @functools.cached_property
    def table(self) -> Floats:
        """[row, level]: the log-likelihoods of every voltage that a read can report."""
        means, deviations = self.medians_and_widths()
        spacing = self.edges[1] - self.edges[0]
        # What was sampled has holes, and what was integrated has ends. Neither may be impossible.
        if self._cuts is None:
            volts = self.edges[:-1] + spacing / 2
            # Other writers' released counts rest on the plain masses.
            own = (
                _with_wide_points(self.masses) if self._chip.writer.program.pulses else self.masses
            )
            probabilities = np.maximum(own, self._least_mass) / spacing
        else:
            volts = np.append(self._cuts[1], self._cuts[1][-1] + spacing)
            probabilities = np.maximum(self.between(self._cuts[1]), self._least_mass)
        distance = np.abs(volts - means[:, None]) / deviations[:, None]
        logs = np.log(np.maximum(probabilities, _TINY))
        return np.ascontiguousarray(np.maximum(logs, _LOG_BEYOND_REACH - distance).T)

    @property
    def row_cuts(self) -> Floats:
        """The sensed voltages at which `rows` passes from one to the next."""
        return self.edges[1:-1] if self._cuts is None else self._cuts[0]

    def rows(self, voltages: Floats) -> Ints:
        """The row of `table` for each sensed voltage."""
        if self._cuts is not None:
            return places_among(self._cuts[0], voltages)
        volts = np.require(voltages, np.float64, ["C", "W"]).reshape(-1)
        return bins_of(volts, self.edges, len(self.table) - 1).reshape(np.shape(voltages))

    def log_likelihoods(self, voltages: Floats) -> Floats:
        """[word, cell, level] for sensed `voltages[word, cell]`: the logarithm of the density, or
        under read retry or rounding, of the probability of the bin.
        """
        return self.table[self.rows(finite_numbers(voltages, "voltages"))]

    @property
    def is_analogue(self) -> bool:
        return self._cuts is None

    def on_own_wordline(self, voltages: Floats, allowed: Mask) -> tuple["CellLaw", Floats]:
        """A sharper law and the voltages to go with it, once each word's wordline is estimated from
        the word itself. `allowed[cell, level]` says which levels a cell can have been given.
        """
        search = self.wordline_search()
        if search is None or not (self.is_analogue or search.matters):
            return self, voltages
        return search.typical, search.corrected(voltages, allowed)

    def dithered(self) -> "CellLaw":
        """An analogue law for the reported voltages, where the bins lie at an unknown offset. To
        report a bin's middle is then to add uniform noise as wide as the bin.
        """
        if self._cuts is None:
            return self
        spacing, shares = self.edges[1] - self.edges[0], self.between(self._cuts[1]).mean(axis=0)
        widths = np.diff(self._cuts[1])
        width = np.average(widths, weights=shares[1:-1] + _TINY) if len(widths) else 0.0
        half = round(width / 2 / spacing)
        masses = convolved(self.masses, np.full(2 * half + 1, 1 / (2 * half + 1)))
        chip = dataclasses.replace(self._chip, sensing=Sensing())
        lowest = self.edges[0] - half * spacing
        return CellLaw(lowest, spacing, masses, chip, self._least_mass, self.has_tails)

    def order_masses(self, bins: int = _ORDER_BINS) -> Floats:
        """[level, bin], on the bins within which the order of cells is left to probability."""
        if self._cuts is not None:
            return self.between(self._cuts[1])
        # What a whole wordline shares has little or no effect on the order.
        law = search.typical if (search := self.wordline_search()) else self
        spacing = law.edges[1] - law.edges[0]
        step = max(1, int(law.medians_and_widths()[1].min() / bins / spacing))
        return np.add.reduceat(law.masses, np.arange(0, law.masses.shape[1], step), axis=1)

    def order_log_likelihoods(self, levels: Ints, bins: int = _ORDER_BINS) -> Floats:
        """[word]: of a ranking whose cells, from the highest read down, have `levels[word, cell]`.
        Unlike `order_table`, it takes the order as a whole.
        """
        if bins not in self._order_masses:
            self._order_masses[bins] = np.ascontiguousarray(self.order_masses(bins).T[::-1])
        # The probability lies between about 1 / n! and 1, and this centres that range on 1.
        n = levels.shape[1]
        log_scale = math.lgamma(n + 1) / 2 / n
        scaled = order_probabilities(self._order_masses[bins], as_ints(levels), math.exp(log_scale))
        return np.asarray(np.log(np.maximum(scaled, _TINY)) - n * log_scale)

    @functools.cached_property
    def order_table(self) -> Floats:
        """[position read, level], for rankings: log-likelihoods where only the order is seen."""
        masses = self.order_masses()
        higher = masses[:, ::-1].cumsum(axis=1)[:, ::-1] - masses
        places, weights = np.polynomial.legendre.leggauss(
            2 if self.is_analogue else 4 + len(masses) // 2
        )
        above = np.clip(higher[..., None] + masses[..., None] * (places + 1) / 2, 0, 1)
        spread = masses[..., None] * weights / 2
        probabilities = read_positions(
            *(values.reshape(len(masses), -1) for values in (spread, above))
        )
        ranks = np.arange(len(masses))
        # What the law calls impossible is the less likely the further the cell has moved.
        least = np.log(max(self._least_mass, 1e-35)) - np.abs(ranks[:, None] - ranks[::-1]) * (
            not self._least_mass
        )
        return np.asarray(np.maximum(np.log(np.maximum(probabilities, _TINY)), least))

    def best_voltages(self) -> Floats:
        """For each boundary, the voltage that puts the fewest cells on its wrong side."""
        below, above = np.exp(self._log_tails)
        medians = np.argmax(below >= 0.5, axis=1)
        chosen = []
        for boundary in range(len(medians) - 1):
            low, high = sorted(medians[boundary : boundary + 2])
            errors = (above[boundary] + below[boundary + 1])[low : high + 1]
            chosen.append(_refined(self.edges[low : high + 1], errors))
        return np.maximum.accumulate(chosen)

    def flat_minima(self) -> Floats:
        """[end, boundary]: how far below and above each best voltage others are as good. That is 0
        at a rounded minimum, whose width at 0.2% more errors is a tenth of that at 20%.
        """
        below, above = np.exp(self._log_tails)
        ends = np.zeros((2, len(below) - 1))
        for lower, best in enumerate(self.best_voltages()):
            errors = above[lower] + below[lower + 1]
            near, far = (self.edges[errors <= share * errors.min()] for share in (1.002, 1.2))
            if np.ptp(near) > np.ptp(far) / 2:
                ends[:, lower] = near[[0, -1]] - best
        return ends

    def best_references(self) -> Floats:
        """The same, among the settings that the chip has."""
        sensing, best = self._chip.sensing, self.best_voltages()
        if not sensing.retries:
            return best
        settings = sensing.settings(self._chip.references)
        boundaries = np.arange(len(settings))
        errors = (
            self.above(settings)[boundaries, boundaries]
            + self.below(settings)[boundaries + 1, boundaries]
        )
        # Among equally good ones, as in a gap with no errors, the nearest to the best voltage.
        is_least = errors <= errors.min(axis=1, keepdims=True) * (1 + 1e-9)
        distances = np.where(is_least, np.abs(settings - best[:, None]), np.inf)
        return np.asarray(settings[boundaries, distances.argmin(axis=1)])


def _with_wide_points(masses: Floats) -> Floats:
    """A level that is not pulsed may have one voltage alone. Rounding, or another law's grid, can
    put that in a nearby bin, where a decoder must not take it to be impossible.
    """
    wide, padded = masses.copy(), np.pad(masses, ((0, 0), (1, 1)))
    is_point = (masses > 1e-6) & (padded[:, :-2] + padded[:, 2:] < 1e-6 * masses)
    for level, place in np.argwhere(is_point):
        near = wide[level, max(0, place - _POINT_BINS) : place + _POINT_BINS + 1]
        np.maximum(near, masses[level, place], out=near)
    return wide


def _refined(places: Floats, values: Floats) -> float:
    """The place of the least value; between grid points, by a parabola through its logarithm."""
    least = np.flatnonzero(values <= values.min() * (1 + 1e-9))
    index = least[len(least) // 2]
    if not 0 < index < len(places) - 1:
        return float(places[index])
    before, here, after = np.log(values[index - 1 : index + 2])
    bend = before - 2 * here + after
    offset = (before - after) / (2 * bend) if bend > 1e-9 else 0.0
    return float(places[index] + offset * (places[1] - places[0]))
