"""A grid over the reads of a scrubbed page, for what is too costly to compute at each.

From one scrub to the next, a page mostly changes by one cycle of wear, so its law is a smooth
function of the read's number. The exceptions, such as a change of temperature, a short last period
or a plug-in's event, are found by measurement: probe cells are followed through all reads, and
wherever the second difference of a voltage or of a fault's probability is not small, that read is
always on the grid.

Between the grid's reads, a probability is interpolated in its logarithm.
"""

import collections

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.channels.law.probe import Probe
from flashsim.channels.timeline import Timeline
from flashsim.device.noise import Noise

_PROBE_CELLS = 128  # With draws twice as wide as usual, some are 5 standard deviations out.
_KINK = 1e-4  # Of a quantity's range over the reads. Wear alone bends it less, from 100 cycles on.


class ReadGrid:
    """Finds the kinks of one timeline, and gives lists of its reads' numbers."""

    def __init__(self, timeline: Timeline) -> None:
        self._count = len(timeline.read_times)
        self._bends = np.zeros(self._count)
        if self._count > 2:
            courses = _courses(Probe(timeline))
            bends = np.abs(np.diff(courses, 2, axis=0)) / np.maximum(np.ptp(courses, axis=0), 1e-6)
            self._bends[1:-1] = bends.max(axis=1)

    def reads(self, intervals: int, most_kinks: int | None = None) -> list[int]:
        """The ends of so many equal intervals, and the kinks, or the sharpest of them."""
        even = np.linspace(0, self._count - 1, min(intervals + 1, self._count)).round()
        sharpest = np.argsort(-self._bends, kind="stable")[:most_kinks]
        kinks = sharpest[self._bends[sharpest] > _KINK]
        return sorted({*even.astype(int).tolist(), *kinks.tolist()})


def _courses(probe: Probe) -> Floats:
    """[read, quantity]"""
    rng = Noise("probe", (0, 0)).stream("reads")
    latents = {draw: 2 * rng.standard_normal(_PROBE_CELLS) for draw in probe.draws}
    levels, neighbours = rng.integers(probe.levels, size=(2, _PROBE_CELLS))
    volts = np.vstack(probe.sense(levels, latents, 1, neighbours))
    faults: dict[str, Floats] = collections.defaultdict(lambda: np.full(len(volts), 1e-300))
    for name, probability, period in probe.fault_sources:
        faults[name][period] += probability
    return np.column_stack([volts, *map(np.log, faults.values())])


def nearest(reads: list[int], count: int) -> Ints:
    """For each of `count` reads, the place in `reads` of the nearest."""
    return np.asarray(np.searchsorted(np.add(reads[1:], reads[:-1]) / 2, np.arange(count)))


def interpolated(probabilities: Floats, reads: list[int]) -> Floats:
    """From [place in `reads`, column] to [read, column], straight in the logarithm."""
    if len(reads) == reads[-1] + 1:
        return probabilities
    every, logs = np.arange(reads[-1] + 1), np.log(np.maximum(probabilities, 1e-300))
    return np.asarray(np.exp([np.interp(every, reads, column) for column in logs.T]).T)
