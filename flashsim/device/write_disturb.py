"""Write disturb: coupling from the next wordline, and soft programming by every write."""

import numpy as np

from flashsim.base.arrays import Floats
from flashsim.base.compiled import kernel
from flashsim.base.parameters import Share, parameter
from flashsim.device.mechanism import Exposure
from flashsim.device.page import Page
from flashsim.device.read_disturb import SoftProgramming


@kernel
def _couple(charge: Floats, neighbour: Floats, direct: float, diagonal: float) -> None:
    """Runs along the whole page, which vectorises, and then mends each word's two ends."""
    count, n = charge.shape
    ends = np.empty((count, 2))
    for row in range(count):
        second, last_but_one = (neighbour[row, 1], neighbour[row, n - 2]) if n > 1 else (0.0, 0.0)
        ends[row, 0] = charge[row, 0] + (direct * neighbour[row, 0] + diagonal * second)
        ends[row, 1] = charge[row, n - 1] + (
            direct * neighbour[row, n - 1] + diagonal * last_but_one
        )
    cells, facing = charge.reshape(-1), neighbour.ravel()
    for i in range(len(cells) - 2):
        cells[i + 1] += direct * facing[i + 1] + diagonal * (facing[i] + facing[i + 2])
    for row in range(count):
        charge[row, 0], charge[row, n - 1] = ends[row, 0], ends[row, 1]


class WriteDisturb(SoftProgramming):
    """The first write puts a random word on the next wordline, whose target charges are D. Cell i
    rises by (1 - compensation) (coupling D[i] + diagonal (D[i-1] + D[i+1])).

    Every write also soft-programs, by the law of read disturb.
    """

    coupling: Share = parameter(0.0, "coupling ratio to the facing cell")
    diagonal: Share = parameter(0.0, "coupling ratio to each diagonal cell")
    compensation: Share = parameter(0.0, "share of the coupling that the chip cancels")

    @property
    def ratios(self) -> tuple[float, float]:
        return (1 - self.compensation) * self.coupling, (1 - self.compensation) * self.diagonal

    def on_neighbour(self, page: Page, neighbour: Floats) -> None:
        _couple(page.charge, neighbour, *self.ratios)

    def on_writes(self, page: Page, count: float) -> None:
        self.disturb(page, count, "write_disturb.spread")

    def influence(self, exposure: Exposure) -> object:
        coupled = self.ratios if exposure.writes and any(self.ratios) else None
        dose = self.dose(exposure.writes, exposure)
        return (coupled, dose) if coupled or dose else None
