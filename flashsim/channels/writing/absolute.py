"""Absolute programming: each cell is aimed at the voltage of its level."""

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.compiled import kernel
from flashsim.base.errors import ParameterError
from flashsim.channels.writing.writer import Rewritten, Writer, Written
from flashsim.device.page import Page
from flashsim.device.program import Program


@kernel
def _raise(landed: Floats, levels: Ints, held: Ints, charges: Floats, top: int) -> Mask:
    """[word]: whether it fits. `landed` becomes the charges after the write."""
    fits = np.empty(len(levels), np.bool_)
    for row in range(len(levels)):
        misfits = 0
        for cell in range(levels.shape[1]):
            level, old, charge = levels[row, cell], held[row, cell], charges[row, cell]
            misfits += (level < old) | (level > top)
            landed[row, cell] = max(charge, landed[row, cell]) if level > old else charge
        fits[row] = misfits == 0
    return fits


class Absolute(Writer):
    """A rewrite programs only the cells whose level rises. It lowers none, wherever it aims."""

    title = "absolute programming"
    aims_at_levels = True
    leaves_cells_independent = True

    @classmethod
    def suits(cls, program: Program) -> bool:
        return program.mode == "absolute"

    def check(self, rewrites: bool) -> None:
        key = "workload", "rewrites"
        if rewrites and not self.modulation.uses_references:
            raise ParameterError(key, "needs `program.mode: relative`, for words that are ranks")
        if rewrites and self.modulation.cells != self.modulation:
            cause = "a `page` cannot be rewritten, as other pages share its cells; leave it out"
            raise ParameterError(key, cause)

    def write(self, targets: Floats, page: Page) -> Written:
        return Written(self.program.landed(targets, page, self.level_charges))

    def rewrite(self, words: Ints, held: Ints, charges: Floats, page: Page) -> Rewritten:
        def landed(levels: Ints) -> Written:
            return self.write(self.level_charges.take(levels, mode="clip"), page)

        new = landed(words)
        fits = _raise(new.charges, words, held, charges, len(self.level_charges) - 1)
        return Rewritten(new, fits, landed)
