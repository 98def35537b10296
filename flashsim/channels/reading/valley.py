"""Finding each reference as the minimum of the cell count near its boundary."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from flashsim.base.arrays import Floats, Ints
from flashsim.base.parameters import Width
from flashsim.channels.reading.probe import ReadProbe
from flashsim.channels.reading.reader import Reader, Start

Step = Annotated[
    Annotated[Width, Field(ge=1e-6)] | None,
    Field(description="the width of a bin; by default 0.15 of the distance between levels"),
]

_USUAL_STEP = 0.15  # About a level's standard deviation. Narrower bins hold too few cells.


class Valley(Reader):
    """After a failed read, finds the minimum of the cell count near each boundary, and reads
    there.

    Four steps give three bins, around the shift that the boundary below needed. They move downhill,
    by at most half the distance between levels, until the middle one holds the fewest cells. A
    parabola through the square roots of the counts, which are equally uncertain, then places the
    minimum.
    """

    def __init__(self, code: Any, step: Step = None, start: Start = "fixed") -> None:
        super().__init__(code)
        self._step, self.start = step, start

    @classmethod
    def objection(cls, code: Any) -> str | None:
        return None if code.modulation.uses_references else "it serves mlc and ldpc"

    def attempts(self, probe: ReadProbe) -> Iterator[Ints]:
        if not probe.attempts:
            yield probe.read(probe.references)
        shifts = [np.zeros(len(probe))]
        for reference in probe.references:
            shifts.append(self._minimum(probe, reference, shifts[-1]))
        yield probe.read(probe.references + np.transpose(shifts[1:]))

    def _minimum(self, probe: ReadProbe, reference: float, start: Floats) -> Floats:
        """[word]: its shift from the reference."""
        step = self._step or _USUAL_STEP * probe.spacing
        centres, reach = start / step, min(100, int(probe.spacing / 2 / step))
        for move in range(reach + 1):
            edges = (reference + step * (centres + side) for side in (-1.5, -0.5, 0.5, 1.5))
            low, middle, high = np.sqrt(-np.diff(list(map(probe.count_above, edges)), axis=0))
            downhill = np.where(low <= high, -1, 1) * (np.minimum(low, high) < middle)
            if move == reach or not downhill.any():
                break
            centres += downhill
        bend = low - 2 * middle + high
        within = np.divide(low - high, 2 * bend, out=1.0 * downhill, where=bend > 0)
        return np.asarray(step * (centres + np.clip(within, -1, 1)))
