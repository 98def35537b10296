"""Breakdowns and ion strikes: events on single cells, each at a time of its own.

None affects another cell, so those that have happened wait until something looks at the page, and
are then worked out in order, all in one step.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask, empty_ints


class Events(NamedTuple):
    times: Floats
    cells: Ints  # Numbered across the page.
    breaks: Mask  # Otherwise it is a strike.
    values: Floats  # A broken cell's time constant, or the share that a strike takes.

    def where(self, chosen: Mask | Ints | slice) -> "Events":
        return Events._make(column[chosen] for column in self)

    def joined(self, other: "Events") -> "Events":
        return Events._make(map(np.concatenate, zip(self, other, strict=True)))


NO_EVENTS = Events(np.empty(0), empty_ints(0), np.empty(0, bool), np.empty(0))

Advance = Callable[[Ints, Floats, Floats, Floats, Floats], Floats]
"""Takes cells, their charges, two times and a standard normal for each, and gives new charges."""


def effective(events: Events, broken: Ints) -> tuple[Events, Ints]:
    """The events that come before or with their cell's breakdown, and for each, the index of its
    cell's previous one, or -1.
    """
    events = events.where(~np.isin(events.cells, broken)) if len(broken) else events
    order = np.argsort(events.cells, kind="stable")
    cells = events.cells[order]
    is_first = np.concatenate([[True], cells[1:] != cells[:-1]])[: len(cells)]
    previous = np.full(len(cells), -1)
    if is_first.all():
        return events, previous
    breaks_before: Ints = np.cumsum(events.breaks[order]) - events.breaks[order]
    too_late = breaks_before > np.maximum.accumulate(np.where(is_first, breaks_before, 0))
    if too_late.any():
        return effective(events.where(np.sort(order[~too_late])), broken)
    previous[order[~is_first]] = order[:-1][~is_first[1:]]
    return events, previous


def charges_met(
    events: Events, previous: Ints, start: tuple[Floats, Floats], z: Floats, advance: Advance
) -> tuple[Floats, Floats, Floats]:
    """For each event: the time and the charge that its cell drifted from, and the charge that it
    met. `start` gives the first two where a cell has no previous event.
    """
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
