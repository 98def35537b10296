"""Absolute programming: each cell is aimed at the voltage of its level."""

from flashsim.base.arrays import Floats
from flashsim.channels.writing.writer import Writer, Written
from flashsim.device.page import Page
from flashsim.device.program import Program


class Absolute(Writer):
    """It writes only onto erased cells."""

    title = "absolute programming"
    aims_at_levels = True
    leaves_cells_independent = True

    @classmethod
    def suits(cls, program: Program) -> bool:
        return program.mode == "absolute"

    def write(self, targets: Floats, page: Page, held: Floats | None = None) -> Written:
        return Written(self.program.landed(targets, page, self.level_charges))
