"""A rewriting code: one bit in two cells, as the parity of the sum of their levels."""

import flashsim


class Seesaw(flashsim.RewritingCode):
    """To change the bit, it raises the lower cell by one level."""

    n, size = 2, 2

    def __init__(self, levels: int = 8):
        self.modulation = flashsim.Levels(n=2, levels=levels)

    def rewrite(self, message, held):
        held[held.argmin()] += (held.sum() + message) % 2
        return held

    def decode(self, reading):
        return int(reading.sum()) % 2
