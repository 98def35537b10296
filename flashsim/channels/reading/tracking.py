"""`read: tracked`: following each word's own wordline with the references.

Moving the references, with the retry settings around them, is the same as moving the voltages the
other way. So each word's voltages are aligned with those of a typical wordline, and all that comes
after, from the sense amplifier to the decoder, sees only that one.

A wordline's best references are interpolated between those of measured wordlines, on a grid over
its draws. Each box of the grid is checked at its centre, and halved until the interpolated
references there give within 1% of the fewest errors. Unlike `refine`, it halves only the boxes that
need it. Where a box never agrees, its words are marked, and a run warns if their failures matter.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.compiled import kernel
from flashsim.channels.law.cell_law import LAW_REACH, CellLaw
from flashsim.device.variation import DRAWS, TYPICAL, Variation, Wordline, Wordlines
from flashsim.modulation.fixed_levels import count_below

_NODES = np.array([-12, -7, -4, -2, -1, 0, 1, 2, 3, 4.5, 6.5, 9, 12])

Draws = tuple[float, ...]
"""A wordline's draw for each spread that is on."""


@kernel
def _align(volts: Floats, own: Floats, typical: Floats) -> None:
    """Take each word's `own` references to the typical ones, and the rest in proportion."""
    counts = np.empty(volts.shape[1], np.int64)
    starts, ends, stretches = np.ones((3, len(typical) + 1))
    for row in range(len(volts)):
        cells, references = volts[row], own[row]
        for passed in range(len(starts)):
            below = max(0, passed - 1)
            starts[passed], ends[passed] = references[below], typical[below]
            if 0 < passed < len(typical):
                span = references[passed] - references[below]
                stretches[passed] = (typical[passed] - typical[below]) / span
        count_below(cells, references, counts)
        for cell in range(len(cells)):
            part = np.uint64(counts[cell])
            cells[cell] = ends[part] + (cells[cell] - starts[part]) * stretches[part]


class _Box(NamedTuple):
    """Of wordlines, whose best references are interpolated between its corners."""

    low: Draws
    high: Draws
    corners: Floats  # [corner, law, boundary]
    is_missed: bool  # Whether it still disagreed at its centre.


class Tracker:
    """`measure` gives a wordline's laws at some reads, and `nearest[read]` the one to use.

    Nothing is measured before a word needs it, and no result depends on which words came first.
    """

    excess_errors = 0.01  # That moves a rate which plain sampling can reach by under 10%.
    most_halvings = 6  # What still disagrees then is a jump between two minima, in 1% of the words.

    def __init__(
        self, variation: Variation, measure: Callable[[Wordline], Iterable[CellLaw]], nearest: Ints
    ) -> None:
        self._spreads = {k: spread for k, spread in variation if spread and k != "offset"}
        self._measure, self._nearest = measure, nearest
        self._best: dict[Draws, Floats] = {}  # [law, boundary]
        self._is_fine: dict[tuple[Draws, Draws], bool] = {}
        self._boxes: list[_Box] = []

    def _laws(self, draws: Draws) -> Iterable[CellLaw]:
        names = (DRAWS[key] for key in self._spreads)
        return self._measure({**TYPICAL, **dict(zip(names, draws, strict=True))})

    def _measured(self, draws: Draws) -> Floats:
        if draws not in self._best:
            self._best[draws] = np.array([law.best_voltages() for law in self._laws(draws)])
        return self._best[draws]

    def _corners(self, low: Draws, high: Draws) -> list[Floats]:
        return [self._measured(z) for z in itertools.product(*zip(low, high, strict=True))]

    def _agrees(self, low: Draws, high: Draws) -> bool:
        if (low, high) not in self._is_fine:
            centre, guesses = _middle(low, high), np.mean(self._corners(low, high), axis=0)
            best, is_fine = [], True
            for law, guess in zip(self._laws(centre), guesses, strict=True):
                best.append(law.best_voltages())
                fewest, found = (law.crossings(cuts).sum() for cuts in (best[-1], guess))
                is_fine &= found <= (1 + self.excess_errors) * fewest + LAW_REACH
            self._best[centre], self._is_fine[low, high] = np.array(best), is_fine
        return self._is_fine[low, high]

    def _box_around(self, draws: Floats) -> _Box:
        """That of the first grid, halved until it agrees."""
        places = (draws[:, None] >= _NODES[1:-1]).sum(axis=1)
        low, high = tuple(_NODES[places].tolist()), tuple(_NODES[places + 1].tolist())
        for _ in range(self.most_halvings):
            if self._agrees(low, high):
                break
            sides = zip(draws, low, _middle(low, high), high, strict=True)
            low, high = zip(*((m, b) if z >= m else (a, m) for z, a, m, b in sides), strict=True)
        return _Box(low, high, np.array(self._corners(low, high)), not self._agrees(low, high))

    def _between(self, draws: Floats, law: int) -> tuple[Floats, Mask]:
        """[word, boundary], from `draws[word, spread]`; and where the halvings ran out."""
        while True:
            ends = np.reshape([box[:2] for box in self._boxes], (-1, 2, 1, draws.shape[1]))
            holds = ((ends[:, 0] <= draws) & (draws < ends[:, 1])).all(axis=2)  # [box, word]
            if (is_held := holds.any(axis=0)).all():
                break
            self._boxes.append(self._box_around(draws[is_held.argmin()]))
        own = holds.argmax(axis=0)
        low, high = ends[own, :, 0].swapaxes(0, 1)
        sides = itertools.product(
            *((1 - share, share) for share in ((draws - low) / (high - low)).T)
        )
        corners = np.array([box.corners[:, law] for box in self._boxes])[own]
        best = np.einsum("cw,wcb->wb", [math.prod(side) for side in sides], corners, order="C")
        return best, np.array([box.is_missed for box in self._boxes])[own]

    def typical(self, read: int) -> Floats:
        """The best voltages [boundary] of the wordline that all others are aligned with."""
        return np.asarray(self._measured((0.0,) * len(self._spreads))[self._nearest[read]])

    def unaligned(self, volts: Floats, read: int, own: Floats) -> Floats:
        """What is aligned to `volts[row, boundary]`, where the best voltages are exactly `own`."""
        restored = np.array(volts, np.float64)
        if self._spreads:
            _align(restored, np.tile(self.typical(read), (len(restored), 1)), own)
        return restored

    def aligned(self, volts: Floats, read: int, wordlines: Wordlines) -> tuple[Floats, Mask]:
        """`volts[word, cell]`, as the typical wordline's references would meet them; and the words
        whose references may not be the best.
        """
        missed = np.zeros(len(volts), bool)
        volts = volts if wordlines.offset is None else volts - wordlines.offset
        if self._spreads:
            factors = ((getattr(wordlines, key), s) for key, s in self._spreads.items())
            draws = np.hstack([np.log(k) / spread + spread / 2 for k, spread in factors])
            within = np.clip(draws, _NODES[0], np.nextafter(_NODES[-1], 0))
            best, missed = self._between(within, self._nearest[read])
            _align(volts, best, self.typical(read))
        return volts, missed


def _middle(low: Draws, high: Draws) -> Draws:
    return tuple((a + b) / 2 for a, b in zip(low, high, strict=True))
