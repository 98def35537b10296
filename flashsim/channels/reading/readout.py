"""What a channel that is set up for one kind of word gives back."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from types import MappingProxyType
from typing import NamedTuple

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.convergence import Grid
from flashsim.base.costs import Costs, Decoded
from flashsim.channels.reading.attempts import Attempts
from flashsim.channels.reading.probe import Bins
from flashsim.channels.writing.rewriting import Messages
from flashsim.device.history import History
from flashsim.device.noise import Noise


class Readout(NamedTuple):
    """One read of a batch."""

    hours: float
    readings: Ints
    words: Ints  # Those that the cells were given.
    firsts: Ints  # What a decoder should find: the first words of their messages.
    voltages: Floats | None = None
    writing_costs: Costs = MappingProxyType({})  # [word], by name.
    number: int = 0  # Of the read, counting the scrubs before it.
    charges: Floats | None = None  # What the cells hold, apart from any sensing.
    attempts: Attempts | None = None  # Of a reader that makes them. It has decoded the words too.
    rewriting_costs: Costs = MappingProxyType({})  # Of all writes before the first read.
    mistracked: Mask | None = None  # The words whose `tracked` references may not be the best.
    bins: Bins | None = None  # If the decoder is to get these, and not the voltages.


Receiver = Callable[[Readout], None]
Decoding = Callable[[int, Bins], Decoded]
"""Decodes one attempt at the read of this number."""


class Link(ABC):
    """A channel set up for one kind of word and one workload."""

    unconverged: Sequence[Grid] = ()
    """The grids on which its references did not converge, once it has transmitted."""

    @abstractmethod
    def transmit(
        self,
        words: Ints,
        noise: Noise,
        receive: Receiver,
        history: History | None = None,
        reads: Collection[int] | None = None,
        decode: Decoding | None = None,
    ) -> None:
        """Store `words`, and call `receive` at each scrub and at the last read, or at `reads`.

        Under `until-full` they are only the first to be written, and the readout says what was
        stored. Without `decode`, a reader makes only its first attempt.
        """

    def rewrite_with(self, messages: Messages) -> None:  # noqa: B027 (only cells are rewritten)
        """Take what `workload.rewrites` writes from a code, and not from all words."""

    def precise(self) -> "Link":
        """The same, with any references that it chooses exact enough for far tails."""
        return self
