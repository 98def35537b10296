"""A SimPy environment that notices when its events will never end."""

from typing import Any

import simpy

from flashsim.base.errors import PluginError

_WINDOW = 50_000
_MAX_EVENTS = 20_000_000
_HOPELESS_EVENTS = 1e10


class Clock(simpy.Environment):
    """Runs a page of `cells` cells for `duration` hours.

    A plug-in may keep a process for every cell, so events that wait side by side widen the window
    over which time must be seen to pass.
    """

    def __init__(self, duration: float, cells: int) -> None:
        super().__init__(0.0)
        self._duration, self._cells = duration, cells
        self._scheduled = self._steps = 0
        self._window, self._window_start = _WINDOW, (0, 0.0)

    def schedule(self, *arguments: Any, **options: Any) -> None:
        self._scheduled += 1
        super().schedule(*arguments, **options)

    def step(self) -> None:
        self._steps += 1
        self._window = max(self._window, 8 * (self._scheduled - self._steps))
        first_step, since = self._window_start
        if self._steps - first_step > self._window:
            stalled = (self.now - since) * _HOPELESS_EVENTS <= self._window * self._duration
            if stalled or self._steps > _MAX_EVENTS + 1000 * min(self._cells, self._window):
                raise PluginError(
                    f"a mechanism's process has passed the limit on events: {self._steps:,} in the "
                    f"first {self.now:.3g} of {self._duration:.6g} hours. "
                    "Does a loop wait for no time?"
                )
            self._window_start = self._steps, self.now
        super().step()
