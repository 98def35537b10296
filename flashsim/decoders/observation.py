"""What one read tells a decoder."""

from collections.abc import Callable

from flashsim.base.arrays import Floats, Ints
from flashsim.channels.law.cell_law import CellLaw
from flashsim.channels.reading.probe import Bins, hard_bins
from flashsim.modulation import Modulation


class Observation:
    """The `readings` [word, cell]; each cell's bin, in `bins` [word, cell]; and `table` [bin,
    level], the log-likelihoods of the bins. Nothing is measured before a decoder asks for it.

    This one is of sensed `voltages`. On the abstract channel they are None, and it has no bins.
    """

    def __init__(self, readings: Ints, voltages: Floats | None, law: Callable[[], CellLaw]) -> None:
        self.readings, self._voltages, self._law = readings, voltages, law

    @property
    def has_bins(self) -> bool:
        return self._voltages is not None

    @property
    def bins(self) -> Ints:
        assert self._voltages is not None
        return self._law().rows(self._voltages)

    @property
    def table(self) -> Floats:
        return self._law().table

    def around_references(self, modulation: Modulation) -> Bins:
        """What a controller that has no law sees. Of sensed voltages, that is their hard read."""
        return hard_bins(self.readings, modulation)

    def as_voltages(self, is_soft: bool) -> tuple[Floats | None, Callable[[], CellLaw]]:
        """For `Decoder.decode`: voltages, and a law that gives their likelihoods. Unless the
        decoder `is_soft`, none are made up for it.
        """
        return self._voltages, self._law


class BinnedObservation(Observation):
    """Of a reader's attempt, which tells only between which sensed voltages a cell lies. The
    controller takes its references to be right, so the bins lie around the law's best voltages.
    """

    def __init__(self, bins: Bins, law: Callable[[], CellLaw]) -> None:
        super().__init__(bins.readings, None, law)
        self._bins = bins

    @property
    def has_bins(self) -> bool:
        return True

    @property
    def bins(self) -> Ints:
        return self._bins.places

    @property
    def table(self) -> Floats:
        return self._law().around_best(self._bins.shifts).table

    def around_references(self, modulation: Modulation) -> Bins:
        return self._bins

    def as_voltages(self, is_soft: bool) -> tuple[Floats | None, Callable[[], CellLaw]]:
        """Each bin's middle stands for it."""
        if not is_soft:
            return None, self._law
        binned = self._law().around_best(self._bins.shifts)
        return binned.middles.take(self.bins), lambda: binned.law
