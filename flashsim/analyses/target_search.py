"""What `lifetime` and `densest` share: a session of points around a target, and its table."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, ClassVar

from flashsim.config.experiment import Experiment
from flashsim.runner.session import Out, Reporter, Session, opened
from flashsim.store.files import write_csv
from flashsim.store.layout import Layout

Rows = list[dict[str, Any]]


class TargetSearch(ABC):
    """A subclass refuses, when it is made, what it cannot search. Nothing is written by then."""

    name: ClassVar[str]
    """That of its table, and of its folder within the experiment's."""

    def __init__(self, experiment: Experiment, target: float, column: str, out: Out) -> None:
        self.experiment, self.target, self.column = experiment, target, column
        self.folder = Path("results", experiment.name, self.name) if out is None else Path(out)

    def run(self, workers: int | None, scheduler: Any, report: Reporter | None) -> Rows:
        with opened(self.experiment, self.folder, workers, scheduler, False, report) as session:
            found = self._find(session)
            write_csv(self.folder / f"{self.name}.csv", found)
        self._draw(session.layout, found)
        return found

    @abstractmethod
    def _find(self, session: Session) -> Rows: ...

    def _draw(self, points: Layout, found: Rows) -> None:  # noqa: B027 (not each has a figure)
        """Write a figure of its own, beside that of the points."""
