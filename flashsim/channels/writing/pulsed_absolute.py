"""Pulses under absolute verify: one staircase, and each cell is locked at its level's voltage.

On erased cells the staircase always begins below level 1, whatever the data. So a cell's landing
owes nothing to the others, though the slowest of them ends the write.
"""

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.base.compiled import kernel
from flashsim.base.costs import CostRange
from flashsim.base.draws import Seed, seed_from
from flashsim.channels.writing.absolute import Absolute
from flashsim.channels.writing.staircases import Locks, Pulsed, Staircases
from flashsim.channels.writing.writer import Rewritten, Written
from flashsim.device.latents import LatentNoise
from flashsim.device.noise import DrawName, Role
from flashsim.device.overshoot import overshoots
from flashsim.device.page import Page
from flashsim.device.program import Levels, Program, levels_of
from flashsim.device.pulses import Stairs, climb, first_verified, start_below

OVERSHOOT = DrawName("program.overshoot", Role.HEAVY_TAIL)
"""Stands for a cell's speed and all its pulses, where draws are chosen."""


@kernel
def _pulse_levels(
    charges: Floats,
    levels: Levels,
    speeds: Floats,
    targets: Floats,
    lowest: Floats,
    together: int,
    stairs: Stairs,
    seed: Seed,
) -> tuple[Floats, Ints, Ints, Locks]:
    """Add its overshoot to each cell whose level is not 0. `lowest[wordline]` is the target below
    which the staircase begins. Gives the `starts`, `firsts`, `lasts` and `locks`.
    """
    starts, locks = np.empty((len(lowest), 1)), np.zeros(levels.shape, np.int16)
    firsts = np.empty((len(lowest), len(targets)), np.int64)
    lasts, state = np.zeros_like(firsts), (seed[0], seed[1], seed[2], seed[3])
    for line in range(len(lowest)):
        starts[line, 0] = start = start_below(stairs, lowest[line])
        for level in range(len(targets)):
            firsts[line, level] = 1 + first_verified(stairs, lowest[line], targets[level])
        for row in range(line * together, min(len(levels), (line + 1) * together)):
            for cell in range(levels.shape[1]):
                own = levels[row, cell]
                if own:
                    begins, target = start + stairs.spread * speeds[row, cell], targets[own]
                    first = firsts[line, own] - 1
                    volts, pulse, state = climb(stairs, begins, target, first, state)
                    charges[row, cell] += volts - target
                    locks[row, cell] = pulse + 1
                    lasts[line, own] = max(lasts[line, own], pulse + 1)
    return starts, firsts, lasts, locks


class PulsedAbsolute(Pulsed, Absolute):
    """A rewrite pulses the cells whose level rises, unless they already pass its verify. Its
    staircase begins below the lowest level that one of them needs.
    """

    title = "pulses under absolute verify"
    has_lasting_flaws = True

    @classmethod
    def suits(cls, program: Program) -> bool:
        return program.pulses is not None and super().suits(program)

    def check(self, rewrites: bool) -> None:
        super().check(rewrites)
        self.check_climb(float(np.ptp(self.level_charges[1:])))

    def cost_range(self) -> CostRange:
        return self.range_up_to(self.level_charges[-1])

    def _pulse(self, charges: Floats, levels: Levels, lowest: Floats, page: Page) -> Staircases:
        speeds, seed = self.speeds(page), seed_from(page.noise.stream("program.pulses"))
        starts, firsts, lasts, locks = _pulse_levels(
            charges, levels, speeds, self.level_charges, lowest, self.together, self.stairs, seed
        )
        voltages = np.tile(np.arange(len(self.level_charges)), (len(lasts), 1))
        return Staircases(starts, lasts.max(axis=1)[:, None], voltages, firsts, lasts, locks)

    def write(self, targets: Floats, page: Page) -> Written:
        levels = levels_of(targets, self.level_charges)
        charges = self.unseen.landed(targets, page, self.level_charges)
        if isinstance(page.noise, LatentNoise):  # Such draws are no sample, so they have no costs.
            normals = page.noise.normal(OVERSHOOT)
            for level, height in enumerate(self.level_charges[1:] - self.level_charges[1], 1):
                own = levels == level
                charges[own] += overshoots(self.stairs, float(height), normals[own])
            return Written(charges)
        lowest = np.full(-(-len(levels) // self.together), self.level_charges[1])
        return self.written(self._pulse(charges, levels, lowest, page), page, None, charges)

    def rewrite(self, words: Ints, held: Ints, charges: Floats, page: Page) -> Rewritten:
        def aims(levels: Ints) -> Floats:
            return self.level_charges.take(levels, mode="clip")

        targets, top = aims(words), self.level_charges[-1]
        is_pulsed = (words > held) & (charges < targets)
        levels = levels_of(targets, self.level_charges) * is_pulsed
        starts = np.arange(0, words.size, self.together * words.shape[1])
        lowest = np.minimum.reduceat(np.where(is_pulsed, targets, top).ravel(), starts)
        landed = self.unseen.landed(targets, page, self.level_charges)
        made = self._pulse(landed, levels, lowest, page)
        new = np.where(is_pulsed, np.maximum(landed, charges), charges)
        fits = ((words >= held) & (words < len(self.level_charges))).all(axis=1)
        return Rewritten(
            self.written(made, page, charges, new),
            np.asarray(fits),
            lambda firsts: self.write(aims(firsts), page),
        )
