"""A page: many independent words, whose state advances only when something needs it."""

import copy
from collections.abc import Sequence
from typing import Protocol

import numpy as np
import simpy

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.errors import PluginError
from flashsim.device.arrhenius import FeltTime
from flashsim.device.faults import NO_EVENTS, Events, charges_met, drained, effective
from flashsim.device.history import History
from flashsim.device.noise import Noise
from flashsim.device.variation import Wordlines

_MOST_TIMEOUTS = 512  # For the breakdowns of a page. So many take a fifth of its time.


class Drift(Protocol):
    """A steady loss of charge. Its progress is a clock of its own, which temperature speeds up."""

    def progress(self, times: Floats) -> Floats: ...

    def set_temperature(self, time: float, celsius: float) -> None: ...

    def draw(self) -> Floats:
        """A standard normal for every cell, for `advance`."""

    def advance(self, charge: Floats, start: float, end: float, z: Floats) -> None: ...

    def advance_cells(
        self, cells: Ints, charges: Floats, start: Floats, end: Floats, z: Floats
    ) -> Floats: ...


class Page:
    """The cells of a batch of words. Arrays are indexed [word, cell], and time is in hours."""

    def __init__(
        self,
        env: simpy.Environment,
        noise: Noise,
        neutral: float,
        pe_cycles: float,
        history: History | None = None,
    ) -> None:
        self.env = env
        self.noise = noise
        self.neutral = neutral
        self.pe_cycles = pe_cycles
        self.history = history
        self.celsius = 30.0
        self.temperatures: Sequence[tuple[float, float]] = [(0.0, 30.0)]
        """The whole schedule, as (time, degrees)."""
        self.wordlines = Wordlines()
        self.drain_clock = FeltTime(0.0, 0.0, 30.0)
        self.stored_until = 0.0
        self.drift: Drift | None = None
        self._charge = np.empty(0)
        self._settled_at = 0.0
        self._waiting, self._happened_at = NO_EVENTS, -np.inf
        # Faults that have happened, each with the charge that it left: every breakdown, and the
        # last strike on each cell since the whole page was advanced.
        self._broken, self._broken_charges = NO_EVENTS, np.empty(0)
        self._struck, self._struck_charges = NO_EVENTS, np.empty(0)
        self.traits: dict[str, Floats] = {}

    @property
    def wear(self) -> float:
        """w: program/erase cycles in thousands."""
        return self.pe_cycles / 1000

    @property
    def charge(self) -> Floats:
        """Every cell's Q = V - neutral, as of now. Change it in place."""
        self._settle()
        return self._charge

    @charge.setter
    def charge(self, values: Floats) -> None:
        if np.shape(values) != self.noise.shape:
            raise PluginError(
                f"a mechanism set the charge to the wrong shape: {np.shape(values)}, "
                f"not {self.noise.shape}"
            )
        self.charge[...] = values

    def trait(self, name: str) -> Floats:
        """A standard normal that each cell keeps for life."""
        if name not in self.traits:
            self.traits[name] = self.noise.normal(name)
        return self.traits[name]

    def uniform_trait(self, name: str) -> Floats:
        """A U(0, 1) that each cell keeps for life."""
        if name not in self.traits:
            self.traits[name] = self.noise.uniform(name)
        return self.traits[name]

    def program(self, charge: Floats, stored_until: float) -> None:
        """Replace the page's contents. Broken cells stay as they are."""
        self._charge, self._settled_at = charge, self.env.now
        self.stored_until, self.drift = stored_until, None

    def part(self, words: Ints) -> "Page":
        """Some words of a page that is not yet programmed. They draw from its streams."""
        part = copy.copy(self)
        part.noise, part.wordlines = copy.copy(self.noise), self.wordlines.of(words)
        part.noise.shape = len(words), self.noise.shape[1]
        part.traits = {name: own[words] for name, own in self.traits.items()}
        return part

    def log_write(
        self, charges: Floats, words: Ints | None = None, were_erased: Mask | None = None
    ) -> None:
        """One write of several. `words` are those that `charges` belong to, if not all."""
        if self.history is not None:
            word = self.history.word
            for row in [word] if words is None else np.flatnonzero(words == word):
                self.history.wrote(charges[row], were_erased is not None and bool(were_erased[row]))

    def set_temperature(self, celsius: float) -> None:
        self.celsius = celsius
        if self.drift is not None:
            self.drift.set_temperature(self.env.now, celsius)

    def log(self, event: str, cell: int | None = None) -> None:
        if self.history is not None:
            self._work_out_faults()
            self.history.log(self.env.now, event, cell)

    def schedule(self, cells: Ints, times: Floats, values: Floats, breaks: bool) -> None:
        """Make SimPy events of breakdowns and their time constants, or strikes and their shares.

        The faults between two looks at the page are applied together, in order. Of strikes, and of
        breakdowns where they are many, only the first and the last get a timeout: no other can fall
        at the very time of a look, where the order of SimPy's queue decides.
        """
        delays = np.clip(times, self.env.now, self.stored_until) - self.env.now
        is_few = len(delays) <= (_MOST_TIMEOUTS if breaks else 0)
        for delay in np.unique(delays if is_few else [delays.min(), delays.max()]).tolist():
            self.env.timeout(delay).callbacks.append(self._note_faults)
        events = Events(self.env.now + delays, cells, np.full(len(cells), breaks), values)
        events = self._waiting.joined(events)
        self._waiting = events.where(np.argsort(events.times, kind="stable"))

    def _note_faults(self, _: simpy.Event) -> None:
        self._happened_at = self.env.now

    def _advance(
        self, cells: Ints, charges: Floats, start: Floats, end: Floats, z: Floats
    ) -> Floats:
        return (
            charges
            if self.drift is None
            else self.drift.advance_cells(cells, charges, start, end, z)
        )

    def _work_out_faults(self, page_wide: Floats | None = None) -> None:
        now = self.env.now
        due = int(
            self._waiting.times.searchsorted(now, "right" if self._happened_at == now else "left")
        )
        if not due:
            return
        fresh, self._waiting = (
            self._waiting.where(slice(due)),
            self._waiting.where(slice(due, None)),
        )
        events, previous = effective(fresh, self._broken.cells)
        start = np.full(len(previous), float(self._settled_at)), self._charge.flat[events.cells]
        if len(self._struck.cells):
            order = np.argsort(self._struck.cells)
            found = order[np.searchsorted(self._struck.cells[order], events.cells) % len(order)]
            again = self._struck.cells[found] == events.cells
            start[0][again] = self._struck.times[found[again]]
            start[1][again] = self._struck_charges[found[again]]
        if page_wide is not None:
            page_wide = np.where(previous < 0, page_wide.flat[events.cells], np.nan)
        z = self.noise.drift(events.cells, page_wide)
        since, before, met = charges_met(events, previous, start, z, self._advance)
        self._broken = self._broken.joined(events.where(events.breaks))
        self._broken_charges = np.concatenate([self._broken_charges, met[events.breaks]])
        if len(self._struck.cells) or not events.breaks.all():
            kept = ~np.isin(self._struck.cells, events.cells)
            is_last = ~events.breaks & ~np.isin(np.arange(len(previous)), previous)
            left = met[is_last] * (1 - events.values[is_last])
            self._struck = self._struck.where(kept).joined(events.where(is_last))
            self._struck_charges = np.concatenate([self._struck_charges[kept], left])
        if self.history is not None:
            self.history.faulted(events, since, (before, met), self._progress, self.drain_clock)

    def _progress(self, time: float) -> float:
        return time if self.drift is None else float(self.drift.progress(np.array(time)))

    def _settle(self) -> None:
        cells, since, now = self._charge.reshape(-1), self._settled_at, self.env.now
        page_wide = self.drift.draw() if self.drift is not None and now > since else None
        self._work_out_faults(page_wide)
        struck, broken = self._struck, self._broken
        watched = {}
        if self.history is not None:
            watched = {cell: (since, cells[cell]) for cell in self.history.cells}
            left = zip(struck.times, self._struck_charges, strict=True)
            watched |= dict(zip(struck.cells.tolist(), left, strict=True))
        if self.drift is not None and page_wide is not None:
            self.drift.advance(self._charge, since, now, page_wide)
        if count := len(struck.cells):
            ends, z = np.full(count, float(now)), self.noise.drift(struck.cells, None)
            cells[struck.cells] = self._advance(
                struck.cells, self._struck_charges, struck.times, ends, z
            )
            self._struck, self._struck_charges = NO_EVENTS, np.empty(0)
        if len(broken.cells):
            felt = self.drain_clock(now) - self.drain_clock(broken.times)
            cells[broken.cells] = drained(self._broken_charges, felt, broken.values)
        self._settled_at = now
        for cell, (time, before) in watched.items():
            if self.history is not None and cell not in broken.cells:
                self.history.drifted(cell, (time, now), (before, cells[cell]), self._progress)
