"""The built-in writers."""

from flashsim.channels.writing.absolute import Absolute
from flashsim.channels.writing.pulsed_absolute import PulsedAbsolute
from flashsim.channels.writing.pulsed_relative import PulsedRelative
from flashsim.channels.writing.relative import Relative
from flashsim.channels.writing.writer import Writer
from flashsim.device.program import Program

WRITERS: tuple[type[Writer], ...] = (PulsedRelative, PulsedAbsolute, Relative, Absolute)
"""The first that suits a channel's `program` is used."""


def writer_for(program: Program) -> type[Writer]:
    return next(kind for kind in WRITERS if kind.suits(program))
