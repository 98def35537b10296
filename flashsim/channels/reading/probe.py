"""What a reader holds: the means to sense words, and nothing else of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.costs import Costs
from flashsim.base.errors import PluginError, brief
from flashsim.channels.reading.best_reads import BestReads, Passes
from flashsim.modulation import Modulation
from flashsim.modulation.fixed_levels import references_below

MAX_STEPS = 10_000  # In one attempt.
MAX_SOFT_READS = 64  # Around each reference.
_DIGITS = 12  # Voltages that agree to so many are the same one.


class Bins(NamedTuple):
    """What an attempt hands to the decoder. Both arrays are [word, cell]."""

    readings: Ints
    places: Ints  # How many of the voltages that were sensed lie below the cell.
    shifts: tuple[float, ...] = (0.0,)  # Of those voltages, from each reference.
    spacing: float = 1.0  # The usual distance between levels.


def hard_bins(readings: Ints, modulation: Modulation) -> Bins:
    """From readings alone. A page's bit does not tell its place, so the lowest stands for it."""
    entries = modulation.entries[np.append(0, modulation.boundaries + 1)]
    return Bins(readings, np.unique(entries, return_index=True)[1][readings])


def shifts_of(reads: int, step: float) -> tuple[float, ...]:
    """From a reference: itself, a step below, a step above, two below, and so on.

    >>> shifts_of(3, 0.5)
    (0.0, -0.5, 0.5, -1.0)
    """
    return 0.0, *(float(step * (k // 2 + 1) * (2 * (k % 2) - 1)) for k in range(reads))


class _Read(NamedTuple):
    """The latest that a reader asked for."""

    shown: Ints
    bins: Bins
    references: Floats
    passes: Passes


class ReadProbe:
    """The words that have not decoded yet. They are fewer after each attempt.

    `references` are those to start from, one for each boundary that the code needs. `spacing` is
    the usual distance between levels. `words` numbers the words within their batch, and `attempts`
    counts those made so far, by earlier stages too.

    Within an attempt the sensing noise stays the same, and a voltage that was already sensed costs
    no further step.
    """

    words: Ints
    _voltages: Floats | None

    def __init__(
        self,
        modulation: Modulation,
        references: Floats,
        spacing: float,
        count: int,
        sense: Callable[[Ints], Floats],
        unsatisfied_checks: Callable[[Ints], Ints] | None = None,
    ) -> None:
        self.references, self.spacing, self.attempts = references.copy(), spacing, 0
        self._modulation, self._sense, self._start = modulation, sense, references
        self._entries = modulation.entries[np.append(0, modulation.boundaries + 1)]
        self._is_in_order = bool((self._entries == np.arange(len(self._entries))).all())
        self._best = None
        if checks := unsatisfied_checks:
            self._best = BestReads(references, count, lambda hard: checks(self._entries.take(hard)))
        self.words, self._voltages = np.arange(count), None
        self._forget()

    def __len__(self) -> int:
        return len(self.words)

    def count_above(self, volts: ArrayLike) -> Ints:
        """[word]: the cells above a voltage, or above one for each word. It is one sensing step.
        The parity cells of shared ranks are not counted.
        """
        own = self._checked(volts, (len(self),), "count_above")
        self._pay(own)
        return np.asarray(np.count_nonzero(self._volts[:, : self._modulation.unit.n] > own, axis=1))

    def read(self, references: ArrayLike) -> Ints:
        """The readings [word, cell] at `references[boundary]`, or `references[word, boundary]`."""
        own = self._checked(references, (len(self), len(self._start)), "read")
        return self._shown(own, {0.0: self._pass(own)}, (0.0,))

    def read_soft(self, references: ArrayLike, reads: int, step: float) -> Ints:
        """As `read`, with `reads` more voltages around each reference, `step` apart: the first
        below, the next above, and so on. Yield the result itself, and the decoder gets them all.

        What was sensed around a word's `best_references` is kept, and is not sensed again.
        """
        own = self._checked(references, (len(self), len(self._start)), "read_soft")
        is_count = isinstance(reads, int | np.integer) and 0 <= reads <= MAX_SOFT_READS
        if not is_count or not isinstance(step, int | float | np.number) or not 0 < step < np.inf:
            raise PluginError(
                f"probe.read_soft takes from 0 to {MAX_SOFT_READS} reads, and a step above 0; got "
                f"{brief(reads)} and {brief(step)}"
            )
        shifts, passes = shifts_of(reads, step), {}
        for shift in shifts:
            name, nothing = round(shift, _DIGITS), (np.zeros(len(self), bool), 0)
            kept, old = self._best.kept(self.words, own, name) if self._best else nothing
            new = 0 if kept.all() else self._pass(own + shift, kept)
            passes[name] = np.where(kept[:, None], old, new) if kept.any() else np.asarray(new)
        return self._shown(own, passes, shifts)

    @property
    def best_references(self) -> Floats:
        """[word, boundary], under LDPC: those of the attempt that left the fewest unsatisfied
        checks. Before any attempt they are those to start from.
        """
        if not self._best:
            raise PluginError("probe.best_references needs a code with checks to count, like ldpc")
        return self._best.references(self.words)

    def _shown(self, references: Floats, passes: Passes, shifts: tuple[float, ...]) -> Ints:
        hard, *soft = passes.values()
        readings = hard if self._is_in_order else self._entries.take(hard)
        shown, bins = readings.view(), Bins(readings, sum(soft, hard), shifts, self.spacing)
        shown.flags.writeable = False
        self._latest: _Read | None = _Read(shown, bins, references, passes)
        return shown

    def _pass(self, references: Floats, is_free: Mask | None = None) -> Ints:
        """[word, cell]: how many of the references lie below the cell."""
        is_free = np.zeros(len(self), bool) if is_free is None else is_free
        self._pay(np.where(is_free[:, None], np.nan, references))
        self._passes += ~is_free
        return references_below(self._volts, references)

    def _checked(self, given: ArrayLike, shape: tuple[int, ...], method: str) -> Floats:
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
        return own

    def _pay(self, volts: Floats) -> None:
        """For `volts[word, step]`, where NaN is no step."""
        self._sensed.append(volts)
        self._steps += volts.shape[1]
        if self._steps > MAX_STEPS:
            raise PluginError(f"a reader passed the limit of {MAX_STEPS:,} steps in one attempt")

    @property
    def _volts(self) -> Floats:
        if self._voltages is None:
            self._voltages = self._sense(self.words)
        return self._voltages

    def _forget(self) -> None:
        """What this attempt has sensed so far."""
        self._sensed, self._passes = list[Floats](), np.zeros(len(self), np.int64)
        self._steps, self._latest = 0, None

    def _is_plain(self, bins: Bins) -> bool:
        """Whether this attempt is one hard read at the references to start from."""
        read, is_one_pass = self._latest, self._steps == len(self._start)
        if not (read and read.bins is bins and is_one_pass and len(bins.shifts) == 1):
            return False
        return bool((read.references == self._start).all())

    def _leave(self, bins: Bins, failed: Mask) -> None:
        """End the attempt that gave these bins. The next is for the words that failed."""
        if self._best and (read := self._latest) and read.bins is bins:
            self._best.add(self.words, read.references, read.passes, failed)
        self.words, self._voltages, self.attempts = self.words[failed], None, self.attempts + 1
        self._forget()

    def _costs(self) -> Costs:
        """[word]: the distinct voltages of this attempt, and its passes over the references."""
        ordered = np.sort(np.hstack([np.full((len(self), 1), -np.inf), *self._sensed]), axis=1)
        senses = (np.diff(ordered, axis=1) > 10.0**-_DIGITS).sum(axis=1)
        return {"senses": senses, "passes": self._passes}

    def _bins(self, yielded: object, source: str) -> Bins:
        """What a reader yielded, checked."""
        if self._latest and yielded is self._latest.shown:
            return self._latest.bins
        if self._latest and len(self._latest.passes) > 1:
            raise PluginError(
                f"{source} must yield the very array that probe.read_soft gave, or the soft reads "
                "would not reach the decoder"
            )
        readings, shape = np.array(yielded, ndmin=1), (len(self), self._modulation.n)
        is_valid = readings.shape == shape and readings.dtype.kind in "iub"
        if not is_valid or not self._modulation.could_be_read(readings).all():
            raise PluginError(
                f"{source} must yield readings of the shape {shape}, as probe.read gives them, for "
                f"the words that have not decoded; got {brief(yielded)}"
            )
        return hard_bins(np.ascontiguousarray(readings, np.int64), self._modulation)
