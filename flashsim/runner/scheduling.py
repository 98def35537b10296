"""Keeping the workers busy, and the store up to date."""

import collections
import time
import uuid
from collections.abc import Callable
from typing import NamedTuple

from flashsim.base.units import readable_duration
from flashsim.config.points import PlannedRow
from flashsim.runner.executors import Executor
from flashsim.runner.jobs import Job
from flashsim.runner.tally import Tally
from flashsim.store.database import Store
from flashsim.store.layout import StoredRow

_COMMIT_SECONDS = 1.0


class Progress(NamedTuple):
    """How far a run has come."""

    finished: int
    total: int
    words: int
    seconds_left: float | None
    notice: str | None

    @property
    def summary(self) -> str:
        text = f"{self.finished}/{self.total} points, {self.words:,} words"
        if self.seconds_left is None:
            return text
        rounded = max(1, float(f"{self.seconds_left:.2g}"))
        return f"{text}, about {readable_duration(rounded / 3600)} left"


class Schedule:
    """Runs rows to their stop rules. `entries` always holds the counts so far."""

    def __init__(self, rows: list[PlannedRow], entries: list[StoredRow], store: Store) -> None:
        self.entries = entries
        self._store = store
        self._waiting: collections.deque[Tally] = collections.deque()
        self._open: dict[int, Tally] = {}
        self._words = self._finished = 0
        self._timed_seconds = 0.0
        run = uuid.uuid4().hex
        for position, row in enumerate(rows):
            tally = Tally(run, position, row, store)
            tally.catch_up()
            self._record(tally)
            if tally.reason is None:
                self._waiting.append(tally)
        store.commit()

    def run(self, executor: Executor, report: Callable[[Progress], None]) -> None:
        committed = time.monotonic()
        while self._waiting or self._open:
            while executor.pending < executor.capacity and (job := self._next_job(executor)):
                executor.submit(job)
            for job, batches in executor.collect():
                self._store.add(job.setup.key, job.first_batch, batches)
                if tally := self._open.get(job.position):
                    tally.offer(job, batches)
                    self._record(tally)
            if time.monotonic() - committed > _COMMIT_SECONDS:
                self._store.commit()
                committed = time.monotonic()
            report(self._progress(executor))

    def _record(self, tally: Tally) -> None:
        before = self.entries[tally.position]
        entry = before._replace(
            estimator="plain" if tally.setup.method == "plain" else "rare",
            counts=tally.counts,
            stop_reason=tally.reason or before.stop_reason,
            note=tally.stage.note or before.note,
        )
        if entry == before:
            return
        self._words += max(0, tally.counts.words - before.counts.words)
        self.entries[tally.position] = entry
        self._store.update(tally.position, entry)
        if tally.reason:
            self._open.pop(tally.position, None)
            self._finished += 1
            self._timed_seconds += tally.counts.seconds

    def _next_job(self, executor: Executor) -> Job | None:
        has_rows_for_all = 1 < executor.workers <= len(self._open) + len(self._waiting)
        for tally in self._open.values():
            if job := tally.next_job(speculate=False, on_one_worker=has_rows_for_all):
                return job
        # Rows that differ only in name share their batches, so they take turns.
        busy = {tally.setup.key for tally in self._open.values()}
        while self._waiting and self._waiting[0].setup.key not in busy:
            tally = self._waiting.popleft()
            tally.catch_up()
            self._record(tally)
            if tally.reason is None:
                self._open[tally.position] = tally
                return tally.next_job(speculate=True, on_one_worker=has_rows_for_all)
        idle = self._open.values() if executor.pending < executor.workers else ()
        return next(filter(None, (tally.next_job(speculate=True) for tally in idle)), None)

    def _progress(self, executor: Executor) -> Progress:
        """Rows not yet started are taken to cost what the others do on average."""
        known = [
            (t.counts.seconds, left) for t in self._open.values() if (left := t.seconds_left())
        ]
        seconds_left = None
        if timed := self._finished + len(known):
            average = (self._timed_seconds + sum(map(sum, known))) / timed
            untimed = len(self.entries) - timed
            seconds_left = (sum(left for _, left in known) + average * untimed) / executor.workers
        return Progress(
            self._finished, len(self.entries), self._words, seconds_left, executor.notice()
        )
