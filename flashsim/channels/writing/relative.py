"""Relative programming: each rank is aimed a margin above where the rank below it landed."""

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.compiled import kernel
from flashsim.base.errors import ParameterError
from flashsim.channels.writing.writer import Writer, Written
from flashsim.device.page import Page
from flashsim.device.program import Program
from flashsim.modulation import Modulation


@kernel
def _push_to_top(
    volts: Floats, targets: Floats, orders: Ints, offsets: Floats, margin: float, erased: Mask
) -> None:
    """Raise cells, from the lowest rank up, until `volts` has the order of `targets`.

    Low ranks that already stand in order are left alone. From the first that does not, each rank
    goes a margin above everything else. An erased word is built up from its lowest rank instead.
    """
    count, n = volts.shape
    for row in range(count):
        highest = below = top_so_far = -np.inf
        for cell in range(n):
            highest = max(highest, -np.inf if erased[row] else volts[row, cell])
        pushing, start = erased[row], 0
        while start < n:
            stop = start
            while stop < n and targets[row, orders[row, stop]] == targets[row, orders[row, start]]:
                pushing |= volts[row, orders[row, stop]] <= below
                stop += 1
            base = targets[row, orders[row, 0]] if start == 0 else highest + margin
            for cell in orders[row, start:stop]:
                if pushing:
                    volts[row, cell] = base + offsets[row, cell]
                top_so_far = max(top_so_far, volts[row, cell])
            highest, below, start = max(highest, top_so_far), top_so_far, stop


class Relative(Writer):
    """It rewrites by push-to-the-top. A word that would pass the window is erased first."""

    title = "relative programming"
    aims_at_levels = False
    leaves_cells_independent = False

    @classmethod
    def suits(cls, program: Program) -> bool:
        return program.mode == "relative"

    def check(self, modulation: Modulation, rewrites: int) -> None:
        if modulation.uses_references:
            cause = "fixed levels cannot be programmed relative to each other"
            raise ParameterError(("channel", "program", "mode"), cause)
        widest = np.ptp(self.level_charges) / (modulation.levels - 1)
        if self.program.margin > widest * (1 + 1e-9):
            cause = f"{modulation.levels} ranks fit the window only up to a margin of {widest:.4g}"
            raise ParameterError(("channel", "program", "margin"), cause)

    def write(self, targets: Floats, page: Page, held: Floats | None = None) -> Written:
        offsets = self.program.landed(np.zeros(targets.shape), page, None)
        orders = np.argsort(targets, axis=1, kind="stable")

        def pushed(erased: Mask) -> Floats:
            charges = np.zeros(targets.shape) if held is None else held.copy()
            _push_to_top(charges, targets, orders, offsets, self.program.margin, erased)
            return charges

        erasures = np.zeros(len(targets), np.int64)
        charges = pushed(np.full(len(targets), held is None))
        if held is not None:
            is_full = np.asarray(
                ((charges > self.level_charges[-1]) & (charges != held)).any(axis=1)
            )
            charges, erasures = pushed(is_full), erasures + is_full
        return Written(charges, {"erasures": erasures})
