"""A code with its decoder. What a plug-in returns is checked before it is counted."""

from typing import TYPE_CHECKING

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask, as_ints
from flashsim.base.cautions import collecting
from flashsim.base.errors import PluginError, brief
from flashsim.codes import Code
from flashsim.decoders import HARD_DECODERS, Decoder
from flashsim.modulation import Ranking

if TYPE_CHECKING:
    from flashsim.plugins.identity.blueprint import Blueprint


class Coder:
    def __init__(self, code: "Blueprint", decoder: "Blueprint") -> None:
        with collecting():  # Any warnings were given when the experiment was read.
            self.code: Code = code.build()
            self.decoder: Decoder = decoder.build(self.code)
        self.is_trusted = not (code.is_plugin or decoder.is_plugin)
        self.sees_only_order = type(self.decoder) in HARD_DECODERS
        self.keeps_codewords = (
            self.is_trusted and self.sees_only_order and isinstance(self.code.modulation, Ranking)
        )
        """Whether a word that was read without error needs no decoding."""
        self._decoding = (
            f"{decoder.short_name}.decode"
            if decoder.is_plugin
            else f"{code.short_name}.decode_batch"
        )

    def sample(self, count: int, rng: np.random.Generator) -> Ints:
        words = self.code.sample(count, rng)
        if self.is_trusted:
            return words
        source = f"{type(self.code).__name__}.encode or .sample"
        return self._checked(words, np.ones(count, bool), source)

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
        return self._checked(answer[0], decoded, source), decoded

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
                f"word: a ranking holds each of 0..{self.code.n - 1} once"
            )
        return words
