"""Soft reads: further sensing steps on both sides of each reference."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from flashsim.base.arrays import Floats
from flashsim.base.errors import ParameterError
from flashsim.base.parameters import Whole, Width
from flashsim.channels.reading.path import Attempting
from flashsim.channels.reading.probe import Bins, ReadProbe
from flashsim.channels.reading.reader import Reader, Start

SoftReads = Annotated[
    Whole, Field(ge=0, le=64, description="under LDPC: further reads around each reference")
]
SoftStep = Annotated[Width, Field(description="the distance between those reads")]


def has_soft_decoding(code: Any) -> bool:
    return hasattr(code, "unsatisfied_checks")


def soft_shifts(code: Any, reads: int, step: float, prefix: str = "soft_") -> list[float]:
    """From a reference: a step below, a step above, two below, and so on."""
    if reads and not has_soft_decoding(code):
        raise ParameterError((f"{prefix}reads",), "only LDPC can decode soft reads")
    if reads and not step:
        raise ParameterError((f"{prefix}step",), f"must be above 0 when there are `{prefix}reads`")
    steps = np.arange(reads)
    return list(map(float, step * (steps // 2 + 1) * (2 * (steps % 2) - 1)))


def refined(probe: ReadProbe, hard: Bins, references: Floats, shifts: list[float]) -> Bins:
    """A hard read at these references, with soft reads around them. It is not paid for again."""
    places = hard.places + sum(probe._places(references + shift) for shift in shifts)
    return Bins(hard.readings, places, (0.0, *shifts))


class Soft(Reader, Attempting):
    """Under LDPC: one attempt, at each reference and at `reads` further voltages around it."""

    def __init__(
        self, code: Any, step: SoftStep, reads: SoftReads = 2, start: Start = "fixed"
    ) -> None:
        super().__init__(code)
        self.reader, self.start = self, start
        self._shifts = soft_shifts(code, reads, step, prefix="")
        self.bin_shifts = (0.0, *self._shifts)

    @classmethod
    def objection(cls, code: Any) -> str | None:
        return None if has_soft_decoding(code) else "only LDPC can decode soft reads"

    @property
    def adapts(self) -> bool:
        return False

    def attempts(self, probe: ReadProbe) -> Iterator[Bins]:
        hard = probe._bins(probe.read(probe.references), "soft")
        yield refined(probe, hard, probe.references, self._shifts)
