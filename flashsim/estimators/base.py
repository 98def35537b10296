"""The interface of an estimator: a way from a row's setup to its counts."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Generic, Protocol, TypeVar

from flashsim.codes.rewriting.base import is_rewriting
from flashsim.config.points import PlannedRow
from flashsim.config.setup import Setup
from flashsim.estimators.counts import Counts
from flashsim.plugins.checks.coder import Coder

MAX_LEVELS = 256  # The tables of both rare-event methods grow with the levels,
MAX_BURSTS = 16  # and with the draws, of which each burst adds one.


class Batches(Protocol):
    """An estimator at work on one setup."""

    def run(self, batch: int, words: int) -> Counts:
        """The counts of one batch. They depend on its number and size alone."""


Counted = TypeVar("Counted", bound=Counts)


class Estimator(ABC, Generic[Counted]):
    """It holds no state. `start` builds what a worker keeps between batches."""

    counts: ClassVar[type[Counts]]

    fewest_words: ClassVar[int] = 1
    """`auto` does not try it on a smaller budget."""

    fewest_batches: ClassVar[int] = 1
    """It gives no estimate from fewer."""

    def suits(self, row: PlannedRow) -> bool:
        """Whether it is the method for this kind of row, if it has no objection."""
        return True

    def objection(self, row: PlannedRow) -> str | None:
        """Why it cannot serve this row, or None if it can."""
        return None

    def batch_words(self, setup: Setup, budget: int) -> int:
        """The words in a batch, where a row may have `budget` in all."""
        return setup.batch_words

    @abstractmethod
    def start(self, setup: Setup, coder: Coder) -> Batches: ...

    def may_stop(self, counts: Counted) -> bool:
        """Whether a rule of failures, precision or a floor may end the point yet."""
        return True

    def found_nothing(self, counts: Counted) -> bool:
        """Whether a search for failures, however rare, has shown none at all."""
        return False

    def is_exhausted(self, counts: Counted, budget: int | None) -> bool:
        """Whether more batches would be of no use. `budget` is the most words, or None if the
        stop rule has no goal to reach within them.
        """
        return False

    def is_in_vain(self, counts: Counted, patience: int) -> bool:
        """Whether `auto` should leave this estimator, given `patience` words for an estimate."""
        return False

    def words_for_failures(self, counts: Counted, failures: float) -> float:
        """Roughly the words in all that give so many. It guides the scheduling, not the counts."""
        return counts.words * failures / max(counts.effective_failures, 1)

    def words_for_floor(self, counts: Counted, floor: float) -> float:
        """Roughly the words in all that bring the interval below `floor`, at the rate so far."""
        rate = counts.failures / counts.words if counts.words else 0
        if rate >= floor:
            return math.inf
        # After w words the interval ends near rate + 2 sqrt(rate / w) + 3.7 / w.
        gap = floor - rate
        root = (math.sqrt(rate) + math.sqrt(rate + 3.7 * gap)) / gap
        return root * root


def rare_objection(row: PlannedRow, unsupported: Mapping[str, object]) -> str | None:
    """The first feature that the row has: among those that neither rare-event method serves, and
    then among the `unsupported` ones of one method.
    """
    shared, levels = row.setup.conditions, row.code.modulation.levels
    flash = shared.flash
    writer = flash.writer(row.code.modulation) if flash else None
    features = {
        "a reader that adapts, as its later attempts depend on the errors of earlier ones. It "
        "serves `medians`, and `retry` with one row": row.reader.adapts,
        writer.title if writer else "": writer and not writer.leaves_cells_independent,
        "rewriting or its codes, whose words are not equally likely": shared.workload.rewrites
        or is_rewriting(row.code),
        f"rankings of more than {MAX_LEVELS} cells": flash and levels > MAX_LEVELS,
        f"more than {MAX_BURSTS} bursts": shared.workload.bursts > MAX_BURSTS,
        **unsupported,
    }
    return next(
        (f"`rare` does not support {name}" for name, used in features.items() if used), None
    )
