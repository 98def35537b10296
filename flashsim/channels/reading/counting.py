"""Finding each reference of shared ranks by counting the cells above it."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from flashsim.base.arrays import Ints
from flashsim.base.parameters import Whole, Width
from flashsim.channels.reading.probe import ReadProbe
from flashsim.channels.reading.reader import Reader, Start
from flashsim.modulation import SharedRanks

Tolerance = Annotated[Whole, Field(ge=0, description="cells by which a count may be off")]
Step = Annotated[Width, Field(ge=1e-6, description="the grid on which references move")]

_FIRST_STRIDE = 3  # In steps. At the default, that is half of a TLC level's standard deviation.
_FURTHEST = 2**40  # In steps, which is beyond any voltage.


class Counting(Reader):
    """After a failed read, moves each reference until as many data cells lie below it as the
    code says.

    From the lowest up, each boundary starts at the shift that the one below needed. It strides,
    twice as far each time, until the count is bracketed, and then bisects. The step that came
    closest is that boundary's read.
    """

    def __init__(
        self, code: Any, tolerance: Tolerance = 2, step: Step = 0.01, start: Start = "fixed"
    ) -> None:
        super().__init__(code)
        self._tolerance, self._step, self.start = tolerance, step, start

    @classmethod
    def objection(cls, code: Any) -> str | None:
        return None if isinstance(code.modulation, SharedRanks) else "it serves multipermutation"

    def attempts(self, probe: ReadProbe) -> Iterator[Ints]:
        if not probe.attempts:
            yield probe.read(probe.references)
        ranks, shifts = self.code.modulation, [np.zeros(len(probe), np.int64)]
        for below, reference in enumerate(probe.references, 1):
            wanted = (ranks.levels - below) * ranks.cells_per_rank
            shifts.append(self._search(probe, reference, wanted, shifts[-1]))
        yield probe.read(probe.references + self._step * np.transpose(shifts[1:]))

    def _search(self, probe: ReadProbe, reference: float, wanted: int, shifts: Ints) -> Ints:
        """[word], in steps. A word that is done repeats a voltage, which is free."""
        low, high = np.full((2, len(probe)), [[-_FURTHEST], [_FURTHEST]])
        best, least, stride = shifts, np.full(len(probe), np.inf), _FIRST_STRIDE
        while True:
            excess = probe.count_above(reference + self._step * shifts) - wanted
            best, least = (
                np.where(abs(excess) < least, shifts, best),
                np.minimum(least, abs(excess)),
            )
            low, high = np.where(excess > 0, shifts, low), np.where(excess > 0, high, shifts)
            is_done = (least <= self._tolerance) | (high - low <= 1)
            if is_done.all():
                return best
            is_open = (low == -_FURTHEST) | (high == _FURTHEST)
            strode = np.clip(shifts + stride * np.sign(excess), low + 1, high - 1)
            shifts = np.where(is_done, shifts, np.where(is_open, strode, (low + high) // 2))
            stride = min(2 * stride, _FURTHEST)
