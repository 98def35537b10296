"""A claimed results folder and its workers."""

import contextlib
import hashlib
import operator
import os
import pickle
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import loky

from flashsim.base.errors import InputError, ParameterError
from flashsim.base.version import __version__
from flashsim.config.experiment import Experiment
from flashsim.config.points import PlannedRow
from flashsim.config.resolved import resolved_file
from flashsim.estimators.choice import rare_estimator
from flashsim.runner.cluster import Cluster
from flashsim.runner.describing import stored_rows
from flashsim.runner.executors import Executor, InProcess, LocalWorkers
from flashsim.runner.interrupts import interruptible
from flashsim.runner.outputs import cost_figures, write_outputs
from flashsim.runner.results import Results, warn_of_caveats
from flashsim.runner.scheduling import Progress, Schedule
from flashsim.store import folder as names
from flashsim.store.database import Store, in_memory
from flashsim.store.files import write_text
from flashsim.store.layout import Axis, Layout, StoredRow

Out = str | os.PathLike[str] | None
Reporter = Callable[[Progress], None]
_MAX_WORKERS = 1024


class Interrupted(KeyboardInterrupt):
    """Raised after the results so far have been written."""

    def __init__(self, results: Results) -> None:
        super().__init__()
        self.results = results


def _executor(experiment: Experiment, workers: int | None, scheduler: Any) -> Executor:
    if scheduler is not None:
        if workers is not None:
            raise InputError("give either workers or a scheduler: a cluster has its own workers")
        return Cluster(scheduler, (row.setup for row in experiment.rows))
    count = loky.cpu_count() if workers is None else operator.index(workers)
    if not 1 <= count <= _MAX_WORKERS:
        raise InputError(f"workers must be from 1 to {_MAX_WORKERS}, got {count}")
    return InProcess() if count == 1 else LocalWorkers(count)


def _check_plugins_can_travel(experiment: Experiment) -> None:
    """An executor would report a failure in its own words, from a thread of its own."""
    used = (blueprint for row in experiment.rows for blueprint in row.setup.blueprints)
    pickle.dumps(list({b.name: b for b in used if b.is_plugin}.values()))


def digest_of(experiment: Experiment) -> str:
    """Of what the rows are and what they are called, but not of how long they run."""
    described = [
        (row.label, row.values, row.setup.key, row.setup.conditions.estimator)
        for row in experiment.rows
    ]
    # It is in no key, as it changes `latency_us` and no count.
    timings = [getattr(row.setup.conditions.channel, "timing", None) for row in experiment.rows]
    return hashlib.sha256(repr((described, timings)).encode()).hexdigest()


def _import_plotting() -> None:
    with contextlib.suppress(Exception):  # Drawing fails again later, and says why.
        import scipy.special  # noqa: F401

        import flashsim.figures.plots  # noqa: F401


class Session:
    """Measures rows on one set of workers, and keeps their counts in one store."""

    def __init__(
        self,
        experiment: Experiment,
        folder: Path | None,
        store: Store,
        executor: Executor,
        report: Reporter,
    ) -> None:
        self.experiment = experiment
        self.folder = folder
        self.layout = Layout(
            experiment.name,
            [Axis(s.key, s.column, s.unit, s.log, s.group) for s in experiment.sweeps],
            [],
        )
        self._store = store
        self._executor = executor
        self._report = report
        self._prepared = False

    def measure(self, rows: list[PlannedRow]) -> list[StoredRow]:
        """Run the rows to their stop rules, reusing what the store holds."""
        entries = stored_rows(rows, self.experiment.sweeps)
        folder = None if self.layout.entries else self.folder  # Only for the first rows.
        if folder:
            drawn = [name for own in cost_figures(entries).values() for name in own]
            names.hand_over(
                folder, digest_of(self.experiment), self.experiment.document.path, drawn
            )
        self.layout = self.layout._replace(entries=entries)
        self._store.begin(self.layout)
        with interruptible() as check:

            def report(progress: Progress) -> None:
                check()
                self._report(progress)
                # Once the workers have started, so that neither they nor a Ctrl-C wait for it.
                if progress.words and not self._prepared:
                    self._prepared = True
                    _import_plotting()

            schedule = Schedule(rows, entries, self._store)
            # Not before the store shows this experiment: an old store is read by its config.yaml.
            if folder and not (folder / names.CONFIG_NAME).exists():
                self.write_config(folder)
            schedule.run(self._executor, report)
        return entries

    def results(self) -> Results:
        return Results(self.layout, self.folder)

    def write_config(self, folder: Path) -> None:
        path = folder / names.CONFIG_NAME
        if self.experiment.document.overridden or not names.is_same_file(
            path, self.experiment.document.path
        ):
            header = f"{names.CONFIG_HEADER} {__version__}. Swept keys show their first value.\n"
            write_text(path, header + resolved_file(self.experiment, folder))

    def write_outputs(self, interrupted: bool = False) -> None:
        """All at once, so that an old table never stands beside a new configuration."""
        try:
            warn_of_caveats(self.layout)
            results = Results(self.layout, self.folder, interrupted)
            if (folder := self.folder) is not None:
                costs = cost_figures(self.layout.entries)
                write_outputs(results, folder, lambda: self.write_config(folder), costs)
        except KeyboardInterrupt:
            raise Interrupted(self.results()) from None
        if interrupted:
            raise Interrupted(results) from None


@contextlib.contextmanager
def opened(
    experiment: Experiment,
    folder: Path | None,
    workers: int | None,
    scheduler: Any,
    fresh: bool,
    report: Reporter | None,
) -> Iterator[Session]:
    """Everything is checked before anything is written. The outputs are written at the end, and
    after Ctrl-C. Without a folder, nothing is.
    """
    with experiment.document.locating():
        for row in experiment.rows:
            is_rare = row.setup.conditions.estimator == "rare"
            if is_rare and (cause := rare_estimator(row).objection(row)):
                raise ParameterError(("estimator",), f"{cause}; use `plain` or `auto`")
    if workers != 1:
        _check_plugins_can_travel(experiment)
    source = experiment.document.path
    with (
        contextlib.closing(_executor(experiment, workers, scheduler)) as executor,
        names.claimed(folder, fresh, source) if folder else in_memory() as store,
    ):
        session = Session(experiment, folder, store, executor, report or (lambda _: None))
        try:
            try:
                yield session
            finally:
                executor.close()
                store.commit()
        except KeyboardInterrupt:
            if not session.layout.entries:
                raise
            session.write_outputs(interrupted=True)
        else:
            session.write_outputs()
