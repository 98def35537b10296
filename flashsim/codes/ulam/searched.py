"""The largest Ulam codes that this project's search has found.

searched.json holds each as the generators of a group of symmetries, and one word of each orbit;
`experiments/search_codes.py` writes it. The balls of radius t around the words do not meet, so a
table over all rankings decodes them.
"""

import functools
import importlib.resources
import json
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flashsim.base.arrays import Ints, Mask, as_ints
from flashsim.base.errors import ParameterError
from flashsim.codes.base import Cells, DigitCode, Errors
from flashsim.permutations.operations import translocate
from flashsim.permutations.symmetry import orbits_of, places_of


@functools.cache
def stored_codes() -> dict[tuple[int, int], Any]:
    """By n and distance."""
    text = (importlib.resources.files(__package__) / "searched.json").read_text("utf-8")
    return {(code["n"], code["distance"]): code for code in json.loads(text)}


@functools.cache
def stored_words(n: int, distance: int) -> Ints:
    """In the order of the cells' ranks, which lets `soft` pass over words that begin alike."""
    code = stored_codes()[n, distance]
    words = orbits_of(as_ints(code["generators"]).reshape(-1, n + 1), as_ints(code["orbits"]))
    return as_ints(words[np.argsort(places_of(np.argsort(words, axis=1)))])


@functools.lru_cache(maxsize=8)
def _messages(n: int, t: int) -> NDArray[np.int32]:
    """[place of a reading]: the word within t translocations, or -1."""
    ball, words = np.arange(n)[None], stored_words(n, 2 * t + 1)
    moves = np.unique([translocate(range(n), a, b) for a in range(n) for b in range(n)], axis=0)
    for _ in range(t):
        reached = as_ints(ball[:, moves].reshape(-1, n))
        ball = reached[np.unique(places_of(reached), return_index=True)[1]]
    messages = np.full(math.factorial(n), -1, np.int32)
    for message, word in enumerate(words):
        messages[places_of(word[ball])] = message
    return messages


class Searched(DigitCode):
    """The largest code that a search has found, for up to 10 cells. Corrects t translocations.

    >>> Searched(6, 1).size
    24
    """

    def __init__(self, n: Cells, t: Errors = 1) -> None:
        if (n, 2 * t + 1) not in stored_codes():
            lengths = [cells for cells, distance in stored_codes() if distance == 2 * t + 1]
            known = f"n from {min(lengths)} to {max(lengths)}" if lengths else "no n"
            raise ParameterError(
                ("n" if lengths else "t",), f"at t = {t}, searched codes exist for {known}"
            )
        self._words, self.t = stored_words(n, 2 * t + 1), t
        super().__init__(n, np.array([len(self._words)]))

    def words_from(self, digits: Ints) -> Ints:
        return self._words.take(digits[:, 0], axis=0)

    def digit_rows(self, words: Ints) -> Ints:
        return as_ints(_messages(self.n, self.t)[places_of(as_ints(words)), None])

    def decode_batch(self, readings: Ints) -> tuple[Ints, Mask]:
        digits = self.digit_rows(readings)
        return self.words_from(digits), digits[:, 0] >= 0
