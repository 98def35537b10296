"""Estimating a wordline's draws from one word's voltages, as a decoder may.

It is a maximum a posteriori search over a grid of draws z. Each gives a shift b and a stretch a,
and scores sum_i max_level ln f(a v_i + b | level) + n ln a - |z|^2 / 2, where f is the law of a
typical wordline. Taking each cell's best level ignores the code, but for the levels it allows.
"""

import itertools
from collections.abc import Callable, Mapping

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask, as_ints
from flashsim.base.compiled import kernel
from flashsim.channels.law.cell_law import CellLaw
from flashsim.device.variation import DRAWS, Variation

_REACH = 9.0  # Wordlines beyond it defeat the decoder, so it has to lie beyond 1e-15.
_MOST_STEPS = (289, 73)  # For the offset and the leakage: 16 and 4 for each standard deviation.
_MOST_CELLS = 512  # More would sharpen the estimate beyond the steps between candidates.


@kernel
def _likeliest(
    volts: Floats, fits: Floats, kinds: Ints, grid: Floats, candidates: Floats
) -> Floats:
    """Each word's voltages, corrected by its likeliest candidate: (offset, scale, log prior).

    `fits[kind, row]` scores a voltage for a kind of cell, on a grid (lowest, spacing). No score
    is positive, so a candidate that has fallen behind stays there. Cells beyond `kinds` have none.
    """
    corrected, last = np.empty(volts.shape), fits.shape[1] - 1.0
    for word in range(len(volts)):
        best, chosen = -np.inf, 0
        for index in range(len(candidates)):
            offset, scale, score = candidates[index, 0], candidates[index, 1], candidates[index, 2]
            slope, start = scale / grid[1], (offset - grid[0]) / grid[1]
            for cell in range(len(kinds)):
                score += fits[
                    kinds[cell], int(min(last, max(0.0, volts[word, cell] * slope + start)))
                ]
                if score <= best:
                    break
            if score > best:
                best, chosen = score, index
        for cell in range(volts.shape[1]):
            corrected[word, cell] = (
                volts[word, cell] * candidates[chosen, 1] + candidates[chosen, 0]
            )
    return corrected


class WordlineSearch:
    """An offset moves all levels alike, and more leakage draws them together. So a wordline is
    undone by a shift and a stretch. `measure` gives the law with some draws fixed. Voltages
    come with a row for each of a word's `blocks`, and those share one estimate.
    """

    def __init__(
        self, variation: Variation, measure: Callable[[Mapping[str, float]], CellLaw], blocks: int
    ) -> None:
        still = {DRAWS["offset"]: 0.0, DRAWS["leakage"]: 0.0}
        self.typical = measure(still).dithered()
        means, deviations = self.typical.medians_and_widths()
        self._blocks, self._scored = blocks, max(1, min(blocks, _MOST_CELLS // len(means)))
        # The moves for each unit of the leakage's factor.
        spread, moves = variation.leakage, np.zeros(len(means))
        if spread:
            leakier = measure(still | {DRAWS["leakage"]: 1.0}).medians_and_widths()[0]
            moves = (leakier - means) / np.expm1(spread)
        sizes = np.array([variation.offset, np.abs(moves).max() * np.expm1(spread)])
        self.matters = bool(sizes.max() > deviations.min() / 2)
        """Whether wordlines differ by enough to mislead a decoder that takes them to be alike."""
        step = deviations.min() / (2 if self._scored == 1 else 6)
        counts = np.minimum(_MOST_STEPS, 1 + 2 * np.ceil(_REACH * sizes / step))
        steps = [np.linspace(-_REACH, _REACH, int(k)) if k > 1 else [0.0] for k in counts]
        candidates = []
        for offset, leakage in itertools.product(*steps):
            moved = means + variation.offset * offset + moves * np.expm1(spread * leakage)
            if np.ptp(moved) > 0.2 * np.ptp(means) and moved[-1] > moved[0]:
                scale, shift = np.polyfit(moved, means, 1)
                prior = self._scored * len(means) * np.log(scale) - (offset**2 + leakage**2) / 2
                candidates.append((shift, scale, prior))
        candidates.sort(key=lambda candidate: -candidate[2])
        self._candidates = np.array(candidates or [(0.0, 1.0, 0.0)])

    def corrected(self, volts: Floats, allowed: Mask) -> Floats:
        """`allowed[cell, level]` tells a shift from one that is a whole level more."""
        law, (classes, kinds) = self.typical, np.unique(allowed, axis=0, return_inverse=True)
        fits = np.array([law.table[:, levels].max(axis=1) for levels in classes])
        fits -= fits.max(axis=1, keepdims=True)
        grid = np.array([law.edges[0], law.edges[1] - law.edges[0]])
        words = volts.reshape(-1, self._blocks * volts.shape[1])
        kinds = np.tile(as_ints(kinds).ravel(), self._scored)
        return _likeliest(words, fits, kinds, grid, self._candidates).reshape(volts.shape)
