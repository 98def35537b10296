"""A page: many independent words, whose state advances only when something needs it."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np
import simpy

from flashsim.base.arrays import Floats, Ints
from flashsim.base.errors import PluginError
from flashsim.device.history import History
from flashsim.device.noise import Noise


class Drift(Protocol):
    """A steady loss of charge. Its progress is a clock of its own, which temperature speeds up."""

    def progress(self, time: float) -> float: ...

    def set_temperature(self, time: float, celsius: float) -> None: ...

    def advance(self, charge: Floats, start: float, end: float) -> None: ...

    def advance_cell(self, cell: int, charge: float, start: float, end: float) -> float: ...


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
        self.stored_until = 0.0
        self.drift: Drift | None = None
        self._charge = np.empty(0)
        self._settled_at = 0.0
        # By cell number across the page: (time, charge) of cells that an event has advanced
        # beyond the rest, and (time, charge, time constant) of broken ones.
        self._ahead: dict[int, tuple[float, float]] = {}
        self._broken: dict[int, tuple[float, float, float]] = {}
        self._traits: dict[str, Floats] = {}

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
        if name not in self._traits:
            self._traits[name] = self.noise.normal(name)
        return self._traits[name]

    def program(self, charge: Floats, stored_until: float) -> None:
        """Replace the page's contents. Broken cells stay as they are."""
        self._charge, self._settled_at = charge, self.env.now
        self.stored_until, self.drift = stored_until, None

    def set_temperature(self, celsius: float) -> None:
        self.celsius = celsius
        if self.drift is not None:
            self.drift.set_temperature(self.env.now, celsius)

    def log(self, event: str, cell: int | None = None) -> None:
        if self.history is not None:
            self.history.log(self.env.now, event, cell)

    def schedule(
        self, cells: Ints, times: Floats, values: Floats, effect: Callable[[int, float], None]
    ) -> None:
        """Make a SimPy event of each `effect(cell, value)`."""

        def happen(event: simpy.Event) -> None:
            effect(*event.value)  # type: ignore[misc]

        delays = np.clip(times, self.env.now, self.stored_until) - self.env.now
        for cell, delay, value in zip(
            cells.tolist(), delays.tolist(), values.tolist(), strict=True
        ):
            self.env.timeout(delay, (cell, value)).callbacks.append(happen)

    def strike(self, cell: int, lost_share: float) -> None:
        if cell not in self._broken:
            self._ahead[cell] = (self.env.now, self._catch_up(cell) * (1 - lost_share))
            self.log("ion strike", cell)

    def break_down(self, cell: int, time_constant: float) -> None:
        if cell not in self._broken:
            self._broken[cell] = (self.env.now, self._catch_up(cell), time_constant)
            self.log("breakdown", cell)
            if self.history is not None:
                self.history.drained(cell, *self._broken[cell])

    def _catch_up(self, cell: int) -> float:
        """One cell's charge now, without advancing the others."""
        since, before = self._ahead.pop(cell, (self._settled_at, float(self._charge.flat[cell])))
        now, after = self.env.now, before
        if self.drift is not None:
            after = self.drift.advance_cell(cell, after, since, now)
        if self.history is not None:
            self.history.drifted(cell, (since, now), (before, after), self._progress)
        return after

    def _progress(self, time: float) -> float:
        return time if self.drift is None else self.drift.progress(time)

    def _settle(self) -> None:
        cells, since, now = self._charge.reshape(-1), self._settled_at, self.env.now
        exceptions = {cell: self._catch_up(cell) for cell in list(self._ahead)}
        for cell, (time, charge, constant) in self._broken.items():
            exceptions[cell] = charge * math.exp((time - now) / constant) if constant else 0.0
        watched = {} if self.history is None else {c: cells[c] for c in self.history.cells}
        if self.drift is not None and now > since:
            self.drift.advance(self._charge, since, now)
        cells[list(exceptions)] = list(exceptions.values())
        self._settled_at = now
        for cell, before in watched.items():
            if self.history is not None and cell not in exceptions:
                self.history.drifted(cell, (since, now), (before, cells[cell]), self._progress)
