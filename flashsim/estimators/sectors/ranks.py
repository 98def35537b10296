"""Coded `multipermutation` under analogue sensing.

Given the multi-level errors J, each boundary b has a known surplus d_b(J) of cells that must cross
it, and its bit errors X_b follow from order statistics (`exchanges`). So a read fails with

    F = E_J[ P(bits(J) + sum_b X_b(d_b(J)) > t) ],

where J is sampled by importance (`multi_level`), and the sum is a convolution. That takes the
boundaries as independent, though a cell that crosses one cannot cross another; `competition`
corrects for that in the first order.
"""

import functools
import math
from typing import NamedTuple, cast

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.base.convergence import Fineness, Grid
from flashsim.channels import Readout
from flashsim.channels.law.cell_law import LAW_REACH, CellLaw
from flashsim.codes.sectors.multipermutation import Multipermutation
from flashsim.device.noise import Noise
from flashsim.estimators.plain import Simulation
from flashsim.estimators.sectors import exchanges
from flashsim.estimators.sectors.competition import Boundary, competition
from flashsim.estimators.sectors.exchanges import boundary_errors
from flashsim.estimators.sectors.family import (
    Effort,
    LawFamily,
    Outlook,
)
from flashsim.estimators.sectors.multi_level import MultiLevelErrors, sample_trials
from flashsim.estimators.sectors.tails import capped_sum, moments
from flashsim.modulation.labels import bit_distances

_TRIALS, _PILOT_TRIALS = 256, 64  # For each tilt. A replicate then errs by about 10%.
_TYPICAL_FAILURES = 32  # The trials from which the competition is found. It varies little.
_POINTS = 48  # On the coarsest grid of thresholds.
_BULK = 0.98  # No threshold passes more of a level than this, as t is below the cells in a rank.
_LAW_TRUSTED = 1000 * LAW_REACH  # Below it, the law's own reach could matter.


class _Read(NamedTuple):
    """What one read of one wordline faces."""

    failure: float
    counts: Floats  # The distribution of the bit errors, up to `limit` and then all beyond.
    error_term: float
    surpluses: Floats  # [boundary]: their means in a failure.


class Ranks(LawFamily):
    """The family of `multipermutation`. Its units are cells."""

    def __init__(self, simulation: Simulation, effort: Effort) -> None:
        super().__init__(simulation, effort)
        code = cast(Multipermutation, simulation.code)
        self.units, self.limit, self.events = code.n, code.t, code.t + 1
        self.most_counted = code.t + 1
        ranks, self._data = code.modulation.levels, code.n - code.parity_cells
        self._cells = self._data // ranks
        width = int(code.label_widths[-1])
        parity_bits = code.protected_bits - int(code.label_widths[: self._data].sum())
        # By level, from the lowest. Parity uses only the highest ranks.
        by_level, labels = code.modulation.entries, code.modulation.labels
        self._parity_cells = (by_level < 2**width) * parity_bits / width / 2**width
        self._bits = bit_distances(labels[by_level])
        self.clump = ranks - 1 + int(self._bits.max())
        self._parity_bits = bit_distances(labels[np.minimum(by_level, 2**width - 1)])
        self.grids[Grid.THRESHOLDS] = effort.tolerance(5)

    @classmethod
    def suits(cls, simulation: Simulation) -> bool:
        return isinstance(simulation.code, Multipermutation)

    def _thresholds(self, law: CellLaw, points: int) -> Floats:
        """[boundary, point]. A third of the points are even in volts. The rest are even in the
        logarithm of the cells that each level has beyond them, so a sharp edge gets its share.
        """
        below, above = law.below(law.edges), law.above(law.edges)
        grids = []
        for lower in range(len(below) - 1):
            tails = np.array([above[lower], below[lower + 1]])
            ends = np.sort([np.argmax(tails[0] < _BULK) - 1, np.argmax(tails[1] > _BULK)])
            inside = slice(max(0, ends[0] - 1), ends[1] + 2)
            paths = [law.edges[inside], *np.arcsinh(20 * self._cells * tails[:, inside])]
            lengths = np.sum([abs(path - path[0]) / (np.ptp(path) + 1e-300) for path in paths], 0)
            grids.append(np.interp(np.linspace(0, lengths[-1], points), lengths, paths[0]))
        return np.array(grids)

    def _crossing(self, law: CellLaw, landings: Floats, lower: int, volts: Floats) -> Floats:
        """[level, point]: the probability that a cell of the lower level lies above each voltage,
        and one of the upper level below it. Multi-level errors are counted apart.
        """
        gone = landings[lower, lower + 2 :].sum(), landings[lower + 1, :lower].sum()
        tails = law.above(volts)[lower] - gone[0], law.below(volts)[lower + 1] - gone[1]
        return np.asarray(np.clip(tails, 1e-300, 1))

    def landings(self, law: CellLaw, grids: Floats, surpluses: Floats) -> Floats:
        """[level, rank read]. A falling cell joins a rank only if it passes the cell that would
        otherwise be shifted out of it, so its cuts lie in the upper tail of each level. A rising
        cell's lie in the lower tails.
        """
        midway, cuts = law.between(law.best_voltages()), np.empty((2, len(grids)))
        for lower, volts in enumerate(grids):
            up, down = self._crossing(law, midway, lower, volts)
            # The median of the furthest cell has ln 2 cells expected beyond it.
            wanted = surpluses[lower] + np.array([1, -1]) * math.log(2)
            cuts[:, lower] = np.interp(-wanted, self._cells * (down - up), volts)
        falling, rising = map(law.between, np.maximum.accumulate(cuts, axis=1))
        return np.tril(falling) + np.triu(rising, 1)

    def _multi_level_errors(self, landings: Floats) -> MultiLevelErrors:
        levels = np.arange(len(landings))
        own, landed = np.nonzero(np.abs(levels[:, None] - levels) > 1)
        boundaries, probabilities = levels[:-1], landings[own, landed]
        shifts = (boundaries >= landed[:, None]).astype(np.int64) - (boundaries >= own[:, None])
        return MultiLevelErrors(
            np.concatenate([self._cells * probabilities, self._parity_cells[own] * probabilities]),
            np.concatenate([self._bits[own, landed], self._parity_bits[own, landed]]),
            np.vstack([shifts, 0 * shifts]),
            np.concatenate([own, 0 * own + len(levels)]),
        )

    def _boundaries(self, law: CellLaw, landings: Floats, grids: Floats) -> Boundary:
        sides, sizes = [], (self._cells, float(self._parity_cells.sum()))
        for lower, volts in enumerate(grids):
            crossing = self._crossing(law, landings, lower, volts)
            stays, crosses = np.log1p(-np.minimum(crossing, 1 - 1e-16)), np.log(crossing)
            centres = (volts[1:] + volts[:-1]) / 2
            crossed = self._crossing(law, landings, lower, centres).sum(axis=0)
            parity = np.minimum(0.9, crossed * self._parity_cells[lower] / sizes[1])
            sides.append(
                (np.array([[stays[0], crosses[1]], [crosses[0], stays[1]]]), centres, parity)
            )
        return functools.cache(
            lambda lower, surplus, with_means: boundary_errors(
                *sides[lower], sizes, surplus, self.limit, with_means
            )
        )

    def _effects(self, kinds: MultiLevelErrors, held: Ints) -> Ints:
        """[trial]: its far cells' own wrong bits, and then each boundary's surplus. Where these
        alone fail the read, they are all put down as t + 1 wrong bits.
        """
        effects = np.column_stack([held @ kinds.bits, held @ kinds.shifts])
        is_lost = np.abs(effects).sum(axis=1) > self.limit
        effects[is_lost] = 0
        effects[is_lost, 0] = self.limit + 1
        return effects

    def _counts(self, boundary: Boundary, effects: Ints) -> Floats:
        """[trial, count]: the law of all bit errors. Trials that are alike are worked out once."""
        distinct, which = np.unique(effects, axis=0, return_inverse=True)
        counts = np.eye(self.limit + 2)[distinct[:, 0]]
        for lower, surpluses in enumerate(distinct[:, 1:].T.tolist()):
            own = [boundary(lower, surplus, False)[exchanges.PROBABILITY] for surplus in surpluses]
            counts = capped_sum(counts, np.array(own))
        return np.asarray(counts[which.ravel()])

    def _read(self, law: CellLaw, grids: Floats, surpluses: Floats, seed: int | None) -> _Read:
        """`surpluses[boundary]` say where the cuts are expected to lie."""
        landings = self.landings(law, grids, surpluses)
        kinds, boundary = self._multi_level_errors(landings), self._boundaries(law, landings, grids)
        rng = Noise("multi-level errors", (0, 0)).stream(str(seed))
        held, weights = sample_trials(kinds, self.limit, _TRIALS if seed else _PILOT_TRIALS, rng)
        effects = self._effects(kinds, held)
        counts = self._counts(boundary, effects)
        shares, overall = weights * counts[:, -1], weights @ counts
        if not (failure := float(shares.sum())) > 1e-290:
            return _Read(failure, overall / overall.sum(), 0.0, surpluses)

        places = (np.arange(_TYPICAL_FAILURES) + 0.5) / _TYPICAL_FAILURES
        typical = np.searchsorted(np.cumsum(shares / failure), places)
        sizes = self._cells, float(self._parity_cells.sum())
        failures = held[typical], effects[typical]
        correction, error = competition(boundary, kinds, *failures, sizes, self.events)
        surpluses = shares @ (held @ kinds.shifts) / failure

        if failure > 0.5:  # Then the weights of the few that succeed are the better known.
            failure = max(0.5, 1 - float(overall[:-1].sum()))
        overall[-1] = failure
        # Where most reads fail, a failure is no unusual sector, and nothing competes.
        correction, error = correction * (1 - failure), error * (1 - failure)
        return _Read(failure * math.exp(correction), overall / overall.sum(), error, surpluses)

    def at_read(self, law: CellLaw, read: int, fineness: Fineness, seed: int | None) -> Outlook:
        landings = law.between(law.best_voltages())
        misread = float(landings[self._bits > 0].sum() / len(landings))
        if misread * self._data > 3 * self.limit + 200:  # Over ten standard deviations too many.
            return Outlook([read], *np.array([[1.0], [1.0], [self.limit + 1], [0.0]]))
        grids = self._thresholds(law, _POINTS << fineness[Grid.THRESHOLDS])
        found = first = self._read(law, grids, np.zeros(len(grids)), seed)
        if np.abs(first.surpluses).max() > 0.1:
            # In a failure the cuts have moved, and so a far cell is read at another rank.
            found = self._read(law, grids, first.surpluses, seed)
        # The cuts scatter about their mean place, over no more than half of that move.
        moved = abs(math.log(found.failure / first.failure)) / 2 if found is not first else 0.0
        ceiling = found.failure
        at_most = law.widened().crossings(law.best_voltages()).sum() / len(landings)
        if misread < _LAW_TRUSTED or at_most > 2 * misread:
            any_mishap = min(1.0, self.units * max(at_most, _LAW_TRUSTED) * len(self._bits))
            ceiling += any_mishap ** math.ceil(self.events / self.clump)
        values = np.array([found.failure, ceiling, *moments(found.counts)])[:, None]
        return Outlook([read], *values)._replace(error_term=found.error_term + moved)

    def errors(self, words: Ints, readout: Readout, noise: Noise) -> Ints:
        """A multi-level error answers for the cells that it shifts, which differ at each read."""
        own, read = (len(self._bits) - 1 - ranks for ranks in (words, readout.readings))
        is_data = np.arange(self.units) < self._data
        errors = np.where(is_data, self._bits[own, read], self._parity_bits[own, read])
        moves = (own - read) * is_data
        for way in (1, -1):
            shifted = np.where(way * moves > 1, way * moves, 0)
            is_opposed = way * moves == -1
            owed = np.minimum(shifted.sum(axis=1), is_opposed.sum(axis=1))[:, None]
            errors += np.diff(np.minimum(shifted.cumsum(axis=1), owed), prepend=0)
            errors -= is_opposed & (is_opposed.cumsum(axis=1) <= owed)
        return errors
