"""The interface of a reader, as plug-ins see it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import Field

from flashsim.base.arrays import Ints
from flashsim.base.parameters import Name
from flashsim.channels.reading.probe import ReadProbe

Start = Annotated[
    Literal["fixed", "best", "tracked"],
    Name,
    Field(description="the references to begin at, as under `sensing.read`"),
]


class AnyReader:
    """What an experiment can name as `reader`. It is built once from the code."""

    def __init__(self, code: Any) -> None:
        self.code = code

    @classmethod
    def objection(cls, code: Any) -> str | None:
        """Why this reader cannot serve `code`, or None if it can."""
        return None


class Reader(AnyReader, ABC):
    """Makes attempts at a read, until the decoder reports success. It is built once from the code.

    Further arguments of `__init__` are its parameters. `start` says which references it begins at:
    `fixed`, `best` or `tracked`.
    """

    start: str = "fixed"

    @classmethod
    def objection(cls, code: Any) -> str | None:
        """Why this reader cannot serve `code`, or None if it can."""
        return None if code.modulation.label_bits else "it serves mlc, ldpc and multipermutation"

    @abstractmethod
    def attempts(self, probe: ReadProbe) -> Iterator[Ints]:
        """Yield each attempt's readings, for the words that have not decoded yet.

        `probe.read(references)` gives readings, at references for all words or for each.
        `probe.read_soft(references, reads, step)` adds soft reads around them, for LDPC.
        `probe.count_above(volts)` is one sensing step. `probe.references` are those to begin at.
        """
