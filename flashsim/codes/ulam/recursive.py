"""Recursive interleaving: the paper's sections V-B and V-D, with half its component distance.

The even positions hold an inner word mu, and the odd ones a Hamming codeword. The inner word is
built the same way, down to a fixed one. With mu fixed, the Ulam distance equals the components'
Hamming distance, so 2t+1 suffices.

Decoding starts from the inside. Once mu is known, each two of its neighbouring cells fence in one
symbol. A gap with exactly one of the level's cells gives that symbol, and any other an erasure.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from flashsim.base.arrays import Ints, Mask, as_ints
from flashsim.base.compiled import kernel
from flashsim.base.errors import ParameterError
from flashsim.base.parameters import Whole
from flashsim.codes.base import Cells, Errors
from flashsim.codes.ulam.components import ERASED, make_component
from flashsim.codes.ulam.components.base import Fixed
from flashsim.codes.ulam.layered import (
    ComponentDistance,
    Family,
    Layer,
    LayeredCode,
    checked_distance,
)

Depth = Annotated[
    Whole | None, Field(description="levels of interleaving; all that carry data if not given")
]


@kernel
def symbols_between(readings: Ints, fences: Ints, first_cell: int, cells: int) -> Ints:
    """The lone cell between each two neighbours of `fences`, among `cells` from `first_cell` on,
    counted from 0.
    """
    count, n = readings.shape
    symbols = np.empty((count, fences.shape[1] - 1), np.int64)
    above, in_order = np.empty(n, np.int64), np.empty(cells + 1, np.int64)
    for row in range(count):
        seen = 0
        for cell in readings[row]:
            above[cell], in_order[seen] = seen, cell - first_cell
            seen += first_cell <= cell < first_cell + cells
        for gap in range(fences.shape[1] - 1):
            start = above[fences[row, gap]]
            lone = above[fences[row, gap + 1]] == start + 1
            symbols[row, gap] = in_order[start] if lone else ERASED
    return symbols


class Recursive(LayeredCode):
    """Corrects t translocations, by interleaving Hamming components recursively (V-B, V-D).

    >>> int(Recursive(23, 2).bits), Recursive(7, 1, depth=1).encode(1).tolist()
    (17, [0, 5, 1, 6, 2, 4, 3])
    """

    def __init__(
        self,
        n: Cells,
        t: Errors,
        depth: Depth = None,
        component: Family = "auto",
        component_distance: ComponentDistance = None,
    ) -> None:
        distance = checked_distance(component, component_distance, t)
        self.t = t
        self._levels: list[tuple[Layer, Ints]] = []
        positions = np.arange(n)
        # A level of even length leaves its last cell fixed.
        fixed: dict[int, int] = {}
        while (len(positions) - 1) // 2 >= distance and len(self._levels) != depth:
            if len(positions) % 2 == 0:
                fixed[len(positions) - 1] = positions[-1]
                positions = positions[:-1]
            inner, between = positions[0::2].copy(), positions[1::2].copy()
            cells = np.arange(len(inner), len(positions))
            part = make_component(component, len(cells), distance)
            self._levels.insert(0, (Layer(cells, between, part), inner))
            positions = inner
        if depth is not None and self._levels and depth != len(self._levels):
            raise ParameterError(
                ("depth",), f"must be from 1 to {len(self._levels)} at this n and t"
            )
        fixed = dict(enumerate(positions.tolist())) | dict(sorted(fixed.items()))
        self._frame = Layer(
            as_ints(list(fixed)), as_ints(list(fixed.values())), Fixed(len(fixed), distance)
        )
        super().__init__(n, [self._frame, *(layer for layer, _ in self._levels)])

    def decode_batch(self, readings: Ints) -> tuple[Ints, Mask]:
        guesses, rows = np.empty_like(readings), np.arange(len(readings))
        guesses[:, self._frame.positions] = self._frame.cells
        pending = readings
        for layer, inner in self._levels:
            fences = guesses.take(inner, axis=1)
            symbols = symbols_between(pending, fences, int(layer.cells[0]), len(layer.cells))
            parts, found = layer.component.decode(symbols)
            if not found.all():
                rows, pending, guesses, parts = (a[found] for a in (rows, pending, guesses, parts))
            layer.place(parts, guesses)
        words, decoded = readings.copy(), np.zeros(len(readings), bool)
        words[rows], decoded[rows] = guesses, self.within_reach(guesses, pending)
        return words, decoded
