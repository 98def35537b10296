"""The flash channel, set up for one kind of word: a page's life, and then its reading."""

import functools
import itertools
from collections.abc import Collection, Iterator

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.channels.law.cell_law import CellLaw
from flashsim.channels.law.schedule import LawSchedule
from flashsim.channels.reading.attempts import make_attempts
from flashsim.channels.reading.probe import Bins, ReadProbe
from flashsim.channels.reading.reader import AnyReader, Ideal, Reader
from flashsim.channels.reading.readout import Decoding, Link, Readout, Receiver
from flashsim.channels.reading.references import learnt_references
from flashsim.channels.reading.retry import Retry
from flashsim.channels.reading.tracking import Tracker
from flashsim.channels.timeline import Sampler, Sensed, Timeline
from flashsim.device.history import History
from flashsim.device.noise import Noise
from flashsim.device.variation import TYPICAL, Wordline
from flashsim.modulation import Modulation

_TRACKER_LINES = 128  # A reference that is a little off adds errors only in the second order.


def _accept(read: int, bins: Bins) -> tuple[Ints, Mask]:
    return bins.readings, np.ones(len(bins.readings), bool)


class FlashLink(Link):
    """With `is_precise`, `best` and `tracked` references come from a law with all its tails."""

    def __init__(
        self,
        timeline: Timeline,
        modulation: Modulation,
        reader: AnyReader | None = None,
        is_precise: bool = False,
    ) -> None:
        self.timeline, self.chip, self.modulation = timeline, timeline.chip, modulation
        self.reader = reader or Ideal(None)
        self.is_tracked = self.chip.sensing.read == "tracked" and self.chip.uses_references
        self._is_precise = is_precise
        self._schedule = LawSchedule(timeline, is_precise)

    def precise(self) -> "FlashLink":
        return FlashLink(self.timeline, self.modulation, self.reader, is_precise=True)

    def hold_earlier(self, sample: Sampler) -> None:
        self.timeline.earlier_words = sample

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
            receive(self._read(words, sensed, decode or _accept, history.word if history else None))

        self.timeline.live(targets, noise, sense, history, reads=reads)

    def _read(self, words: Ints, sensed: Sensed, decode: Decoding, watched: int | None) -> Readout:
        """What the controller makes of a page."""
        number, volts, page, costs = sensed
        references, attempts, mistracked = self.references[number], None, None
        if self.is_tracked:
            volts, mistracked = self.tracker.aligned(volts, number, page.wordlines)
        if isinstance(self.reader, Ideal):
            volts, ties = self.chip.digitised(volts), page.noise.stream("ties")
            readings = self.reader.read(self.modulation, words, volts, references, ties)
        else:
            assert isinstance(self.reader, Reader)
            probe = self._probe(sensed._replace(analogue=volts))
            attempts = make_attempts(self.reader, probe, functools.partial(decode, number), watched)
            readings = attempts.readings
        hours = self.timeline.read_times[number]
        return Readout(hours, readings, volts, costs, number, page.charge, attempts, mistracked)

    def _probe(self, sensed: Sensed) -> ReadProbe:
        """The first attempt meets the noise that an ideal read would. Later ones have streams of
        their own, so that every reader meets the same cells.
        """
        number, first, page, _ = sensed
        sensing, attempts = self.chip.sensing, itertools.count()

        def sense(words: Ints) -> Floats:
            if not (attempt := next(attempts)) or not (sensing.noise or sensing.sigma):
                return first if len(words) == len(first) else first[words]
            noise = Noise(f"{page.noise.key}/{number}/{attempt}", (len(words), first.shape[1]))
            volts = sensing.analogue(page, noise, words)
            if self.is_tracked:
                return self.tracker.aligned(volts, number, page.wordlines.of(words))[0]
            return volts

        references = self.references[number][self.chip.boundaries]
        return ReadProbe(self.modulation, references, self._spacing, len(first), sense)

    @functools.cached_property
    def _spacing(self) -> float:
        return float(np.median(np.diff(self.chip.level_volts)))

    @property
    def wordline(self) -> Wordline:
        """The draws that are fixed in the law which the decoder knows. A controller that moves its
        references takes them to be right, and so its wordline to be a typical one.
        """
        return TYPICAL if self.is_tracked or isinstance(self.reader, Reader) else {}

    @functools.cached_property
    def laws(self) -> list[CellLaw]:
        """The cell law at each read, with the draws of `wordline`."""
        schedule = LawSchedule(self.timeline) if self._is_precise else self._schedule
        return schedule.for_decoders(self.wordline)

    @functools.cached_property
    def references(self) -> list[Floats]:
        """The references for each read."""
        reads = len(self.timeline.read_times)
        if self.chip.sensing.read == "fixed" or not self.chip.uses_references:
            return [self.chip.references] * reads
        if self._is_precise and reads == 1 and not self.chip.variation.is_on:
            law, self.unconverged = self._schedule.converged()
            return [law.best_references()]
        if self._is_precise or (
            self.chip.variation.is_on and self.wordline and not self.is_tracked
        ):
            laws = self._tracked_laws(TYPICAL) if self.is_tracked else self._schedule.measure({})
            return self._schedule.for_each_read([law.best_references() for law in laws])
        if self.is_tracked or self.chip.variation.is_on or reads > 1:
            # One training page has too few wordlines, and too few cells, to stand for them all.
            best = functools.cache(CellLaw.best_references)
            return [best(law) for law in self.laws]
        return [learnt_references(self.timeline)]

    def entry_error_rate(self, law: CellLaw, references: Floats) -> float:
        """How often a cell is read as another entry of the word."""
        entries = self.modulation.entries
        return float(law.readings(references)[entries[:, None] != entries].sum() / len(entries))

    def first_references(self, references: Floats) -> Floats:
        """Those of the first attempt, which a retry table may move."""
        moved = references.copy()
        if isinstance(self.reader, Retry):
            moved[self.chip.boundaries] += self.reader.offsets[0]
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
        return self._schedule.measure(wordline, _TRACKER_LINES * (1 + self._is_precise))

    @functools.cached_property
    def tracker(self) -> Tracker:
        return Tracker(self.chip.variation, self._tracked_laws, self._schedule.nearest)
