"""What a reader holds: the means to sense words, and nothing else of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from flashsim.base.arrays import Floats, Ints
from flashsim.base.errors import PluginError, brief
from flashsim.modulation import Modulation
from flashsim.modulation.fixed_levels import references_below

MAX_STEPS = 10_000  # In one attempt.


class Bins(NamedTuple):
    """What an attempt hands to the decoder. Both arrays are [word, cell]."""

    readings: Ints
    places: Ints  # How many of the voltages that were sensed lie below the cell.
    shifts: tuple[float, ...] = (0.0,)  # Of those voltages, from each reference.


class ReadProbe:
    """The words that have not decoded yet. They are fewer after each attempt.

    `references` are those to start from, one for each boundary that the code needs. `spacing` is
    the usual distance between levels. `words` numbers the words within their batch.

    Within an attempt the sensing noise stays the same, and a voltage that was already sensed costs
    no further step.
    """

    words: Ints
    _steps: int
    _voltages: Floats | None
    _sensed: list[Floats]
    _latest: tuple[Ints, Bins] | None

    def __init__(
        self,
        modulation: Modulation,
        references: Floats,
        spacing: float,
        count: int,
        sense: Callable[[Ints], Floats],
    ) -> None:
        self.references, self.spacing = references.copy(), spacing
        self._modulation, self._sense = modulation, sense
        self._entries = modulation.entries[np.append(0, modulation.boundaries + 1)]
        self._is_in_order = bool((self._entries == np.arange(len(self._entries))).all())
        self._begin(np.arange(count))

    def __len__(self) -> int:
        return len(self.words)

    def count_above(self, volts: ArrayLike) -> Ints:
        """[word]: the cells above a voltage, or above one for each word. It is one sensing step.
        The parity cells of shared ranks are not counted.
        """
        own = self._step(volts, (len(self),), "count_above")
        return np.asarray(np.count_nonzero(self._volts[:, : self._modulation.unit.n] > own, axis=1))

    def read(self, references: ArrayLike) -> Ints:
        """The readings [word, cell] at `references[boundary]`, or `references[word, boundary]`."""
        places = self._places(references)
        bins = Bins(places if self._is_in_order else self._entries.take(places), places)
        shown = bins.readings.view()
        shown.flags.writeable = False
        self._latest = shown, bins
        return shown

    def _places(self, references: ArrayLike) -> Ints:
        own = self._step(references, (len(self), len(self.references)), "read")
        return references_below(self._volts, own)

    def _step(self, given: ArrayLike, shape: tuple[int, ...], method: str) -> Floats:
        """[word, step]"""
        try:
            volts = np.asarray(given, np.float64)
            own = np.array(np.broadcast_to(volts, shape), order="C").reshape(len(self), -1)
            is_valid = volts.shape[-1:] == shape[-1:] or shape[1:] in ((), (1,))
        except (TypeError, ValueError):
            is_valid = False
        if not is_valid or not np.isfinite(own).all():
            raise PluginError(
                f"probe.{method} takes finite voltages, of the shape {shape[1:]} for all words or "
                f"{shape} for each; got {brief(given)}"
            )
        self._sensed.append(own)
        self._steps += own.shape[1]
        if self._steps > MAX_STEPS:
            raise PluginError(f"a reader passed the limit of {MAX_STEPS:,} steps in one attempt")
        return own

    @property
    def _volts(self) -> Floats:
        if self._voltages is None:
            self._voltages = self._sense(self.words)
        return self._voltages

    def _begin(self, words: Ints) -> None:
        """A new attempt."""
        self.words, self._steps = words, 0
        self._voltages, self._sensed, self._latest = None, [], None

    def _cost(self) -> Ints:
        """[word]: the distinct voltages of this attempt."""
        ordered = np.sort(np.hstack([np.full((len(self), 1), -np.inf), *self._sensed]), axis=1)
        return np.asarray((np.diff(ordered, axis=1) > 1e-12).sum(axis=1))

    def _bins(self, yielded: object, source: str) -> Bins:
        """What a reader yielded, checked."""
        if isinstance(yielded, Bins):
            return yielded
        if self._latest and yielded is self._latest[0]:
            return self._latest[1]
        readings, shape = np.array(yielded, ndmin=1), (len(self), self._modulation.n)
        is_valid = readings.shape == shape and readings.dtype.kind in "iub"
        if not is_valid or not self._modulation.could_be_read(readings).all():
            raise PluginError(
                f"{source} must yield readings of the shape {shape}, as probe.read gives them, for "
                f"the words that have not decoded; got {brief(yielded)}"
            )
        readings = np.ascontiguousarray(readings, np.int64)
        return Bins(readings, np.unique(self._entries, return_index=True)[1][readings])
