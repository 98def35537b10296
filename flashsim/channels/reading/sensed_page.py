"""A page at one read, as a read path meets it."""

import itertools
from collections.abc import Callable

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.costs import Decoded
from flashsim.channels.reading.attempts import Decode
from flashsim.channels.reading.probe import Bins, ReadProbe
from flashsim.channels.timeline import Chip, Sensed
from flashsim.device.noise import Noise
from flashsim.device.variation import Wordlines
from flashsim.modulation import Modulation

Align = Callable[[Floats, int, Wordlines], tuple[Floats, Mask | None]]
"""Gives a read's voltages as its references meet them, and any words that those may have missed."""


class SensedPage:
    """It fits `PageAtRead`."""

    def __init__(
        self,
        sensed: Sensed,
        chip: Chip,
        align: Align,
        *,
        modulation: Modulation,
        words: Ints,
        references: Floats,
        decode: Decode,
        watched: int | None,
    ) -> None:
        self._sensed, self._chip, self._align, self._decode = sensed, chip, align, decode
        self.modulation, self.words = modulation, words
        self.references, self.watched = references, watched
        self.spacing = float(np.median(np.diff(chip.level_volts)))
        self.volts, self.mistracked = align(sensed.analogue, sensed.number, sensed.page.wordlines)

    def digitised(self) -> Floats:
        return self._chip.digitised(self.volts)

    def ties(self) -> np.random.Generator:
        return self._sensed.page.noise.stream("ties")

    def decode(self, bins: Bins) -> Decoded:
        return self._decode(bins)

    def probe(self, unsatisfied_checks: Callable[[Ints], Ints] | None) -> ReadProbe:
        """The first attempt meets the noise that an ideal read would. Later ones have streams of
        their own, so that every reader meets the same cells.
        """
        chip, first, attempts = self._chip, self.volts, itertools.count()
        number, page, sensing = self._sensed.number, self._sensed.page, chip.sensing

        def sense(words: Ints) -> Floats:
            if not (attempt := next(attempts)) or not (sensing.noise or sensing.sigma):
                return first if len(words) == len(first) else first[words]
            noise = Noise(f"{page.noise.key}/{number}/{attempt}", (len(words), first.shape[1]))
            volts = sensing.analogue(page, noise, words)
            return self._align(volts, number, page.wordlines.of(words))[0]

        references = self.references[chip.boundaries]
        return ReadProbe(
            self.modulation, references, self.spacing, len(first), sense, unsatisfied_checks
        )
