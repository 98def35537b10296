"""What the pulses of one write cost, and the course of one word's cells under them.

A sense compares every cell of a wordline with one voltage. So each pulse is followed by one sensing
step for each voltage that is being verified; or with a ramp, by one step for all of them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flashsim.base.arrays import Floats, Ints
from flashsim.base.compiled import kernel
from flashsim.base.costs import CostRange, Costs
from flashsim.base.errors import ParameterError
from flashsim.channels.writing.writer import HIGHEST, Writer, Written
from flashsim.device.history import Course
from flashsim.device.page import Page
from flashsim.device.program import Program
from flashsim.device.pulses import MAX_PULSES, Pulses, Stairs

SPEED = "program.speed"
Locks = NDArray[np.int16]

_RARELY_BEYOND = 8  # Deviations, or twice as many means of an exponential tail.


class Staircases(NamedTuple):
    """One write of some wordlines. Its pulses count from 1, through all its staircases."""

    starts: Floats  # [wordline, staircase]: the height of its first pulse.
    ends: Ints  # [wordline, staircase]: the number of its last pulse; 0 if it was not needed.
    # [wordline, target]: the number of the voltage that stands for it, from 0; and the first and
    # last pulses after which it is verified. The last is 0 if it never is.
    voltages: Ints
    firsts: Ints
    lasts: Ints
    locks: Locks  # [word, cell]: its last pulse; 0 if it had none.

    def course(self, word: int, together: int, step: float, cells: Floats) -> Course:
        """`cells` has rows for the word's speeds, and for its charges before and after. The noise
        of single pulses is not kept, so until its last pulse a cell is shown without any.
        """
        (speeds, before, after), line, locks = cells, word // together, self.locks[word]
        ends = self.ends[line][self.ends[line] > 0]
        if not len(ends):
            return Course(np.empty(0), before[None], 0)
        begins = np.append(0, ends[:-1])
        heights = np.concatenate(
            [self.starts[line, k] + step * np.arange(n) for k, n in enumerate(ends - begins)]
        )
        pulses = np.arange(1, len(heights) + 1)[:, None]
        is_pulsed = pulses > begins[np.searchsorted(ends, locks)]
        rising = np.where(is_pulsed, np.clip(heights[:, None] + speeds, before, after), before)
        charges = np.vstack([before, np.where(pulses >= locks, after, rising)])
        return Course(heights, charges, len(ends))


@kernel
def _verifies(voltages: Ints, firsts: Ints, lasts: Ints) -> Ints:
    """[wordline]: the distinct pairs of a voltage and a pulse after which it is verified. Targets
    are taken in the order of their first verifies, so what a voltage has had is known by its end.
    """
    lines, targets = lasts.shape
    counts, covered = np.zeros(lines, np.int64), np.zeros(voltages.max() + 1, np.int64)
    heads, following = np.full(lasts.max() + 1, -1), np.empty(targets, np.int64)
    earlier = 0  # The pulses of the wordlines before, so that `covered` need not be cleared.
    for line in range(lines):
        pulses = 0
        for target in range(targets):
            if lasts[line, target]:
                following[target], heads[firsts[line, target]] = heads[firsts[line, target]], target
                pulses = max(pulses, lasts[line, target])
        for first in range(1, pulses + 1):
            target, heads[first] = heads[first], -1
            while target >= 0:
                voltage, last = voltages[line, target], earlier + lasts[line, target]
                counts[line] += max(0, last - max(covered[voltage], earlier + first - 1))
                covered[voltage], target = max(covered[voltage], last), following[target]
        earlier += pulses
    return counts


def _too_many(needs: str) -> ParameterError:
    cause = f"a write {needs} pulses, and the limit is {MAX_PULSES:,}; raise the step"
    return ParameterError(("channel", "program", "step"), cause)


class Pulsed(Writer):
    """What the writers that simulate pulses share."""

    @property
    def pulses(self) -> Pulses:
        assert self.program.pulses
        return self.program.pulses

    @property
    def stairs(self) -> Stairs:
        return Stairs(self.program.step, self.pulses.spread, self.pulses.noise)

    @property
    def unseen(self) -> Program:
        """What is added to a cell after its last verify."""
        return self.program.model_copy(update={"step": 0.0})

    def check_climb(self, height: float) -> None:
        """Refuse a staircase that would be too long, where targets differ by this `height`."""
        step, spread, noise = self.stairs
        if (needed := (height + _RARELY_BEYOND * (spread + noise)) / step) > MAX_PULSES:
            raise _too_many(f"would need about {needed:,.0f}")

    def range_up_to(self, target: float) -> CostRange:
        """Where no verify level is above this `target`. The counts have no most."""
        own, (step, spread, noise) = self.program, self.stairs
        widths = [own.sigma, *own.sigmas, own.erased_sigma or 0, 2 * np.max(own.tail_high)]
        highest = target + step + _RARELY_BEYOND * (spread / 2 + noise + max(widths))
        volts = [float(charge + self.neutral) for charge in (self.level_charges[0], highest)]
        return {"pulses": [0], "verifies": [0], HIGHEST: volts}

    def speeds(self, page: Page) -> Floats:
        """[word, cell], in spreads."""
        return page.trait(SPEED)

    def costs(self, made: Staircases, charges: Floats) -> Costs:
        """Each word has those of its wordline."""
        pulses = made.ends.max(axis=1)
        if pulses.max() > MAX_PULSES:
            raise _too_many(f"needed {pulses.max():,}")
        voltages = np.zeros_like(made.voltages) if self.pulses.ramp else made.voltages
        starts = np.arange(0, charges.size, self.together * charges.shape[1])
        costs = {
            "pulses": pulses,
            "verifies": _verifies(voltages, made.firsts, made.lasts),
            HIGHEST: np.maximum.reduceat(charges.ravel(), starts) + self.neutral,
        }
        return {name: own.repeat(self.together)[: len(charges)] for name, own in costs.items()}

    def written(self, made: Staircases, page: Page, held: Floats | None, new: Floats) -> Written:
        """`held` is None for erased cells."""
        speeds = self.speeds(page)

        def course(word: int) -> Course:
            erased = np.minimum(self.level_charges[0], new[word])
            before = np.where(made.locks[word], erased, new[word]) if held is None else held[word]
            cells = np.array([self.pulses.spread * speeds[word], before, new[word]])
            return made.course(word, self.together, self.program.step, cells)

        return Written(new, self.costs(made, new), course)
