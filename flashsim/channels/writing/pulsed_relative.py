"""Pulses under relative verify: a rank's target is a margin above the top of the rank below.

`in-turn` gives each rank a staircase of its own. `together` has one staircase, which pulses every
cell that is not yet locked; a rank is verified only once the rank below is locked, by when its fast
cells may be far above their target.

It assumes, in favour of ranks, that the controller learns the top of a rank at no cost, and that
targets which share a sensing step are still each met exactly.
"""

from typing import NamedTuple

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.base.compiled import helper, kernel
from flashsim.base.costs import CostRange
from flashsim.base.draws import Seed, seed_from
from flashsim.channels.writing.relative import Relative, sort_by_level
from flashsim.channels.writing.staircases import Locks, Pulsed, Staircases
from flashsim.channels.writing.writer import Rewritten, Written
from flashsim.device.page import Page
from flashsim.device.program import Levels, Program, levels_of
from flashsim.device.pulses import LEAD, Stairs, climb, first_verified, start_below
from flashsim.modulation.pushing import ROUNDING


class _Rules(NamedTuple):
    """How ranks are pushed. A *ranking* here is the cells that are ranked together."""

    ranks: int
    per_wordline: int  # Rankings.
    margin: float
    is_minimal: bool
    is_in_turn: bool


@helper
def _next_push(
    rules: _Rules, volts: Floats, order: Ints, ends: Ints, rank: int, below: float
) -> tuple[int, float]:
    """From `rank` up, the first rank of a ranking that is out of place, and the top of those
    below it. `below` is the top of those below `rank`.
    """
    gap = rules.margin * (1 - ROUNDING) if rules.is_minimal else 0.0
    while rank < rules.ranks:
        top = below
        for place in range(ends[rank], ends[rank + 1]):
            own = volts[np.uint64(order[place])]
            if own <= below + gap:
                return rank, below
            top = max(top, own)
        rank, below = rank + 1, top
    return rank, below


@kernel
def _pulse_ranks(
    volts: Floats,
    levels: Levels,
    speeds: Floats,
    rules: _Rules,
    stairs: Stairs,
    seed: Seed,
) -> tuple[Floats, Ints, Floats, Ints, Ints, Locks]:
    """Raise `volts[ranking, cell]`. In each round, every ranking of a wordline pushes its next rank
    that needs it. Gives the fields of `Staircases`, with the targets in place of their voltages.
    """
    (count, width), size, ranks = volts.shape, rules.per_wordline, rules.ranks
    lines, locks = -(-count // size), np.zeros(volts.shape, np.int16)
    starts, ends = np.zeros((lines, ranks)), np.zeros((lines, ranks), np.int64)
    targets, firsts = np.zeros((lines, ranks * size)), np.zeros((lines, ranks * size), np.int64)
    lasts, filled = np.zeros_like(firsts), np.empty(ranks, np.int64)
    # For each ranking of one wordline. It is `ready` after the pulse that locked its latest rank.
    orders, bounds = np.empty((size, width), np.int64), np.zeros((size, ranks + 1), np.int64)
    rank, ready = np.empty(size, np.int64), np.empty(size, np.int64)
    below, highest, aims = np.empty(size), np.empty(size), np.empty(size)
    state = seed[0], seed[1], seed[2], seed[3]
    for line in range(lines):
        base, present = line * size, min(size, count - line * size)
        for i in range(present):
            sort_by_level(levels[base + i], orders[i], bounds[i], filled)
            rank[i], ready[i], below[i], highest[i] = 0, 0, -np.inf, -np.inf
            for place in range(0 if rules.is_minimal else width):
                highest[i] = max(highest[i], volts[base + i, place])
        lowest, staircase, earlier = np.inf, 0, 0
        for round_ in range(ranks):
            begins, least = rules.is_in_turn or not round_, np.inf
            for i in range(present):
                if begins:  # Otherwise all higher ranks have had pulses, so none can be skipped.
                    rank[i], below[i] = _next_push(
                        rules, volts[base + i], orders[i], bounds[i], rank[i], below[i]
                    )
                aims[i] = max(highest[i], below[i]) + rules.margin if rank[i] < ranks else np.inf
                least = min(least, aims[i])
            if least == np.inf:
                break
            if begins:
                lowest, staircase, earlier = least, round_, ends[line, max(0, round_ - 1)]
                starts[line, staircase] = start_below(stairs, lowest)
            for i in range(present):
                if rank[i] == ranks:
                    continue
                row, since, last = base + i, 0 if begins else ready[i], -1
                first = max(since, first_verified(stairs, lowest, aims[i]))
                for place in range(bounds[i, rank[i]], bounds[i, rank[i] + 1]):
                    cell = np.uint64(orders[i, place])
                    own = volts[row, cell]
                    start = starts[line, staircase] + stairs.spread * speeds[row, cell]
                    is_low = own < aims[i] - ROUNDING * rules.margin
                    if is_low or not begins:
                        # One that stood high enough is locked as soon as its rank's turn comes.
                        target, verified = (aims[i], first) if is_low else (-np.inf, since)
                        reached, pulse, state = climb(stairs, start, target, verified, state)
                        own, locks[row, cell] = max(own, reached), earlier + pulse + 1
                        last = max(last, pulse) if is_low else last
                    volts[row, cell], below[i] = own, max(below[i], own)
                rank[i], ready[i] = rank[i] + 1, max(since, last)
                if last >= 0:
                    slot = round_ * size + i
                    targets[line, slot], firsts[line, slot] = aims[i], earlier + first + 1
                    lasts[line, slot] = earlier + last + 1
                    ends[line, staircase] = max(ends[line, staircase], lasts[line, slot])
    return starts, ends, targets, firsts, lasts, locks


def _binned(targets: Floats, resolution: float) -> Ints:
    """Each target's bin. They are numbered from 0, and no number is far above their count."""
    bins = np.rint(targets / resolution).astype(np.int64)
    bins -= bins.min()
    if bins.max() > max(bins.size, 2**16):
        return np.unique(bins, return_inverse=True)[1].reshape(bins.shape)
    return bins


class PulsedRelative(Pulsed, Relative):
    """A rewrite pushes the same cells as without pulses. Under `together`, it also pulses all that
    rank above a pushed one.
    """

    @classmethod
    def suits(cls, program: Program) -> bool:
        return program.pulses is not None and super().suits(program)

    def check(self, rewrites: bool) -> None:
        super().check(rewrites)
        is_one_staircase = self.pulses.flow == "together"
        self.check_climb(is_one_staircase * (self.modulation.levels - 2) * self.program.margin)

    def cost_range(self) -> CostRange:
        step, spread, noise = self.stairs
        waits = spread * (self.pulses.flow == "together")
        rise = self.program.margin + step + LEAD * (noise + waits)
        first = self.level_charges[0] + (self.modulation.levels - 1) * rise
        return self.range_up_to(max(first, self.level_charges[-1]))

    def _pulse(self, volts: Floats, targets: Floats, is_minimal: bool, page: Page) -> Staircases:
        """Raises `volts`. `targets` say only which rank each cell has."""
        shape, kind = (-1, self._width), self.modulation
        rules = _Rules(
            kind.levels,
            min(self.together, len(volts)) * (kind.n // self._width),
            self.program.margin,
            is_minimal,
            self.pulses.flow == "in-turn",
        )
        starts, ends, aims, firsts, lasts, locks = _pulse_ranks(
            volts.reshape(shape),
            levels_of(targets, self.level_charges).reshape(shape),
            self.speeds(page).reshape(shape),
            rules,
            self.stairs,
            seed_from(page.noise.stream("program.pulses")),
        )
        voltages = _binned(aims, self.pulses.resolution)
        return Staircases(starts, ends, voltages, firsts, lasts, locks.reshape(volts.shape))

    def write(self, targets: Floats, page: Page) -> Written:
        volts = np.full(targets.shape, self.level_charges[0])
        made = self._pulse(volts, targets, True, page)
        return self.written(made, page, None, self.unseen.landed(volts, page, None))

    def rewrite(self, words: Ints, held: Ints, charges: Floats, page: Page) -> Rewritten:
        def aims(own: Ints) -> Floats:
            return self.modulation.targets(own, self.level_charges)

        volts = charges.copy()
        made = self._pulse(volts, aims(words), self.program.push == "minimal", page)
        is_raised = volts > charges
        landed = np.maximum(self.unseen.landed(volts, page, None), charges)
        top = self.level_charges[-1] + ROUNDING * self.program.margin
        return Rewritten(
            self.written(made, page, charges, np.where(is_raised, landed, charges)),
            ~np.asarray((is_raised & (landed > top)).any(axis=1)),
            lambda firsts: self.write(aims(firsts), page),
        )
