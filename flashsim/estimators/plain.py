"""One batch's way from messages to verdicts."""

import ctypes
import functools
import platform
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from flashsim.base.arrays import Ints, Mask, as_ints
from flashsim.base.compiled import kernel
from flashsim.base.errors import PluginError, brief
from flashsim.channels import Readout
from flashsim.codes import CODES, Code
from flashsim.config.setup import Setup
from flashsim.decoders import DECODERS, Decoder
from flashsim.device.history import History
from flashsim.device.noise import Noise
from flashsim.store.counts import Counts

_CACHED_PER_THREAD = 4
_thread = threading.local()


def remembered(kind: str, key: object, build: Callable[[], Any]) -> Any:
    """Reuse the last few things built. Each thread has its own, as plug-ins may keep state."""
    cache = vars(_thread).setdefault(kind, {})
    cache[key] = cache.pop(key) if key in cache else build()
    if len(cache) > _CACHED_PER_THREAD:
        del cache[next(iter(cache))]
    return cache[key]


@functools.cache
def _keep_freed_memory() -> None:
    """glibc would hand each batch's arrays back to the system and fault them in again, which
    doubles the time. Dask's workers tell it to do so more eagerly still.
    """
    trim_threshold, mmap_threshold = -1, -3
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(mmap_threshold, 2**25)
        ctypes.CDLL(None).mallopt(trim_threshold, 2**26)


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
    """Plain sampling of one setup."""

    def __init__(self, setup: Setup) -> None:
        def build() -> tuple[Code, Decoder]:
            code = setup.code.build()
            return code, setup.decoder.load()(code)

        _keep_freed_memory()
        self.setup = setup
        self.code: Code
        self.decoder: Decoder
        self.code, self.decoder = remembered(
            "codes", (setup.code.identity, setup.decoder.identity), build
        )
        self.modulation = self.code.modulation
        plugins = [part.build() for part in setup.conditions.mechanisms]
        self.link = setup.conditions.channel.connect(
            self.modulation, setup.conditions.workload, plugins
        )
        self._built_in = (
            type(self.code) in CODES.values() and type(self.decoder) in DECODERS.values()
        )

    def noise(self, batch: int | str, words: int) -> Noise:
        """The same for all codes of one length, so that they meet the same noise."""
        return Noise(
            f"{self.setup.conditions.noise_key}/{self.setup.n}/{batch}", (words, self.setup.n)
        )

    def run(self, batch: int, words: int) -> Counts:
        noise = self.noise(batch, words)
        return self.judge(self.sample(noise), noise).counts()

    def sample(self, noise: Noise) -> Ints:
        words = self.code.sample(noise.shape[0], noise.stream("messages"))
        if self._built_in:
            return words
        source = f"{type(self.code).__name__}.encode or .sample"
        return self._checked(words, np.ones(noise.shape[0], bool), source)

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
            found, decoded = self._decode(readout)
            alive = ~verdicts.failed
            verdicts.detected[alive & ~decoded] = True
            verdicts.undetected[alive & decoded & (_differences(words, found) > 0)] = True
            if watch:
                watch(readout, found, decoded)

        self.link.transmit(words, noise, receive, history)
        return verdicts

    def _decode(self, readout: Readout) -> tuple[Ints, Mask]:
        if self._built_in:
            return self.decoder.decode(readout.readings, readout.voltages)
        volts = None if readout.voltages is None else readout.voltages.copy()
        answer = self.decoder.decode(readout.readings.copy(), volts)
        bounded = type(self.decoder) in DECODERS.values()
        source = (
            f"{type(self.code).__name__}.decode_batch"
            if bounded
            else f"{type(self.decoder).__name__}.decode"
        )
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise PluginError(f"{source} returned the wrong shape: expected a pair (words, mask)")
        decoded, count = np.asarray(answer[1]), len(readout.readings)
        if decoded.shape != (count,) or decoded.dtype != bool:
            raise PluginError(
                f"{source} returned a mask of the wrong shape or type: expected {count} booleans, "
                f"got shape {decoded.shape} of {decoded.dtype}"
            )
        return self._checked(answer[0], decoded, source), decoded

    def _checked(self, returned: object, used: Mask, source: str) -> Ints:
        expected = (len(used), self.setup.n)
        try:
            words = np.asarray(returned)
        except ValueError:
            raise PluginError(
                f"{source} returned the wrong shape: rows of unequal length"
            ) from None
        if words.shape != expected or words.dtype.kind not in "iu":
            raise PluginError(
                f"{source} returned words of the wrong shape or type: expected {expected} whole "
                f"numbers, got {words.shape} of {words.dtype}"
            )
        words = as_ints(words)
        for row in np.flatnonzero(used & ~self.modulation.are_words(words))[:1]:
            raise PluginError(
                f"{source} returned {brief(words[row].tolist())}, which has the wrong shape for a "
                f"word: a ranking holds each of 0..{self.setup.n - 1} once"
            )
        return words
