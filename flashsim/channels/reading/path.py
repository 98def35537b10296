"""The one interface through which a page is read, whichever reader the experiment names."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.base.costs import CostRange, Decoded
from flashsim.channels.reading.attempts import Attempts, checks_of, make_attempts, rehearsal
from flashsim.channels.reading.probe import Bins, ReadProbe
from flashsim.channels.reading.reader import AnyReader, Reader
from flashsim.channels.reading.retry_units import VoltageUnit
from flashsim.modulation import Modulation


class PageAtRead(Protocol):
    """What a read can do with a page."""

    modulation: Modulation
    words: Ints  # Knowing them only speeds up sorting.
    references: Floats
    spacing: float  # The usual distance between levels.
    volts: Floats  # Analogue, [word, cell].
    watched: int | None  # The word whose attempts a trace wants.

    def digitised(self) -> Floats: ...

    def ties(self) -> np.random.Generator: ...

    def probe(self, unsatisfied_checks: Callable[[Ints], Ints] | None) -> ReadProbe: ...

    def decode(self, bins: Bins) -> Decoded: ...


class Reading(NamedTuple):
    """What a read gave. Only one that makes `attempts` has decoded the words too."""

    readings: Ints
    voltages: Floats
    attempts: Attempts | None = None
    bins: Bins | None = None  # If the decoder is to get these, and not the voltages.


@dataclass(frozen=True)
class TableAsRead:
    """A retry table, as the reader applies it."""

    boundaries: list[int]
    """Those that the code senses, counted from 1."""
    offsets: list[list[float]]
    """[attempt, boundary]"""
    notes: list[str]
    """Where it came from, its unit, and what was left out."""


class ReadPath(ABC):
    """A way from a page's voltages to readings."""

    makes_attempts = False
    """Whether it senses at references of its own, step by step, and so has costs."""

    start: str
    """If so, those that it begins at, as under `sensing.read`."""

    bin_shifts: tuple[float, ...] | None = None
    """Where its first attempt senses, from each reference. None if decoders get the voltages."""

    @property
    def costs(self) -> tuple[str, ...]:
        """The names of those that a read has."""
        return ("senses", "attempts", "passes", "iterations") * self.makes_attempts

    @property
    def adapts(self) -> bool:
        """Whether it may sense again, because of the errors that it met."""
        return False

    @property
    def first_offsets(self) -> Floats | float:
        """By which its first attempt moves the references that it senses."""
        return 0.0

    def check(self, level_volts: Floats, unit: VoltageUnit) -> None:  # noqa: B027 (most fit any)
        """Raise ParameterError, or warn, where its parameters do not fit this chip."""

    def table_as_read(self) -> TableAsRead | None:
        return None

    def cost_range(self, modulation: Modulation, level_volts: Floats) -> CostRange:
        return {}

    def finest_shifts(self, modulation: Modulation, level_volts: Floats) -> tuple[float, ...]:
        """Those of the attempt with the most soft reads."""
        return self.bin_shifts or (0.0,)

    @abstractmethod
    def read(self, page: PageAtRead) -> Reading: ...


class Ideal(AnyReader, ReadPath):
    """One read through `channel.sensing`, at no cost."""

    def read(self, page: PageAtRead) -> Reading:
        volts = page.digitised()
        return Reading(
            page.modulation.read_back(page.words, volts, page.references, page.ties()), volts
        )


IDEAL = Ideal(None)


class Attempting(ReadPath):
    """A `Reader` as a path. It stays apart from that class, whose every name is public."""

    makes_attempts = True
    bin_shifts: tuple[float, ...] = (0.0,)

    def __init__(self, reader: Reader) -> None:
        self.stages, self.start = [reader], reader.start

    @property
    def adapts(self) -> bool:
        return True

    def cost_range(self, modulation: Modulation, level_volts: Floats) -> CostRange:
        """A sample may hold no word that never decodes, and yet its mean may owe much to them."""
        made = rehearsal(self.stages, modulation, level_volts)
        least = {"attempts": 1, "senses": made.watched[0].senses}
        return {name: (least.get(name, 0), int(own.max())) for name, own in made.costs.items()}

    def finest_shifts(self, modulation: Modulation, level_volts: Floats) -> tuple[float, ...]:
        made = rehearsal(self.stages, modulation, level_volts)
        return max((attempt.shifts for attempt in made.watched), key=len)

    def read(self, page: PageAtRead) -> Reading:
        probe = page.probe(checks_of(getattr(self.stages[0], "code", None)))
        made = make_attempts(self.stages, probe, page.decode, page.watched)
        return Reading(made.readings, page.volts, made)
