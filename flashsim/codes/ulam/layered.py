"""Codes made of layers: groups of cells that a component permutes on fixed positions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from flashsim.base import units
from flashsim.base.arrays import Ints, as_ints, empty_ints
from flashsim.base.compiled import kernel
from flashsim.base.draws import random_digits
from flashsim.base.errors import ParameterError
from flashsim.base.parameters import FromClass, Name
from flashsim.codes.base import DigitCode
from flashsim.codes.ulam.components import FAMILIES, Component, HammingComponent

Family = Annotated[
    Any,
    Field(description=f"the Hamming components: auto, {', '.join(FAMILIES)} or a plug-in"),
    Name,
    FromClass("component"),
]
ComponentDistance = Annotated[
    Annotated[int, BeforeValidator(units.whole_number)] | None,
    Field(description="the components' Hamming distance, 2t+1 if not given; the paper has 4t+1"),
]


def checked_distance(family: object, distance: int | None, t: int) -> int:
    """The components' distance, after checking both parameters that describe them."""
    plugin = isinstance(family, type) and issubclass(family, HammingComponent)
    if not plugin and not isinstance(family, str):
        raise ParameterError(("component",), "expected a family's name or a HammingComponent")
    if distance is not None and distance < 2 * t + 1:
        raise ParameterError(
            ("component_distance",), f"must be at least 2t+1 = {2 * t + 1} to correct {t} errors"
        )
    return distance or 2 * t + 1


@kernel
def _place(symbols: Ints, cells: Ints, positions: Ints, words: Ints) -> None:
    """Write one layer's `symbols[word, place]` into `words`, as its `cells` at its `positions`."""
    for row in range(len(symbols)):
        for index in range(len(cells)):
            words[row, np.uint64(positions[index])] = cells[np.uint64(symbols[row, index])]


@dataclass(frozen=True, eq=False)
class Layer:
    """Cells, in rising order, that `component` permutes among `positions`."""

    cells: Ints
    positions: Ints
    component: Component

    def place(self, symbols: Ints, words: Ints) -> None:
        """Write the component's words into `words`."""
        _place(symbols, self.cells, self.positions, words)

    def symbols_in(self, words: Ints) -> Ints:
        """The inverse of `place`."""
        symbol_of = np.zeros(words.shape[1], np.int64)
        symbol_of[self.cells] = np.arange(len(self.cells))
        return symbol_of.take(words.take(self.positions, axis=1))


def residue_layers(n: int, classes: int, make: Callable[[int], Component]) -> list[Layer]:
    """One layer for each residue class, with `make(length)` as its component."""
    members = [np.arange(residue, n, classes) for residue in range(min(classes, n))]
    return [Layer(cells, cells, make(len(cells))) for cells in members]


class LayeredCode(DigitCode):
    """The product of layers that between them hold every cell."""

    def __init__(self, n: int, layers: list[Layer]) -> None:
        super().__init__(n, np.concatenate([layer.component.radices for layer in layers]))
        self.layers = layers

    def words_from(self, digits: Ints) -> Ints:
        words, start = empty_ints(len(digits), self.n), 0
        for layer in self.layers:
            stop = start + len(layer.component.radices)
            layer.place(layer.component.words_from(digits[:, start:stop].copy()), words)
            start = stop
        return words

    def sample(self, count: int, rng: np.random.Generator) -> Ints:
        # Layer by layer, which spares `words_from` its copies.
        words = empty_ints(count, self.n)
        for layer in self.layers:
            digits = random_digits(layer.component.radices, count, rng)
            layer.place(layer.component.words_from(digits), words)
        return words

    def digit_rows(self, words: Ints) -> Ints:
        parts = (layer.component.digit_rows(layer.symbols_in(words)) for layer in self.layers)
        return as_ints(np.hstack(list(parts)))
