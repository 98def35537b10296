"""A code with its decoder. What a plug-in returns is checked before it is counted."""

from collections.abc import Callable

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask, as_ints
from flashsim.base.costs import Decoded
from flashsim.base.errors import PluginError, brief
from flashsim.codes import Code
from flashsim.codes.rewriting.base import is_rewriting
from flashsim.decoders import HARD_DECODERS, Decoder
from flashsim.decoders.base import ObservingDecoder
from flashsim.decoders.batch import lending
from flashsim.decoders.observation import Observation
from flashsim.modulation import Ranking


class Coder:
    """What a run encodes and decodes with. Unless `is_trusted`, every answer is checked, and a
    wrong one is reported as coming from `decoding`, a method's name.
    """

    def __init__(self, code: Code, decoder: Decoder, is_trusted: bool, decoding: str) -> None:
        self.code, self.decoder = code, decoder
        self.is_trusted, self._decoding = is_trusted, decoding
        self.sees_only_order = type(self.decoder) in HARD_DECODERS
        self.keeps_codewords = (
            self.is_trusted and self.sees_only_order and isinstance(self.code.modulation, Ranking)
        )
        """Whether a word that was read without error needs no decoding."""

    def sample(self, count: int, rng: np.random.Generator) -> Ints:
        words = self.code.sample(count, rng)
        if self.is_trusted:
            return words
        source = f"{type(self.code).__name__}.encode or .sample"
        return self._checked(words, np.ones(count, bool), source)

    def decode_observed(
        self, observation: Observation, rng: Callable[[], np.random.Generator]
    ) -> Decoded:
        """Any decoder but an observing one gets voltages, with `self.law` and `self.rng`."""
        decoder = self.decoder
        if (
            isinstance(decoder, ObservingDecoder)
            and type(decoder).decode is ObservingDecoder.decode
        ):
            return decoder.decode_observed(observation)
        voltages, law = observation.as_voltages(not self.sees_only_order)
        with lending(rng=rng, law=law):
            return Decoded(*self.decode(observation.readings, voltages))

    def decode(self, readings: Ints, voltages: Floats | None) -> tuple[Ints, Mask]:
        if self.is_trusted:
            return self.decoder.decode(readings, voltages)
        answer = self.decoder.decode(readings.copy(), None if voltages is None else voltages.copy())
        source = self._decoding
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise PluginError(f"{source} returned the wrong shape: expected a pair (words, mask)")
        decoded, count = np.asarray(answer[1]), len(readings)
        if decoded.shape != (count,) or decoded.dtype != bool:
            raise PluginError(
                f"{source} returned a mask of the wrong shape or type: expected {count} booleans, "
                f"got shape {decoded.shape} of {decoded.dtype}"
            )
        words = self._checked(answer[0], decoded, source)
        if is_rewriting(self.code) and not self.sees_only_order and decoded.any():
            words, decoded = words.copy(), decoded.copy()  # Any word of the message will do.
            rows = np.flatnonzero(decoded)
            words[rows], decoded[rows] = self.code.decode_batch(words[rows])
        return words, decoded

    def _checked(self, returned: object, used: Mask, source: str) -> Ints:
        expected = (len(used), self.code.n)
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
        for row in np.flatnonzero(used & ~self.code.modulation.are_words(words))[:1]:
            raise PluginError(
                f"{source} returned {brief(words[row].tolist())}, which has the wrong shape for a "
                f"word: {self.code.modulation.rule}"
            )
        return words
