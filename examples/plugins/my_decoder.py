"""A plug-in decoder that uses the sensed voltages: where the code's own decoder declares a failure,
exchange the two neighbouring ranks that were closest, and ask it again.
"""

import numpy as np

import flashsim


class SecondGuess(flashsim.Decoder):
    def __init__(self, code, within: float = 1.0):
        """Ranks that were more than `within` volts apart are never exchanged."""
        super().__init__(code)
        self.within = within

    def decode(self, readings, voltages):
        words, decoded = self.code.decode_batch(readings)
        if voltages is None:
            return words, decoded
        gaps = -np.diff(np.take_along_axis(voltages, readings, axis=1), axis=1)
        rows = np.flatnonzero(~decoded & (gaps.min(axis=1) <= self.within))
        guesses = readings[rows]
        for guess, upper in zip(guesses, gaps[rows].argmin(axis=1), strict=True):
            guess[[upper, upper + 1]] = guess[[upper + 1, upper]]
        words[rows], decoded[rows] = self.code.decode_batch(guesses)
        return words, decoded
