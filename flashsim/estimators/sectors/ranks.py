"""Coded `multipermutation` under analogue sensing.

A *jumper* is a cell that lands two or more ranks from its own. It shifts one other cell across
every boundary that it passes. Given the jumpers, the boundaries are all but independent.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from flashsim.base.arrays import Floats, Ints
from flashsim.channels import Readout
from flashsim.channels.law import CellLaw
from flashsim.codes.sectors.multipermutation import Multipermutation
from flashsim.device.noise import Noise
from flashsim.estimators.plain import Simulation
from flashsim.estimators.sectors.exchanges import boundary_errors, capped_sum
from flashsim.estimators.sectors.family import (
    LAW_REACH,
    LAW_TRUSTED,
    Family,
    Outlook,
    Wordline,
    label_distances,
    law_error,
)
from flashsim.estimators.sectors.tails import moments

_TILTS = 8
_POINTS, _PILOT_POINTS = 320, 96
_TRIALS, _PILOT_TRIALS = 256, 64  # For each tilt.
_CORRECTION_ERROR = 0.3
_JUMPER_ERROR = 0.01  # For each jumper in a failure, as it may land beside a cut that moves.


class _Jumpers(NamedTuple):
    """A row for each kind."""

    rates: Floats  # In a sector.
    bits: Ints  # That are wrong in the jumper itself.
    pushes: Ints  # [kind, boundary]: the cells that it shifts up, or down if negative.

    @property
    def costs(self) -> Ints:
        return np.asarray(self.bits + np.abs(self.pushes).sum(axis=1))


class _Read(NamedTuple):
    failure: float
    mean: float
    variance: float
    allowance: float
    chance: float  # Of an error in one cell.


class Ranks(Family):
    def __init__(self, simulation: Simulation, code: Multipermutation) -> None:
        super().__init__(simulation)
        self.units, self.limit, self.events = code.n, code.t, code.t + 1
        self.most_counted = code.t + 1
        ranks, self._data = code.modulation.levels, code.n - code.parity_cells
        self._cells = self._data // ranks
        width = int(code.label_widths[-1])
        parity_bits = code.protected_bits - int(code.label_widths[: self._data].sum())
        # By level, from the lowest. Parity uses only the highest ranks.
        by_level = np.arange(ranks)[::-1]
        self._parity_cells = (by_level < 2**width) * parity_bits / width / 2**width
        self._bits = label_distances(by_level)
        self.clump = ranks - 1 + int(self._bits.max())
        self._parity_bits = label_distances(np.minimum(by_level, 2**width - 1))

    def _jumpers(self, landings: Floats) -> _Jumpers:
        levels = np.arange(len(landings))
        own, landed = np.nonzero(np.abs(levels[:, None] - levels) > 1)
        boundaries = levels[:-1]
        pushes = (boundaries >= landed[:, None]).astype(np.int64) - (boundaries >= own[:, None])
        chances = landings[own, landed]
        jumpers = _Jumpers(
            np.concatenate([self._cells * chances, self._parity_cells[own] * chances]),
            np.concatenate([self._bits[own, landed], self._parity_bits[own, landed]]),
            np.vstack([pushes, 0 * pushes]),
        )
        matters = (jumpers.rates > LAW_REACH) & (jumpers.costs > 0)
        return _Jumpers._make(column[matters] for column in jumpers)

    def _boundary(
        self, law: CellLaw, landings: Floats, lower: int, volts: Floats
    ) -> tuple[Floats, Floats]:
        """What `boundary_errors` needs. Jumpers are counted apart, so here they stay put."""
        gone = landings[lower, lower + 2 :].sum(), landings[lower + 1, :lower].sum()
        up = np.clip(law.above(volts)[lower] - gone[0], 1e-300, 1)
        down = np.clip(law.below(volts)[lower + 1] - gone[1], 1e-300, 1)
        stays = np.log1p(-np.minimum([up, down], 1 - 1e-16))
        logs = np.array([[stays[0], np.log(down)], [np.log(up), stays[1]]])
        middles = np.arange(1, 2 * len(volts) - 2) / 2
        crossed = np.exp(np.interp(middles, np.arange(len(volts)), np.log(up + down)))
        return logs, self._parity_cells[lower] * crossed

    def _trials(
        self, jumpers: _Jumpers, count: int, rng: np.random.Generator
    ) -> tuple[Ints, Floats]:
        """[trial, kind] and weights. The first trial has no jumper. The others come from a mixture
        of tilts, from none to one at which jumpers alone make a sector fail.
        """
        rates, costs = jumpers.rates, jumpers.costs
        if not len(rates):
            return np.zeros((1, 0), np.int64), np.ones(1)

        def shortfall(tilt: float) -> float:
            return math.log(self.limit + 1) - float(
                special.logsumexp(tilt * costs, b=rates * costs)
            )

        steepest = optimize.brentq(shortfall, 0, 60) if shortfall(0) > 0 else 0.0
        tilts = np.linspace(0, steepest, _TILTS)
        tilted = rates * np.exp(tilts[:, None] * costs)
        totals = tilted.sum(axis=1)
        # At least one each: the first to arrive in a unit of time, and those after it.
        first = -np.log1p(rng.random((count, _TILTS)) * np.expm1(-totals)) / totals
        numbers = 1 + rng.poisson(totals * np.maximum(0, 1 - first))
        held = rng.multinomial(numbers, tilted / totals[:, None]).reshape(-1, len(rates))
        scales = rates.sum() - totals - np.log(-np.expm1(-totals))
        ratios = special.logsumexp((held @ costs)[:, None] * tilts + scales, axis=1)
        weights = np.append(math.exp(-rates.sum()), np.exp(-ratios) / count)
        return np.vstack([0 * held[:1], held]), weights

    def _read(self, law: CellLaw, seed: int | None) -> _Read:
        limit, landings = self.limit, law.between(law.best_voltages())
        chance = float(landings[self._bits > 0].sum() / len(landings))
        if chance * self._data > 3 * limit + 200:
            return _Read(1.0, limit + 1, 0.0, 0.0, chance)
        medians, widths = law.medians_and_widths()
        ends = np.sort([(medians - 3 * widths / 2)[:-1], (medians + 3 * widths / 2)[1:]], axis=0)
        grids = np.linspace(ends[0], ends[1], _POINTS if seed else _PILOT_POINTS)
        sides = [self._boundary(law, landings, b, volts) for b, volts in enumerate(grids.T)]
        jumpers = self._jumpers(landings)

        @functools.cache
        def errors(boundary: int, surplus: int) -> Floats:
            return boundary_errors(*sides[boundary], self._cells, surplus, limit)

        rng = Noise("jumpers", (0, 0)).stream(str(seed))
        held, weights = self._trials(jumpers, _TRIALS if seed else _PILOT_TRIALS, rng)
        effects = np.column_stack([held @ jumpers.bits, held @ jumpers.pushes])
        is_lost = np.abs(effects).sum(axis=1) > limit
        effects[is_lost] = [limit + 1] + [0] * len(sides)
        kinds, kind = np.unique(effects, axis=0, return_inverse=True)
        counts = np.eye(limit + 2)[kinds[:, 0]]
        for boundary, surpluses in enumerate(kinds[:, 1:].T.tolist()):
            counts = capped_sum(counts, np.array([errors(boundary, d)[0] for d in surpluses]))
        shares = weights * counts[kind.ravel(), -1]
        failure, overall = float(shares.sum()), weights @ counts[kind.ravel()]
        if failure > 0.5:  # Then the weights of the few that succeed are the better known.
            failure = max(0.5, 1 - float(overall[:-1].sum()))
        jumped = float(shares @ held.sum(axis=1)) / max(float(shares.sum()), 1e-300)

        still = np.array([errors(boundary, 0) for boundary in range(len(sides))])
        overall[-1] = failure
        correction = self._competition(still, overall)
        mean, variance = moments(overall / overall.sum())
        excess = max(0.0, jumped - float(jumpers.rates.sum()))
        allowance = _CORRECTION_ERROR * abs(correction) + _JUMPER_ERROR * excess
        return _Read(
            failure * math.exp(correction), float(mean), float(variance), allowance, chance
        )

    def _competition(self, boundaries: Floats, overall: Floats) -> float:
        """What to add to the logarithm, as a cell that crosses one boundary cannot cross another.
        It grows with the crossings that a failure has beyond the usual ones.
        """
        if not overall[-1] > 0:
            return 0.0
        counts = np.arange(self.limit + 2)
        # The tail's slope, over one exchange, is the tilt that makes failures usual.
        slope = (math.log(overall[-3:].sum()) - math.log(overall[-1])) / 2
        tilts = np.array([0, slope])[:, None] * counts
        factors = np.exp(np.minimum(tilts, 600)).T
        totals = boundaries[:, 0] @ factors
        crossed = np.diff(boundaries[:, 1] @ factors / totals)[:, 0]
        in_parity = (np.diff(boundaries[:, 0] * counts @ factors / totals)[:, 0] - crossed).sum()
        in_data = crossed[1:] @ crossed[:-1] / 4 / self._cells
        return -float(max(0, in_data) + max(0, in_parity) ** 2 / 2 / self._parity_cells.sum())

    def outlook(self, wordline: Wordline, seed: int | None) -> Outlook:
        reads = [self._read(law, seed) for law in self.laws(wordline, seed)]
        failures, means, variances = np.array(reads).T[:3, :, None]
        worst, ceilings = max(reads), None
        if worst.chance < LAW_TRUSTED:
            any_mishap = self.units * LAW_TRUSTED * len(self._bits)
            ceilings = failures + any_mishap ** math.ceil(self.events / self.clump)
        return Outlook(
            failures,
            means,
            variances,
            ceilings=ceilings,
            unit_error=law_error(worst.chance),
            allowance=worst.allowance,
        )

    def errors(self, words: Ints, readout: Readout, noise: Noise) -> Ints:
        """A jumper answers for the cells that it shifts, which are others at every read."""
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
