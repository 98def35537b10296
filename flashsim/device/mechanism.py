"""The interface of a mechanism, for built-in ones and plug-ins alike."""

from collections.abc import Generator
from typing import Any, NamedTuple

import simpy

from flashsim.base.arrays import Floats
from flashsim.base.parameters import Parameters
from flashsim.device.page import Page

HOOK_YIELDS = "yields, so it would never run. A hook acts at once; put what waits in `process`"
PROCESS_MUST_YIELD = (
    "is no SimPy process: process must yield events, as in `yield page.env.timeout(hours)`. "
    "Put what acts at once in `on_program`"
)


class Exposure(NamedTuple):
    """What a page goes through in all."""

    hours: float
    reads: float
    writes: float
    pe_cycles: float
    peak_pe_cycles: float
    temperatures: tuple[tuple[float, float], ...]

    def worn(self, exponent: float) -> tuple[float, float]:
        """w^exponent at the start and at the end."""
        return (self.pe_cycles / 1000) ** exponent, (self.peak_pe_cycles / 1000) ** exponent


class Mechanism(Parameters):
    """Something that moves cells' charges. Its annotated attributes are its parameters.

    Override any of the hooks. Take all randomness from `page.noise` or `page.trait`, a value for
    each cell, and keep to a fixed schedule: one draw shared by a page would correlate its words.
    """

    def on_program(self, page: Page) -> None:
        """The page has just been programmed: at time 0, and at each scrub."""

    def on_neighbour(self, page: Page, neighbour: Floats) -> None:
        """The next wordline has been programmed to these target charges."""

    def on_reads(self, page: Page, count: float) -> None:
        """A burst of reads has passed."""

    def on_writes(self, page: Page, count: float) -> None:
        """A burst of writes to other pages has passed."""

    def process(self, page: Page) -> Generator[simpy.Event, Any, None]:
        """A SimPy process that runs beside the others, from time 0 until the last read."""
        yield from ()

    def influence(self, exposure: Exposure) -> object:
        """Everything that this mechanism's effect depends on, or None if it has no effect.

        It serves to tell which values and sweeps change nothing.
        """
        return self, exposure
