"""The unit of work that goes to a worker."""

import dataclasses
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from flashsim.base.compiled import working_seconds
from flashsim.base.errors import RunError
from flashsim.base.version import __version__
from flashsim.config.setup import REVISION, Setup
from flashsim.estimators.base import Batches
from flashsim.estimators.choice import ESTIMATORS
from flashsim.estimators.counts import Counts
from flashsim.estimators.page_mix import PageMix
from flashsim.plugins.checks.tracebacks import plugin_tracebacks

_RELEASE = f"{__version__} (revision {REVISION})"
_KEPT_PER_THREAD = 4
_FEW_READS = 4
_thread = threading.local()


class Job(NamedTuple):
    """Consecutive batches of one row."""

    run: str  # Nothing built for one run serves another, so no run can meet stale code or data.
    position: int
    setup: Setup
    first_batch: int
    sizes: tuple[int, ...]
    release: str = _RELEASE


def _kept(kind: str, key: object, build: Callable[[], Any], most: int = _KEPT_PER_THREAD) -> Any:
    """Reuse the last few things built. Each thread has its own, as plug-ins may keep state."""
    cache = vars(_thread).setdefault(kind, {})
    cache[key] = cache.pop(key) if key in cache else build()
    while len(cache) > most:
        del cache[next(iter(cache))]
    return cache[key]


def _batches(job: Job) -> Batches:
    setup = job.setup

    def started(own: Setup) -> Batches:
        coder = _kept("coders", (job.run, own.code.identity, own.decoder.identity), own.coder)
        return ESTIMATORS[own.method].start(own, coder)

    def start() -> Batches:
        return PageMix(list(map(started, setup.pages))) if setup.pages else started(setup)

    # The cell laws of many reads take much memory, so such a setup is kept alone.
    most = 1 if setup.conditions.workload.periods > _FEW_READS else _KEPT_PER_THREAD
    batches: Batches = _kept("batches", (job.run, setup.key), start, most)
    return batches


def work(job: Job) -> list[Counts]:
    """Each batch's counts. They depend on the job alone, not on who does it."""
    if job.release != _RELEASE:
        raise RunError(f"a worker has flashsim {_RELEASE}, and the main process {job.release}")
    batches = []
    with plugin_tracebacks():
        simulation = _batches(job)
        for batch, words in enumerate(job.sizes, job.first_batch):
            started = working_seconds()
            counts = simulation.run(batch, words)
            batches.append(dataclasses.replace(counts, seconds=working_seconds() - started))
    return batches
