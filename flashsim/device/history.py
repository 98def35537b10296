"""A record of one word's charges. It draws no random numbers, so watching changes nothing."""

import collections
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flashsim.base.arrays import Floats
from flashsim.device.arrhenius import FeltTime
from flashsim.device.faults import Events, drained

_STEPS = np.linspace(0, 1, 60) ** 3
_MOST_WRITTEN_CELLS = 2**21


class Event(NamedTuple):
    """Something that happened to the watched word, or to one of its cells."""

    hours: float
    kind: str
    cell: int | None


class Write(NamedTuple):
    """The watched word's charges after one of its writes, which count from 1."""

    number: int
    charges: Floats
    follows_erasure: bool


class Course(NamedTuple):
    """The pulses of one write, as the watched word met them."""

    heights: Floats  # [pulse], as charges: where it would take a cell of the mean speed.
    charges: Floats  # [pulses so far, cell]
    staircases: int


class History:
    """The page computes a charge only where an event needs it. Between those moments the record
    follows the expected path, given both ends.
    """

    def __init__(self, word: int, n: int, duration: float) -> None:
        self.word = word
        self.cells = range(word * n, (word + 1) * n)
        self.events: list[Event] = []
        self.writes = collections.deque[Write](maxlen=max(2, _MOST_WRITTEN_CELLS // n))
        """Under rewriting: the latest ones."""
        self.pulses: Course | None = None
        """Of the latest write that was stored, if it had any."""
        self._duration = duration
        self._pieces: dict[int, list[Floats]] = {cell: [] for cell in self.cells}
        self._span, self._clock = (0.0, -1.0), _STEPS

    def log(self, time: float, kind: str, cell: int | None) -> None:
        if cell is None or cell in self.cells:
            self.events.append(Event(time, kind, None if cell is None else cell - self.cells.start))

    def wrote(self, charges: Floats, follows_erasure: bool) -> None:
        number = self.writes[-1].number + 1 if self.writes else 1
        self.writes.append(Write(number, charges.copy(), follows_erasure))

    def drifted(
        self,
        cell: int,
        span: tuple[float, float],
        charges: tuple[float, float],
        progress: Callable[[float], float],
    ) -> None:
        if cell in self.cells:
            times = span[0] + (span[1] - span[0]) * _STEPS
            if span != self._span:  # Thousands of cells drift over one span, after each other.
                self._span, self._clock = span, np.array([progress(time) for time in times])
            path = np.interp(self._clock, self._clock[[0, -1]], charges)
            self._pieces[cell].append(np.array([times, path]))

    def faulted(
        self,
        events: Events,
        since: Floats,
        charges: tuple[Floats, Floats],
        progress: Callable[[float], float],
        drain_clock: FeltTime,
    ) -> None:
        """Each event's cell drifted, from a time in `since`, between these two charges."""
        for index in np.flatnonzero(np.isin(events.cells, self.cells)):
            time, cell, breaks, value = (column[index].item() for column in events)
            before, met = (float(side[index]) for side in charges)
            self.drifted(cell, (since[index], time), (before, met), progress)
            self.log(time, "breakdown" if breaks else "ion strike", cell)
            if breaks:
                self._drained(cell, time, met, value, drain_clock)

    def _drained(
        self, cell: int, time: float, charge: float, time_constant: float, clock: FeltTime
    ) -> None:
        if cell in self.cells:
            times = time + (self._duration - time) * _STEPS
            left = drained(charge, clock(times) - clock(time), time_constant)
            self._pieces[cell].append(np.array([times, left]))

    def curves(self) -> list[Floats]:
        """For each cell, a row of times and a row of charges."""
        return [np.hstack(pieces) for pieces in self._pieces.values()]
