"""The flash channel, set up for one kind of word: a page's life, and then its reading."""

import functools
from collections.abc import Collection, Iterator

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.channels.base import Link, Readout, Receiver
from flashsim.channels.law.cell_law import CellLaw
from flashsim.channels.law.schedule import LawSchedule
from flashsim.channels.reading.references import learnt_references
from flashsim.channels.reading.tracking import Tracker
from flashsim.channels.timeline import Sensed, Timeline
from flashsim.device.history import History
from flashsim.device.noise import Noise
from flashsim.device.variation import TYPICAL, Wordline

_TRACKER_LINES = 128  # A reference that is a little off adds errors only in the second order.


class FlashLink(Link):
    """With `is_precise`, `best` and `tracked` references come from a law with all its tails."""

    def __init__(self, timeline: Timeline, is_precise: bool = False) -> None:
        self.timeline, self.chip, self.modulation = timeline, timeline.chip, timeline.modulation
        self.is_tracked = self.chip.sensing.read == "tracked" and self.modulation.uses_references
        self._is_precise = is_precise
        self._schedule = LawSchedule(timeline, is_precise)

    def precise(self) -> "FlashLink":
        return FlashLink(self.timeline, is_precise=True)

    def transmit(
        self,
        words: Ints,
        noise: Noise,
        receive: Receiver,
        history: History | None = None,
        reads: Collection[int] | None = None,
    ) -> None:
        def targets() -> Floats:
            return self.modulation.targets(words, self.timeline.level_charges)

        def sense(sensed: Sensed) -> None:
            receive(self._read(words, sensed))

        self.timeline.live(targets, noise, sense, history, reads=reads)

    def _read(self, words: Ints, sensed: Sensed) -> Readout:
        """What the controller makes of a page. Knowing the `words` only speeds up the sorting."""
        number, analogue, page, erasures = sensed
        if self.is_tracked:
            analogue = self.tracker.aligned(analogue, number, page.wordlines)
        volts = self.chip.sensing.digitised(analogue, self.chip.references)
        ties = page.noise.stream("ties")
        readings = self.modulation.read_back(words, volts, self.references[number], ties)
        hours = self.timeline.read_times[number]
        return Readout(hours, readings, volts, erasures, number, page.charge)

    @property
    def wordline(self) -> Wordline:
        """The draws that are fixed in the law which the controller and the decoder know."""
        return TYPICAL if self.is_tracked else {}

    @functools.cached_property
    def laws(self) -> list[CellLaw]:
        """The cell law at each read: over all wordlines, or of a typical one under tracking."""
        schedule = LawSchedule(self.timeline) if self._is_precise else self._schedule
        return schedule.for_decoders(self.wordline)

    @functools.cached_property
    def references(self) -> list[Floats]:
        """The references for each read."""
        reads = len(self.timeline.read_times)
        if self.chip.sensing.read == "fixed" or not self.modulation.uses_references:
            return [self.chip.references] * reads
        if self._is_precise and reads == 1 and not self.chip.variation.is_on:
            law, self.unconverged = self._schedule.converged()
            return [law.best_references()]
        if self._is_precise:
            laws = self._tracked_laws(TYPICAL) if self.is_tracked else self._schedule.measure({})
            return self._schedule.for_each_read([law.best_references() for law in laws])
        if self.is_tracked or self.chip.variation.is_on or reads > 1:
            # One training page has too few wordlines, and too few cells, to stand for them all.
            best = functools.cache(CellLaw.best_references)
            return [best(law) for law in self.laws]
        return [learnt_references(self.timeline)]

    def cuts(self, read: int, law: CellLaw, references: Floats) -> Floats:
        """[way, boundary]: the analogue voltages at which this read passes from level to level, on
        the wordline that has this law and no offset. A tie goes either way, and each is as likely.
        """
        sensing = self.chip.sensing
        cuts = sensing.switching_volts(references)
        # Under read retry a cell reports the middle of its bin, which ties with no reference.
        cuts = np.unique(cuts[:1] if sensing.retries else cuts, axis=0)
        return self.tracker.unaligned(cuts, read, law.best_voltages()) if self.is_tracked else cuts

    def _tracked_laws(self, wordline: Wordline) -> Iterator[CellLaw]:
        return self._schedule.measure(wordline, _TRACKER_LINES * (1 + self._is_precise))

    @functools.cached_property
    def tracker(self) -> Tracker:
        return Tracker(self.chip.variation, self._tracked_laws, self._schedule.nearest)
