"""Where jobs run: in this process, or in local workers."""

import concurrent.futures
import contextlib
import gc
import os
import signal
import threading
import time
from abc import ABC, abstractmethod
from multiprocessing import resource_tracker
from typing import Any

import loky
import psutil
from loky.backend import get_context
from loky.process_executor import TerminatedWorkerError

from flashsim.base.compiled import on_compile
from flashsim.base.errors import RunError
from flashsim.estimators.counts import Counts
from flashsim.runner.interrupts import interrupts_held
from flashsim.runner.jobs import Job, work

COMPILING = "Compiling kernels. They are cached, so later runs skip this."
POLL_SECONDS = 0.1
_MAX_DEATHS_IN_A_ROW = 5

Done = list[tuple[Job, list[Counts]]]


class Executor(ABC):
    """Runs jobs somewhere, and hands back those that are done."""

    workers = 1

    def __init__(self) -> None:
        self._jobs: dict[Any, Job] = {}

    @property
    def pending(self) -> int:
        return len(self._jobs)

    @property
    def capacity(self) -> int:
        """Jobs to keep submitted, so that no worker waits for its next."""
        return 2 * self.workers

    @abstractmethod
    def submit(self, job: Job) -> None: ...

    @abstractmethod
    def collect(self) -> Done:
        """The jobs that have finished, after a short wait if none has."""

    def notice(self) -> str | None:
        """Why nothing seems to happen, if there is a known reason."""
        return None

    def close(self) -> None:
        """Abandon the pending jobs."""
        self._jobs.clear()


class InProcess(Executor):
    """Runs one job at a time, in this process."""

    capacity = 1

    def submit(self, job: Job) -> None:
        self._jobs[None] = job

    def collect(self) -> Done:
        return [(job := self._jobs.pop(None), work(job))] if self._jobs else []


def _end_with(parent: int) -> None:
    """`os.getppid` would not do: on Windows it never changes."""
    with contextlib.suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    os._exit(1)


def _start_worker(parent: int, compiling: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    on_compile(compiling.release)
    gc.freeze()  # Loading the kernels would otherwise rescan all that is imported, many times.


class LocalWorkers(Executor):
    """Worker processes, started at the first job and again whenever one dies."""

    def __init__(self, workers: int) -> None:
        super().__init__()
        self.workers = workers
        self._pool: Any = None
        self._compiling: Any = None
        self._deaths = 0
        self._other_threads = set(threading.enumerate())

    def submit(self, job: Job) -> None:
        if self._pool is None:
            if os.name == "posix":
                # loky would start it along with the first worker, and starting it unblocks Ctrl-C.
                resource_tracker.ensure_running()
            # A semaphore, because a killed worker could leave an event's lock held.
            self._compiling = get_context().Semaphore(0)
            self._pool = loky.ProcessPoolExecutor(
                self.workers,
                initializer=_start_worker,
                initargs=(os.getpid(), self._compiling),
                env={"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            )
        try:
            with interrupts_held():  # So that Ctrl-C cannot catch a worker as it starts.
                self._jobs[self._pool.submit(work, job)] = job
        except TerminatedWorkerError:
            self._restart([job])

    def collect(self) -> Done:
        finished, _ = concurrent.futures.wait(self._jobs, POLL_SECONDS, "FIRST_COMPLETED")
        lost = {f for f in finished if isinstance(f.exception(), TerminatedWorkerError)}
        done = [(self._jobs.pop(future), future.result()) for future in finished - lost]
        if done:
            self._deaths = 0
        if lost:
            self._restart([])
        return done

    def _restart(self, extra: list[Job]) -> None:
        self._deaths += 1
        if self._deaths >= _MAX_DEATHS_IN_A_ROW:
            raise RunError(
                f"workers died {self._deaths} times in a row, perhaps out of memory or in a "
                "plug-in. Try --workers 1; the counts so far are saved"
            )
        jobs = [*self._jobs.values(), *extra]
        self.close()
        for job in jobs:
            self.submit(job)

    def notice(self) -> str | None:
        flagged = False
        while self._compiling is not None and self._compiling.acquire(False):
            flagged = True
        return COMPILING if flagged else None

    def close(self) -> None:
        super().close()
        if self._pool is not None:
            self._pool.shutdown(wait=True, kill_workers=True)
            # It frees the queue's locks as it ends. If Python exits first, loky reports a leak.
            for thread in set(threading.enumerate()) - self._other_threads:
                if thread.name == "QueueFeederThread":
                    thread.join(1)
        self._pool = self._compiling = None
