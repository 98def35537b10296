"""`read: tracked`: following each word's own wordline with the references.

Moving the references, with the retry settings around them, is the same as moving the voltages the
other way. So each word's voltages are aligned with those of a typical wordline, and all that comes
after, from the sense amplifier to the decoder, sees only that one.
"""

import itertools
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from flashsim.base.arrays import Floats
from flashsim.base.compiled import kernel
from flashsim.device.variation import DRAWS, Variation, Wordlines

if TYPE_CHECKING:
    from flashsim.channels.law import CellLaw

_NODES = np.array([-7, -4, -2, -1, 0, 1, 2, 3, 4.5, 6.5, 9])


@kernel
def _align(volts: Floats, own: Floats, typical: Floats) -> None:
    """Take each word's `own` references to the typical ones, and the rest in proportion."""
    last = len(typical) - 1
    for row in range(len(volts)):
        for cell in range(volts.shape[1]):
            voltage, passed = volts[row, cell], 0
            for boundary in range(last + 1):
                passed += voltage > own[row, boundary]
            below, stretch = max(0, passed - 1), 1.0
            if 0 < passed <= last:
                stretch = (typical[passed] - typical[below]) / (own[row, passed] - own[row, below])
            volts[row, cell] = typical[below] + (voltage - own[row, below]) * stretch


class Tracker:
    """`measure` gives the law at each read of a wordline with the given draws."""

    def __init__(
        self, variation: Variation, measure: Callable[[Mapping[str, float]], list["CellLaw"]]
    ) -> None:
        self._spreads = {k: spread for k, spread in variation if spread and k != "offset"}
        nodes = itertools.product(_NODES, repeat=len(self._spreads)) if self._spreads else []
        names, still = [DRAWS[key] for key in self._spreads], dict.fromkeys(DRAWS.values(), 0.0)
        self._best = np.array(
            [
                [law.best_voltages() for law in measure(still | dict(zip(names, z, strict=True)))]
                for z in nodes
            ]
        )

    def best_voltages(self, number: int, draws: Floats) -> Floats:
        """[word, boundary] at this read, for draws [word, spread], without the offset."""
        from scipy.interpolate import interpn  # Slow to import.

        table = self._best[:, number].reshape(*[len(_NODES)] * len(self._spreads), -1)
        within = np.clip(draws, _NODES[0], _NODES[-1])
        return np.asarray(interpn([_NODES] * len(self._spreads), table, within))

    def unaligned(self, volts: Floats, number: int, wordline: Mapping[str, float]) -> Floats:
        """The voltages on this wordline, without its offset, that are aligned to `volts`."""
        restored = np.array(volts, np.float64, ndmin=2)
        if self._spreads:
            draws = np.array([wordline[DRAWS[key]] for key in self._spreads])
            own, typical = self.best_voltages(number, np.array([draws, 0 * draws]))
            _align(restored, np.tile(typical, (len(restored), 1)), own)
        return restored

    def aligned(self, volts: Floats, number: int, wordlines: Wordlines) -> Floats:
        volts = volts if wordlines.offset is None else volts - wordlines.offset
        if self._spreads:
            factors = ((getattr(wordlines, key), s) for key, s in self._spreads.items())
            draws = np.hstack([np.log(k) / spread + spread / 2 for k, spread in factors])
            typical = self.best_voltages(number, np.zeros((1, draws.shape[1])))[0]
            _align(volts, self.best_voltages(number, draws), typical)
        return volts
