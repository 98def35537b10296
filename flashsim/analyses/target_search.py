"""What `lifetime`, `densest` and `floor` share: a session of points, a table, and a figure."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, ClassVar

from flashsim.config.experiment import Experiment
from flashsim.runner.interrupts import interruptible
from flashsim.runner.outputs import write_figure
from flashsim.runner.session import Out, Reporter, Session, opened
from flashsim.store.files import write_csv
from flashsim.store.layout import Layout

Rows = list[dict[str, Any]]


class Analysis(ABC):
    """A subclass refuses, when it is made, what it cannot do. Nothing is written by then."""

    name: ClassVar[str]
    """That of its table and its figure, and of its folder within the experiment's."""

    def __init__(self, experiment: Experiment, out: Out) -> None:
        self.experiment = experiment
        self.folder = Path("results", experiment.name, self.name) if out is None else Path(out)

    def run(self, workers: int | None, scheduler: Any, report: Reporter | None) -> Rows:
        table = f"{self.name}.csv"
        with opened(self.experiment, self.folder, workers, scheduler, False, report) as session:
            found = self._find(session)
            write_csv(self.folder / table, found)
        if type(self)._figure is not Analysis._figure:
            paths = [self.folder / f"{self.name}.{suffix}" for suffix in ("png", "pdf")]
            with interruptible() as check:
                write_figure(lambda: self._figure(session.layout, found), paths, table, check)
        return found

    @abstractmethod
    def _find(self, session: Session) -> Rows: ...

    def _figure(self, points: Layout, found: Rows) -> object | None:
        """One of its own, beside that of the points."""
        return None


class TargetSearch(Analysis):
    """One that looks for where a column meets a target."""

    def __init__(self, experiment: Experiment, target: float, column: str, out: Out) -> None:
        super().__init__(experiment, out)
        self.target, self.column = target, column
