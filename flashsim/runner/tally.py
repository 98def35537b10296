"""One row's progress.

Batches may arrive in any order, but they are added strictly in order, and the stop rules are
checked after each. So the counts do not depend on the workers or on interruptions.
"""

import contextlib
import math

from flashsim.config.points import PlannedRow
from flashsim.estimators.choice import ESTIMATORS
from flashsim.estimators.counts import Counts
from flashsim.runner.jobs import Job
from flashsim.runner.stages import Stage, stages_of
from flashsim.runner.stopping import expected_words, stop_reason
from flashsim.store.database import MAX_CHUNK_BATCHES, Store

_JOB_SECONDS = 0.25


class Tally:
    """The counts so far of one row, and the batches that it still wants."""

    def __init__(self, run: str, position: int, row: PlannedRow, store: Store) -> None:
        self._run = run
        self.position = position
        self._store = store
        self._stages = stages_of(row)
        self._begin(next(self._stages))

    def _begin(self, stage: Stage) -> None:
        self.stage, self.setup, self.rule = stage, stage.setup, stage.rule
        estimator = ESTIMATORS[stage.setup.method]
        self.counts = estimator.counts()
        self._words = estimator.batch_words(stage.setup, stage.rule.words)
        self.reason: str | None = None
        self._added = 0
        self._requested = 0
        self._early: dict[int, Counts] = {}
        self._batch_seconds = math.inf

    def _size(self, batch: int) -> int:
        return min(self._words, self.rule.words - batch * self._words)

    def offer(self, job: Job, batches: list[Counts]) -> None:
        """Take a finished job, unless it belongs to another stage."""
        stage = self.stage
        if job.setup.key == self.setup.key:
            self._add(job.first_batch, batches)
        if self.stage is not stage:
            self.catch_up()

    def _add(self, first_batch: int, batches: list[Counts]) -> None:
        for number, counts in enumerate(batches, first_batch):
            # The last batch of another budget has another size, and is of no use to this one.
            if number >= self._added and counts.words == self._size(number):
                self._early[number] = counts
        self._batch_seconds = max(1e-6, sum(batch.seconds for batch in batches) / len(batches))
        while self.reason is None and self._added in self._early:
            self.counts = self.counts.plus(self._early.pop(self._added))
            self._added += 1
            self.reason = stop_reason(self.rule, self.counts)
            if self.reason or self.stage.is_abandoned(self.counts):
                with contextlib.suppress(StopIteration):
                    self._begin(self._stages.send((self.counts, self.reason)))
        self._requested = max(self._requested, self._added)

    def catch_up(self) -> None:
        """Add whatever the store already holds."""
        stage, added = self.stage, -1
        while self.reason is None and (self.stage is not stage or self._added > added):
            stage, added = self.stage, self._added
            held = self._store.chunks_holding(self.setup.key, self.setup.method, self._added)
            for first_batch, batches in held:
                if self.stage is stage:
                    self._add(first_batch, batches)

    def _expected_batches(self) -> int:
        words = expected_words(self.rule, self.counts)
        return max(self._added + 1, math.ceil(words / self._words))

    def next_job(self, speculate: bool, on_one_worker: bool = False) -> Job | None:
        """More batches, if they will probably be needed; with `speculate`, if they may be.

        With `on_one_worker`, all that an estimate is sure to need go together. Each further worker
        would measure the row's laws, and run its pilot, again.
        """
        wanted = max(self._expected_batches() - self._requested, speculate)
        size = min(wanted, max(1, min(MAX_CHUNK_BATCHES, int(_JOB_SECONDS / self._batch_seconds))))
        if on_one_worker and not self._requested and not self.rule.time:
            size = ESTIMATORS[self.setup.method].fewest_batches
        numbers = range(self._requested, self._requested + size)
        sizes = tuple(size for size in map(self._size, numbers) if size > 0)
        if not sizes:
            return None
        self._requested += len(sizes)
        return Job(self._run, self.position, self.setup, numbers.start, sizes)

    def seconds_left(self) -> float | None:
        if not self._added:
            return None
        return (self._expected_batches() - self._added) * self._batch_seconds
