"""Breakdowns and ion strikes: events on single cells, each at a time of its own.

None affects another cell, so those that have happened wait until something looks at the page, and
are then worked out in order, all in one step.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask, empty_ints
from flashsim.base.compiled import kernel


class Events(NamedTuple):
    """Faults, with an entry for each in every array."""

    times: Floats
    cells: Ints  # Numbered across the page.
    breaks: Mask  # Otherwise it is a strike.
    values: Floats  # A broken cell's time constant, or the share that a strike takes.

    def where(self, chosen: Mask | Ints | slice) -> "Events":
        return Events(
            self.times[chosen], self.cells[chosen], self.breaks[chosen], self.values[chosen]
        )

    def joined(self, other: "Events") -> "Events":
        if not len(self.cells):
            return other
        return Events._make(map(np.concatenate, zip(self, other, strict=True)))


NO_EVENTS = Events(np.empty(0), empty_ints(0), np.empty(0, bool), np.empty(0))

Advance = Callable[[Ints, Floats, Floats, Floats, Floats], Floats]
"""Takes cells, their charges, two times and a standard normal for each, and gives new charges."""


def drained(charges: Floats | float, felt: Floats, time_constants: Floats | float) -> Floats:
    """What is left in broken cells after so much felt time. A constant of 0 empties one at once."""
    elapsed = felt / np.maximum(time_constants, 1e-280)
    return np.asarray(charges * np.exp(-elapsed) * (time_constants > 0))


@kernel
def _previous_events(cells: Ints, breaks: Mask, order: Ints, broken: Ints) -> tuple[Mask, Ints]:
    """`order` sorts the events by cell, and `broken` is sorted."""
    counts, earlier = np.zeros(len(cells), np.bool_), np.full(len(cells), -1)
    passed, is_broken = 0, False
    for place in range(len(order)):
        event = order[place]
        if place and cells[order[place - 1]] == cells[event]:
            earlier[event] = order[place - 1]
        else:
            while passed < len(broken) and broken[passed] < cells[event]:
                passed += 1
            is_broken = passed < len(broken) and broken[passed] == cells[event]
        counts[event] = not is_broken
        is_broken |= breaks[event]
    renumbered, kept = np.empty(len(cells), np.int64), 0
    for event in range(len(cells)):
        if counts[event]:
            earlier[kept] = renumbered[earlier[event]] if earlier[event] >= 0 else -1
            renumbered[event], kept = kept, kept + 1
    return counts, earlier[:kept]


def effective(events: Events, broken: Ints) -> tuple[Events, Ints]:
    """The events that come before or with their cell's breakdown, and for each, the index of its
    cell's previous one, or -1.
    """
    order = events.cells.argsort(kind="stable")
    counts, previous = _previous_events(events.cells, events.breaks, order, np.sort(broken))
    return events if len(previous) == len(counts) else events.where(counts), previous


def charges_met(
    events: Events, previous: Ints, start: tuple[Floats, Floats], z: Floats, advance: Advance
) -> tuple[Floats, Floats, Floats]:
    """For each event: the time and the charge that its cell drifted from, and the charge that it
    met. `start` gives the first two where a cell has no previous event.
    """
    if (previous < 0).all():  # Nearly always.
        return *start, advance(events.cells, start[1], start[0], events.times, z)
    since, before = (values.copy() for values in start)
    met, following = np.empty(len(previous)), np.full(len(previous) + 1, -1)
    following[previous] = np.arange(len(previous))  # First events write to the spare last place.
    ready = np.flatnonzero(previous < 0)
    while len(ready):
        met[ready] = advance(
            events.cells[ready], before[ready], since[ready], events.times[ready], z[ready]
        )
        ready = ready[following[ready] >= 0]
        since[following[ready]] = events.times[ready]
        before[following[ready]] = met[ready] * (1 - events.values[ready])
        ready = following[ready]
    return since, before, met
