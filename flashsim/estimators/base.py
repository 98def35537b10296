"""The interface of an estimator: a way from a row's setup to its counts."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Protocol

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


class Estimator(ABC):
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


def rare_objection(row: PlannedRow, unsupported: Mapping[str, object]) -> str | None:
    """The first feature that the row has: among those that neither rare-event method serves, and
    then among the `unsupported` ones of one method.
    """
    shared, levels = row.setup.conditions, row.code.modulation.levels
    flash = shared.flash
    writer = flash.writer(levels) if flash else None
    features = {
        "a reader that adapts, as its later attempts depend on the errors of earlier ones. It "
        "serves `medians`, and `retry` with one row": row.reader.adapts,
        writer.title if writer else "": writer and not writer.leaves_cells_independent,
        f"rankings of more than {MAX_LEVELS} cells": flash and levels > MAX_LEVELS,
        f"more than {MAX_BURSTS} bursts": shared.workload.bursts > MAX_BURSTS,
        **unsupported,
    }
    return next(
        (f"`rare` does not support {name}" for name, used in features.items() if used), None
    )
