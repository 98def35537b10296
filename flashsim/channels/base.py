"""The interface between the runner and a channel."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from flashsim.base.arrays import Floats, Ints
from flashsim.base.convergence import Grid
from flashsim.base.parameters import Parameters
from flashsim.channels.workload import Workload
from flashsim.device.history import History
from flashsim.device.mechanism import Mechanism
from flashsim.device.noise import Noise
from flashsim.modulation import Modulation


class Readout(NamedTuple):
    """One read of a batch."""

    hours: float
    readings: Ints
    voltages: Floats | None = None
    erasures: Ints | None = None  # That each word needed while it was rewritten.
    number: int = 0  # Of the read, counting the scrubs before it.
    charges: Floats | None = None  # What the cells hold, apart from any sensing.


Receiver = Callable[[Readout], None]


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
    ) -> None:
        """Store `words`, and call `receive` at each scrub and at the last read, or at `reads`."""

    def precise(self) -> "Link":
        """The same, with any references that it chooses exact enough for far tails."""
        return self


class Channel(Parameters):
    """A channel's parameters."""

    @abstractmethod
    def connect(
        self, modulation: Modulation, workload: Workload, plugins: Sequence[Mechanism] = ()
    ) -> Link:
        """Set the channel up. Anything costly waits until the first transmission."""

    @abstractmethod
    def check(self, modulation: Modulation, workload: Workload) -> None:
        """Raise ParameterError, keyed from the top of the file, if these do not go together."""

    @abstractmethod
    def influence(self, modulation: Modulation, workload: Workload) -> object:
        """Everything that the outcome depends on: equal values mean equal failure rates."""

    @abstractmethod
    def events_per_word(self, n: int, workload: Workload) -> float:
        """The expected number of events that touch a word."""
