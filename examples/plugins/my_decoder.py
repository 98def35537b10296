"""A plug-in decoder that uses the sensed voltages: where the code's own decoder gives up, exchange
the two neighbouring ranks that were closest, and ask it again.
"""

import numpy as np

import flashsim


class SecondGuess(flashsim.Decoder):
    def decode(self, readings, voltages):
        words, decoded = self.code.decode_batch(readings)
        if voltages is None:
            return words, decoded
        rows = np.flatnonzero(~decoded)
        guesses = readings[rows]
        in_order = np.take_along_axis(voltages[rows], guesses, axis=1)
        for guess, upper in zip(guesses, np.diff(in_order, axis=1).argmax(axis=1), strict=True):
            guess[[upper, upper + 1]] = guess[[upper + 1, upper]]
        words[rows], decoded[rows] = self.code.decode_batch(guesses)
        return words, decoded
