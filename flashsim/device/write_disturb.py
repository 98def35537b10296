"""Write disturb: coupling from the next wordline, and soft programming by every write."""

from flashsim.base.arrays import Floats
from flashsim.base.compiled import kernel
from flashsim.base.parameters import Share, parameter
from flashsim.device.mechanism import Exposure
from flashsim.device.page import Page
from flashsim.device.read_disturb import SoftProgramming


@kernel
def _couple(charge: Floats, neighbour: Floats, direct: float, diagonal: float) -> None:
    count, n = charge.shape
    for row in range(count):
        before = 0.0
        for cell in range(n):
            after = neighbour[row, cell + 1] if cell + 1 < n else 0.0
            charge[row, cell] += direct * neighbour[row, cell] + diagonal * (before + after)
            before = neighbour[row, cell]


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
