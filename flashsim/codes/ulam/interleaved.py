"""Interleaved Hamming components: the paper's section V-A, with half its component distance.

There are 2t+1 residue classes, so two codewords within Ulam distance 2t share one whole class in
their common subsequence. That class pins the other common cells to their positions, which makes
the Ulam distance equal to the Hamming distance. Components of distance 2t+1 therefore suffice.

To decode, take a class as the pivot; one of any t+1 is undisturbed. Its cells cut the reading into
slots. A slot with exactly one cell of a class gives that class a symbol, and any other an erasure.
An error is one departure and one arrival, so 2 errors + erasures <= 2t.
"""

import functools

import numpy as np

from flashsim.base.arrays import Ints, Mask
from flashsim.base.compiled import kernel
from flashsim.codes.base import Cells, Errors
from flashsim.codes.ulam.components import ERASED, make_component
from flashsim.codes.ulam.layered import (
    ComponentDistance,
    Family,
    LayeredCode,
    checked_distance,
    residue_layers,
)


@kernel
def symbols_by_pivot(readings: Ints, classes: int, pivot: int) -> Ints:
    """For each position of a codeword, the symbol that the pivot's slots show there."""
    count, n = readings.shape
    symbols = np.empty((count, n), np.int64)
    arrivals, residues, numbers = (
        np.empty(n, np.int64),
        np.empty(n, np.int64),
        np.empty(n, np.int64),
    )
    for cell in range(n):
        numbers[cell], residues[cell] = divmod(cell, classes)
    for row in range(count):
        arrivals.fill(0)
        slot_start = 0
        for cell in readings[row]:
            residue = residues[cell]
            position = slot_start + residue - classes * (residue > pivot)
            if 0 <= position < n:
                symbols[row, position] = numbers[cell]
                arrivals[position] += 1
            slot_start += classes * (residue == pivot)
        for position in range(n):
            if arrivals[position] != 1:
                symbols[row, position] = ERASED
    return symbols


class Interleaved(LayeredCode):
    """Corrects t translocations, with 2t+1 interleaved Hamming components (V-A).

    >>> int(Interleaved(40, 2).bits)
    45
    """

    def __init__(
        self,
        n: Cells,
        t: Errors,
        component: Family = "auto",
        component_distance: ComponentDistance = None,
    ) -> None:
        distance = checked_distance(component, component_distance, t)
        of_length = functools.cache(lambda length: make_component(component, length, distance))
        layers = residue_layers(n, 2 * t + 1, of_length)
        super().__init__(n, layers)
        self.t = t

    def decode_batch(self, readings: Ints) -> tuple[Ints, Mask]:
        words, decoded = readings.copy(), np.zeros(len(readings), bool)
        classes = len(self.layers)
        for pivot in range(self.t + 1):
            rows = np.flatnonzero(~decoded)
            symbols = symbols_by_pivot(readings[rows], classes, pivot)
            guesses = np.empty_like(symbols)
            for residue, layer in enumerate(self.layers):
                parts, found = layer.component.decode(symbols[:, residue::classes].copy())
                if not found.all():
                    rows, symbols, guesses, parts = (
                        a[found] for a in (rows, symbols, guesses, parts)
                    )
                layer.place(parts, guesses)
            near = self.within_reach(guesses, readings[rows])
            words[rows[near]], decoded[rows[near]] = guesses[near], True
        return words, decoded
