"""Jobs on a Dask cluster. Dask itself redoes the jobs of a worker that dies."""

import asyncio
import concurrent.futures
import contextlib
import re
import time
from collections.abc import Iterable
from typing import Any

from flashsim.base.errors import InputError, RunError, brief
from flashsim.config.setup import Setup
from flashsim.plugins.loading.data_files import DataFile
from flashsim.runner.executors import POLL_SECONDS, Done, Executor
from flashsim.runner.jobs import Job, work


class Cluster(Executor):
    """`scheduler` is an address, or a client, which is left open.

    The data files of `setups` are read at once, as a row's first job may be hours away.
    """

    connect_seconds = 8
    recount_seconds = 2.0

    def __init__(self, scheduler: Any, setups: Iterable[Setup]) -> None:
        super().__init__()
        files = {file for setup in setups for file in _files_of(setup)}
        self._unsent = {file: file.content() for file in files}
        try:
            import distributed
        except ImportError:
            raise InputError('a cluster needs the extra: pip install ".[cluster]"') from None
        self._owned = not isinstance(scheduler, distributed.Client)
        if self._owned and not re.fullmatch(r"((tcp|tls)://)?\S+:[0-9]{1,5}", str(scheduler)):
            raise InputError(
                f"expected a scheduler such as tcp://HOST:8786, got {brief(scheduler)}"
            )
        try:
            self._client: Any = (
                distributed.Client(scheduler, timeout=self.connect_seconds, set_as_default=False)
                if self._owned
                else scheduler
            )
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from None
        self._lost = (distributed.KilledWorker, concurrent.futures.CancelledError, OSError)
        self._tasks: dict[Any, Any] = {}
        self._contents: dict[DataFile, Any] = {}
        self._threads = 0
        self._counted = -self.recount_seconds
        self._count_workers()

    def _count_workers(self) -> None:
        if time.monotonic() - self._counted >= self.recount_seconds:
            if self._client.status != "running":
                raise RunError("the Dask scheduler has gone; the counts so far are saved")
            self._threads = sum(self._client.nthreads().values())
            self.workers, self._counted = max(1, self._threads), time.monotonic()

    def submit(self, job: Job) -> None:
        files = _files_of(job.setup)
        for file in set(files) - self._contents.keys():
            content = self._unsent.pop(file) if file in self._unsent else file.content()
            # Sent once. As a task and not as scattered data, it outlives the worker that held it.
            self._contents[file] = self._client.submit(_Content(content), pure=False)
        contents = [self._contents[file] for file in files]
        task = self._client.submit(_Task(job, files), *contents, pure=False)
        fetch = asyncio.run_coroutine_threadsafe(_fetch(task), self._client.loop.asyncio_loop)
        self._jobs[fetch], self._tasks[fetch] = job, task

    def collect(self) -> Done:
        done: Done = []
        try:
            self._count_workers()
            fetched, _ = concurrent.futures.wait(self._jobs, POLL_SECONDS, "FIRST_COMPLETED")
            for fetch in fetched:
                del self._tasks[fetch]
                done.append((self._jobs.pop(fetch), fetch.result()))
        except self._lost as error:
            raise RunError(
                f"the cluster lost a job; the counts so far are saved. {error}"
            ) from None
        except ImportError as error:
            raise RunError(f"flashsim must be installed on every worker: {error}") from None
        return done

    def notice(self) -> str | None:
        return None if self._threads else "Waiting for a worker to join the cluster."

    def close(self) -> None:
        with contextlib.suppress(*self._lost):
            if self._owned:
                self._client.close(timeout=1)
            else:
                # Not the fetches, which share requests with the client's other users.
                self._client.cancel(list(self._tasks.values()))
        self._tasks.clear()
        self._contents.clear()
        super().close()


def _files_of(setup: Setup) -> list[DataFile]:
    blueprints = *setup.blueprints, *(setup.assumed.mechanisms if setup.assumed else ())
    return [file for blueprint in blueprints for file in blueprint.named_files]


async def _fetch(task: Any) -> Any:
    """Waits on the client's own thread, with no time limit: the link may be slow, or the worker
    may have died holding the result, and neither may hold up the other jobs or Ctrl-C.
    """
    return await task


class _Task:
    """Hides the job from Dask, which would look for tasks inside tuples."""

    def __init__(self, job: Job, files: list[DataFile]) -> None:
        self.job, self.files = job, files

    def __call__(self, *contents: bytes) -> Any:
        for file, content in zip(self.files, contents, strict=True):
            file.receive(content)
        return work(self.job)


class _Content:
    """A file's bytes, as a task that every worker can fetch."""

    def __init__(self, content: bytes) -> None:
        self.content = content

    def __call__(self) -> bytes:
        return self.content
