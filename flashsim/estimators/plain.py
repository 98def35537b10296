"""Plain Monte Carlo: one batch's way from messages to verdicts.

    rate = failed words / words.

Each word is a uniformly random codeword that is written, read and decoded on noise of its own, so
the words are independent trials; `counts` checks that. Where a wordline's words are rewritten
together, the wordlines are. The other estimators run their words through `Simulation` too.
"""

import functools
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from flashsim.base.allocator import keep_freed_memory
from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.compiled import kernel
from flashsim.base.costs import Costs, Decoded
from flashsim.base.errors import InputError
from flashsim.channels import Readout
from flashsim.channels.law.cell_law import CellLaw
from flashsim.channels.reading.link import FlashLink
from flashsim.channels.reading.probe import Bins
from flashsim.codes.sectors.parameters import ONE_PAGE
from flashsim.config.setup import Setup, messages_of
from flashsim.decoders.observation import BinnedObservation, Observation
from flashsim.device.history import History
from flashsim.device.noise import Noise
from flashsim.estimators.base import Estimator
from flashsim.estimators.costs import by_wordline, counted
from flashsim.estimators.counts import Counts
from flashsim.plugins.checks.coder import Coder


@kernel
def _differences(words: Ints, others: Ints) -> Ints:
    """[word]: the cells in which two arrays [word, cell] differ."""
    counts = np.empty(len(words), np.int64)
    for row in range(len(words)):
        differing = 0
        for cell in range(words.shape[1]):
            differing += words[row, cell] != others[row, cell]
        counts[row] = differing
    return counts


@kernel
def _bit_differences(words: Ints, others: Ints, labels: Ints) -> Ints:
    """Between the entries' labels."""
    counts = np.zeros(len(words), np.int64)
    for row in range(len(words)):
        for cell in range(words.shape[1]):
            if words[row, cell] != others[row, cell]:
                flipped = labels[words[row, cell]] ^ labels[others[row, cell]]
                while flipped:
                    counts[row] += 1
                    flipped &= flipped - 1
    return counts


class Verdicts(NamedTuple):
    """For each word: how it first failed, if it did, and its raw errors at the last read."""

    detected: Mask
    undetected: Mask
    mistracked: Mask  # At any read.
    cell_errors: Ints
    bit_errors: Ints
    reading_costs: list[Costs]  # Of each read.
    writing_costs: list[Costs]
    rewriting_costs: list[Costs]

    @property
    def failed(self) -> Mask:
        return self.detected | self.undetected

    def first(self, words: int) -> "Verdicts":
        def cut(part: Any) -> Any:
            if isinstance(part, list):
                return [{name: own[:words] for name, own in costs.items()} for costs in part]
            return part[:words]

        return Verdicts._make(map(cut, self))

    def counts(self, weights: Floats | float = 1.0, together: int = 1, sharing: int = 1) -> Counts:
        """`weights[word]` apply to the bit errors. So many words may fail `together`, and so many
        are `sharing` the costs of a write.
        """
        totals = (int(np.count_nonzero(self.detected)), int(np.count_nonzero(self.undetected)))
        bit_errors = by_wordline(np.asarray(self.bit_errors * weights), together)
        words = len(self.detected)
        events = self.reading_costs, self.writing_costs, self.rewriting_costs
        costs = map(counted, events, (together, max(together, sharing), together))
        counts = Counts(
            words,
            *totals,
            int(self.cell_errors.sum()),
            detailed_words=words,
            bit_errors=float(bit_errors.sum()),
            bit_errors_squared=float((bit_errors**2).sum()),
            mistracked_failures=int(np.count_nonzero(self.mistracked & self.failed)),
            costs=sum(costs, Counter[str]()),
        )
        if together > 1:
            failed, undetected = (
                int((by_wordline(mask.astype(np.int64), together) ** 2).sum())
                for mask in (self.failed, self.undetected)
            )
            return replace(
                counts,
                wordlines=len(bit_errors),
                failures_squared=failed,
                undetected_squared=undetected,
            )
        return counts.as_one_page()


Watcher = Callable[[Readout, Ints, Mask], None]
"""Sees each readout, with the decoder's words and its mask."""


class Simulation:
    """Plain sampling of one setup. `coder` spares building the code and the decoder again."""

    is_precise = False
    """Whether its references must be exact enough for far tails."""

    def __init__(self, setup: Setup, coder: Coder | None = None) -> None:
        if setup.pages:
            raise InputError(f"page: {ONE_PAGE}")
        keep_freed_memory()
        self.setup = setup
        self.coder = coder or setup.coder()
        self.code = self.coder.code
        self.modulation = self.code.modulation
        reader = setup.read_path(self.code)
        link = setup.conditions.connect(self.modulation, reader)
        link.rewrite_with(messages_of(self.code, self.coder.sample, setup.code_facts))
        self._together = setup.conditions.wordline_words(setup.n)
        self.link = link.precise() if self.is_precise else link
        self.flash = self.link if isinstance(self.link, FlashLink) else None
        """The link, unless the channel is the abstract one."""
        self._assumed_link = (
            setup.assumed.connect(self.modulation, reader) if setup.assumed else self.link
        )

    def noise(self, batch: int | str, words: int) -> Noise:
        """For whole wordlines, which may hold more than `words`."""
        return self.setup.conditions.noise(self.setup.n, batch, words + -words % self._together)

    def run(self, batch: int, words: int) -> Counts:
        return self.plain_counts(self.noise(batch, words), words)

    def plain_counts(self, noise: Noise, words: int) -> Counts:
        """Of the first `words` on this page."""
        flash, workload = self.setup.conditions.flash, self.setup.conditions.workload
        dependent = flash.dependent_words(self.modulation, workload) if flash else 1
        verdicts = self.judge(self.sample(noise), noise).first(words)
        return verdicts.counts(together=dependent, sharing=self._together)

    def sample(self, noise: Noise) -> Ints:
        return self.coder.sample(noise.shape[0], noise.stream("messages"))

    def law(self, read: int) -> CellLaw:
        if not isinstance(link := self._assumed_link, FlashLink):
            raise InputError("the abstract channel has no voltages, so a decoder gets no cell law")
        # The last read is the last one, however many scrubs the decoder believes there were.
        is_last = read + 1 >= min(
            len(link.timeline.read_times), self.setup.conditions.workload.periods
        )
        return link.laws[-1 if is_last else read]

    def judge(
        self,
        words: Ints,
        noise: Noise,
        watch: Watcher | None = None,
        history: History | None = None,
    ) -> Verdicts:
        """Write, read and decode the words. A word that fails at any scrub has failed."""
        masks, tallies = np.zeros((3, len(words)), bool), np.zeros((2, len(words)), np.int64)
        verdicts = Verdicts._make([*masks, *tallies, [], [], []])

        rng = functools.partial(noise.stream, "decoder")

        def decode_attempt(read: int, bins: Bins) -> Decoded:
            return self.coder.decode_observed(BinnedObservation(bins, lambda: self.law(read)), rng)

        def receive(readout: Readout) -> None:
            sent, readings, voltages = readout.firsts, readout.readings, readout.voltages
            verdicts.cell_errors[:] = _differences(readout.words, readings)
            if self.modulation.label_bits == 1:
                verdicts.bit_errors[:] = verdicts.cell_errors
            elif self.modulation.label_bits:
                labels = self.modulation.labels
                verdicts.bit_errors[:] = _bit_differences(readout.words, readings, labels)
            if readout.mistracked is not None:
                verdicts.mistracked[:] |= readout.mistracked
            verdicts.writing_costs.append(readout.writing_costs)
            verdicts.rewriting_costs[:] = [readout.rewriting_costs]
            rows: Ints | slice = slice(None)
            if made := readout.attempts:
                verdicts.reading_costs.append(made.costs)
                found, decoded = made.found, made.decoded
            elif readout.number and not (watch or verdicts.reading_costs) and verdicts.failed.all():
                return
            else:
                if self.coder.keeps_codewords and not watch:
                    rows = np.flatnonzero(verdicts.cell_errors != 0)
                    sent, readings, voltages = sent.take(rows, 0), readings.take(rows, 0), None
                    if not len(rows):
                        return
                law, bins = functools.partial(self.law, readout.number), readout.bins
                seen = (
                    BinnedObservation(bins, law) if bins else Observation(readings, voltages, law)
                )
                found, decoded, costs = self.coder.decode_observed(seen, rng)
                verdicts.reading_costs.extend(filter(None, [costs]))
            alive = ~verdicts.failed[rows]
            verdicts.detected[rows] |= alive & ~decoded
            verdicts.undetected[rows] |= alive & decoded & (_differences(sent, found) > 0)
            if watch:
                watch(readout, found, decoded)

        self.link.transmit(words, noise, receive, history, decode=decode_attempt)
        return verdicts


class PlainSampling(Estimator[Counts]):
    """Serves every row."""

    counts = Counts

    def start(self, setup: Setup, coder: Coder) -> Simulation:
        return Simulation(setup, coder)
