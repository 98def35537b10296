"""The flash channel, set up for one kind of word: a page's life, and then its reading."""

import functools
from collections.abc import Collection, Iterator

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.base.costs import Decoded
from flashsim.channels.law.cell_law import CellLaw
from flashsim.channels.law.schedule import LawSchedule
from flashsim.channels.reading.path import IDEAL, ReadPath
from flashsim.channels.reading.probe import Bins
from flashsim.channels.reading.readout import Decoding, Link, Readout, Receiver
from flashsim.channels.reading.references import learnt_references
from flashsim.channels.reading.sensed_page import SensedPage
from flashsim.channels.reading.tracking import Tracker
from flashsim.channels.timeline import Sensed, Timeline
from flashsim.channels.writing.rewriting import Messages
from flashsim.device.history import History
from flashsim.device.noise import Noise
from flashsim.device.variation import TYPICAL, Wordline, Wordlines
from flashsim.modulation import Modulation


def accept(read: int, bins: Bins) -> Decoded:
    """Stands in for a decoder, so that a reader makes one attempt."""
    return Decoded(bins.readings, np.ones(len(bins.readings), bool))


def _as_they_are(volts: Floats, read: int, wordlines: Wordlines) -> tuple[Floats, None]:
    return volts, None


class FlashLink(Link):
    """Its `best` and `tracked` references are good enough for the rates of plain sampling."""

    _tracker_lines = 128  # A reference that is a little off adds errors only in the second order.

    def __init__(
        self, timeline: Timeline, modulation: Modulation, reader: ReadPath = IDEAL
    ) -> None:
        self.timeline, self.chip = timeline, timeline.chip
        self.modulation, self.reader = modulation, reader
        self.is_tracked = self.chip.sensing.read == "tracked" and self.chip.uses_references
        self._schedule = self._decoders_schedule = LawSchedule(timeline)

    def precise(self) -> "FlashLink":
        return _PreciseLink(self.timeline, self.modulation, self.reader)

    def rewrite_with(self, messages: Messages) -> None:
        self.timeline.rewriter.messages = messages

    def _cell_words(self, words: Ints, noise: Noise) -> Ints:
        """The same at every call, so a stream of their own."""
        return self.modulation.cell_words(words, lambda: Noise(noise.key, (0, 0)).stream("pages"))

    def cell_levels(self, words: Ints, noise: Noise) -> Ints:
        """[word, cell]: the levels that hold these words, in the batch of this noise."""
        return self.timeline.modulation.cell_levels(self._cell_words(words, noise))

    def transmit(
        self,
        words: Ints,
        noise: Noise,
        receive: Receiver,
        history: History | None = None,
        reads: Collection[int] | None = None,
        decode: Decoding | None = None,
    ) -> None:
        written = self._cell_words(words, noise)

        def targets() -> Floats:
            return self.timeline.modulation.targets(written, self.timeline.level_charges)

        def sense(sensed: Sensed) -> None:
            number, page = sensed.number, sensed.page
            firsts, stored = sensed.rewritten[:2] if sensed.rewritten else (words, words)
            seen = SensedPage(
                sensed,
                self.chip,
                self.tracker.aligned if self.is_tracked else _as_they_are,
                modulation=self.modulation,
                words=stored,
                references=self.references[number],
                decode=functools.partial(decode or accept, number),
                watched=history.word if history else None,
            )
            readings, volts, attempts, bins = self.reader.read(seen)
            found = readings, stored, firsts, volts, sensed.writing_costs, number, page.charge
            rest = attempts, sensed.rewriting_costs, seen.mistracked, bins
            receive(Readout(self.timeline.read_times[number], *found, *rest))

        self.timeline.live(targets, noise, sense, history, reads=reads, words=written)

    @property
    def wordline(self) -> Wordline:
        """The draws that are fixed in the law which the decoder knows. A controller that moves its
        references takes them to be right, and so its wordline to be a typical one.
        """
        return TYPICAL if self.is_tracked or self.reader.bin_shifts else {}

    @functools.cached_property
    def laws(self) -> list[CellLaw]:
        """The cell law at each read, with the draws of `wordline`."""
        return self._decoders_schedule.for_decoders(self.wordline)

    @functools.cached_property
    def references(self) -> list[Floats]:
        """The references for each read."""
        reads = len(self.timeline.read_times)
        if self.chip.sensing.read == "fixed" or not self.chip.uses_references:
            return [self.chip.references] * reads
        if reads == 1 and not self.chip.variation.is_on:
            return [self._best_of_one_page()]
        # One training page has too few wordlines, and too few cells, to stand for them all.
        return self._best_of_each_read()

    def _best_of_one_page(self) -> Floats:
        if self.is_tracked:
            return self.laws[0].best_references()
        return learnt_references(self.timeline)

    def _best_of_each_read(self) -> list[Floats]:
        if self.wordline and not self.is_tracked and self.chip.variation.is_on:
            return self._best_of(
                self._schedule.measure({})
            )  # The decoder's law is of one wordline.
        return list(map(functools.cache(CellLaw.best_references), self.laws))

    def _best_of(self, laws: Iterator[CellLaw]) -> list[Floats]:
        return self._schedule.for_each_read([law.best_references() for law in laws])

    def entry_error_rate(self, law: CellLaw, references: Floats) -> float:
        """How often a cell is read as another entry of the word."""
        entries = self.modulation.entries
        return float(law.readings(references)[entries[:, None] != entries].sum() / len(entries))

    def first_references(self, references: Floats) -> Floats:
        """Those of the first attempt, which a retry table may move."""
        moved = references.copy()
        moved[self.chip.boundaries] += self.reader.first_offsets
        return moved

    def cuts(self, read: int, law: CellLaw, references: Floats) -> Floats:
        """[way, boundary]: the analogue voltages at which this read passes from level to level, on
        the wordline that has this law and no offset. A tie goes either way, and each is as likely.
        """
        sensing = self.chip.sensing
        cuts = sensing.switching_volts(self.first_references(references))
        # Under read retry a cell reports the middle of its bin, which ties with no reference.
        cuts = np.unique(cuts[:1] if sensing.retries else cuts, axis=0)
        return self.tracker.unaligned(cuts, read, law.best_voltages()) if self.is_tracked else cuts

    def _tracked_laws(self, wordline: Wordline) -> Iterator[CellLaw]:
        return self._schedule.measure(wordline, self._tracker_lines)

    @functools.cached_property
    def tracker(self) -> Tracker:
        return Tracker(self.chip.variation, self._tracked_laws, self._schedule.nearest)


class _PreciseLink(FlashLink):
    """Its references come from a law with all its tails. The decoder's law stays the same."""

    _tracker_lines = 256

    def __init__(self, timeline: Timeline, modulation: Modulation, reader: ReadPath) -> None:
        super().__init__(timeline, modulation, reader)
        self._schedule = LawSchedule(timeline, is_precise=True)

    def _best_of_one_page(self) -> Floats:
        law, self.unconverged = self._schedule.converged()
        return law.best_references()

    def _best_of_each_read(self) -> list[Floats]:
        laws = self._tracked_laws(TYPICAL) if self.is_tracked else self._schedule.measure({})
        return self._best_of(laws)
