"""What a controller keeps of its failed attempts, for the soft reads that may follow."""

from collections.abc import Callable, Mapping

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask

Passes = Mapping[float, Ints]
"""For each shift from the references: [word, cell], how many of them lie below the cell."""


class BestReads:
    """For each word, the hard read that left the fewest unsatisfied checks, with the soft reads
    around it. Of equally good ones it is the earliest. None is judged before one is asked for.
    """

    def __init__(self, references: Floats, count: int, checks: Callable[[Ints], Ints]) -> None:
        """`checks` counts the unsatisfied ones of each hard read."""
        self._checks, self._fewest = checks, np.full(count, np.inf)
        self._references = np.tile(references, (count, 1))
        self._passes: dict[float, tuple[Mask, Ints]] = {}
        self._unjudged: list[tuple[Ints, Floats, Passes]] = []

    def add(self, words: Ints, references: Floats, passes: Passes, failed: Mask) -> None:
        """One attempt at these words."""
        narrow = np.min_scalar_type(references.shape[1])
        kept = {shift: places[failed].astype(narrow) for shift, places in passes.items()}
        self._unjudged.append((words[failed], references[failed], kept))

    def references(self, words: Ints) -> Floats:
        """[word, boundary]. Before any attempt, those to start from."""
        while self._unjudged:
            self._judge(*self._unjudged.pop(0))
        return self._references[words]

    def kept(self, words: Ints, references: Floats, shift: float) -> tuple[Mask, Ints | int]:
        """The words that have a read at this shift from these references; and what it gave."""
        is_best = (self.references(words) == references).all(axis=1)
        if shift not in self._passes:
            return np.zeros(len(words), bool), 0
        has, places = self._passes[shift]
        return is_best & has[words], places[words]

    def _judge(self, words: Ints, references: Floats, passes: Passes) -> None:
        checks = self._checks(passes[0.0])
        is_better = checks < self._fewest[words]
        better = words[is_better]
        self._fewest[better], self._references[better] = checks[is_better], references[is_better]
        for has, _ in self._passes.values():
            has[better] = False
        for shift, places in passes.items():
            shape = len(self._fewest), places.shape[1]
            empty = np.zeros(shape[0], bool), np.zeros(shape, np.int64)
            has, kept = self._passes.setdefault(shift, empty)
            is_new = (self._references[words] == references).all(axis=1) & ~has[words]
            has[words[is_new]], kept[words[is_new]] = True, places[is_new]
