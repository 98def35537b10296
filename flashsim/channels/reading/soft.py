"""Soft reads: further sensing steps on both sides of each reference."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import Field

from flashsim.base.arrays import Ints
from flashsim.base.errors import ParameterError
from flashsim.base.parameters import Whole, Width
from flashsim.channels.reading.attempts import checks_of
from flashsim.channels.reading.path import Attempting
from flashsim.channels.reading.probe import MAX_SOFT_READS, ReadProbe, shifts_of
from flashsim.channels.reading.reader import Reader, Start

SoftReads = Annotated[
    Whole,
    Field(ge=0, le=MAX_SOFT_READS, description="under LDPC: further reads around each reference"),
]
SoftStep = Annotated[Width, Field(description="the distance between those reads")]


def has_soft_decoding(code: Any) -> bool:
    return checks_of(code) is not None


def checked_shifts(code: Any, reads: int, step: float, prefix: str = "soft_") -> tuple[float, ...]:
    if reads and not has_soft_decoding(code):
        raise ParameterError((f"{prefix}reads",), "only LDPC can decode soft reads")
    if reads and not step:
        raise ParameterError((f"{prefix}step",), f"must be above 0 when there are `{prefix}reads`")
    return shifts_of(reads, step)


class Soft(Reader, Attempting):
    """Under LDPC: one attempt, with `reads` further voltages around each reference. As a later
    stage, it reads around the attempt that left the fewest unsatisfied checks.
    """

    def __init__(
        self, code: Any, step: SoftStep, reads: SoftReads = 2, start: Start = "fixed"
    ) -> None:
        super().__init__(code)
        self.stages, self.start, self._reads, self._step = [self], start, reads, step
        self.bin_shifts = checked_shifts(code, reads, step, prefix="")

    @classmethod
    def objection(cls, code: Any) -> str | None:
        return None if has_soft_decoding(code) else "only LDPC can decode soft reads"

    @property
    def adapts(self) -> bool:
        return False

    def attempts(self, probe: ReadProbe) -> Iterator[Ints]:
        references = probe.best_references
        yield (
            probe.read_soft(references, self._reads, self._step)
            if self._reads
            else probe.read(references)
        )
