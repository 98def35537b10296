"""One batch's way from messages to verdicts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flashsim.base.allocator import keep_freed_memory
from flashsim.base.arrays import Ints, Mask
from flashsim.base.compiled import kernel
from flashsim.base.errors import InputError
from flashsim.channels import Readout
from flashsim.channels.timeline import Timeline
from flashsim.config.setup import Setup
from flashsim.decoders.batch import lending
from flashsim.device.history import History
from flashsim.device.noise import Noise
from flashsim.plugins.coder import Coder
from flashsim.store.counts import Counts


@kernel
def _differences(words: Ints, others: Ints) -> Ints:
    counts = np.empty(len(words), np.int64)
    for row in range(len(words)):
        differing = 0
        for cell in range(words.shape[1]):
            differing += words[row, cell] != others[row, cell]
        counts[row] = differing
    return counts


class Verdicts(NamedTuple):
    """For each word: how it first failed, if it did, and its cell errors at the last read."""

    detected: Mask
    undetected: Mask
    cell_errors: Ints

    @property
    def failed(self) -> Mask:
        return self.detected | self.undetected

    def counts(self) -> Counts:
        totals = (int(np.count_nonzero(self.detected)), int(np.count_nonzero(self.undetected)))
        return Counts(len(self.detected), *totals, int(self.cell_errors.sum()))


Watcher = Callable[[Readout, Ints, Mask], None]
"""Sees each readout, with the decoder's words and its mask."""


class Simulation:
    """Plain sampling of one setup. `coder` spares building the code and the decoder again."""

    def __init__(self, setup: Setup, coder: Coder | None = None) -> None:
        keep_freed_memory()
        self.setup = setup
        self.coder = coder or Coder(setup.code, setup.decoder)
        self.code = self.coder.code
        self.modulation = self.code.modulation
        shared = setup.conditions
        plugins = [blueprint.build() for blueprint in shared.mechanisms]
        self.link = shared.channel.connect(self.modulation, shared.workload, plugins)

    def noise(self, batch: int | str, words: int) -> Noise:
        """The same for all codes of one length, so that they meet the same noise."""
        return Noise(
            f"{self.setup.conditions.noise_key}/{self.setup.n}/{batch}", (words, self.setup.n)
        )

    def run(self, batch: int, words: int) -> Counts:
        noise = self.noise(batch, words)
        return self.judge(self.sample(noise), noise).counts()

    def sample(self, noise: Noise) -> Ints:
        return self.coder.sample(noise.shape[0], noise.stream("messages"))

    def _law(self, readout: Readout) -> object:
        if not isinstance(self.link, Timeline):
            raise InputError("the abstract channel has no voltages, so a decoder gets no cell law")
        return self.link.laws[readout.number]

    def judge(
        self,
        words: Ints,
        noise: Noise,
        watch: Watcher | None = None,
        history: History | None = None,
    ) -> Verdicts:
        """Write, read and decode the words. A word that fails at any scrub has failed."""
        verdicts = Verdicts(*np.zeros((2, len(words)), bool), np.zeros(len(words), np.int64))  # type: ignore[call-arg]

        def receive(readout: Readout) -> None:
            verdicts.cell_errors[:] = _differences(words, readout.readings)
            with lending(rng=lambda: noise.stream("decoder"), law=lambda: self._law(readout)):
                found, decoded = self.coder.decode(readout.readings, readout.voltages)
            alive = ~verdicts.failed
            verdicts.detected[alive & ~decoded] = True
            verdicts.undetected[alive & decoded & (_differences(words, found) > 0)] = True
            if watch:
                watch(readout, found, decoded)

        self.link.transmit(words, noise, receive, history)
        return verdicts
