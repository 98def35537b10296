"""The interface between the runner and a channel."""

from abc import abstractmethod
from collections.abc import Sequence

from flashsim.base.parameters import Parameters
from flashsim.channels.reading.path import IDEAL, ReadPath
from flashsim.channels.reading.readout import Link
from flashsim.channels.workload import Workload
from flashsim.device.mechanism import Mechanism
from flashsim.modulation import Modulation


class Channel(Parameters):
    """A channel's parameters."""

    @abstractmethod
    def connect(
        self,
        modulation: Modulation,
        workload: Workload,
        plugins: Sequence[Mechanism] = (),
        reader: ReadPath = IDEAL,
    ) -> Link:
        """Set the channel up. Anything costly waits until the first transmission."""

    @abstractmethod
    def check(self, modulation: Modulation, workload: Workload, reader: ReadPath = IDEAL) -> None:
        """Raise ParameterError, keyed from the top of the file, if these do not go together."""

    @abstractmethod
    def influence(
        self, modulation: Modulation, workload: Workload, reader: ReadPath = IDEAL
    ) -> object:
        """Everything that the outcome depends on: equal values mean equal failure rates."""

    def wordline_words(self, n: int, workload: Workload) -> int:
        """The words that depend on each other, as they are written and erased together."""
        return 1

    @abstractmethod
    def events_per_word(self, n: int, workload: Workload) -> float:
        """The expected number of events that touch a word."""
