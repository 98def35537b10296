"""The unit of work that goes to a worker."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from flashsim.base.compiled import working_seconds
from flashsim.base.errors import RunError
from flashsim.base.version import __version__
from flashsim.config.setup import REVISION, Setup
from flashsim.estimators.plain import Simulation
from flashsim.plugins.blame import blaming_plugins
from flashsim.plugins.coder import Coder
from flashsim.store.counts import Counts

_RELEASE = f"{__version__} (revision {REVISION})"
_KEPT_PER_THREAD = 4
_thread = threading.local()


class Job(NamedTuple):
    """Consecutive batches of one row."""

    run: str  # Nothing built for one run serves another, so no run can meet stale code or data.
    position: int
    setup: Setup
    first_batch: int
    sizes: tuple[int, ...]
    release: str = _RELEASE


def _kept(kind: str, key: object, build: Callable[[], Any]) -> Any:
    """Reuse the last few things built. Each thread has its own, as plug-ins may keep state."""
    cache = vars(_thread).setdefault(kind, {})
    cache[key] = cache.pop(key) if key in cache else build()
    if len(cache) > _KEPT_PER_THREAD:
        del cache[next(iter(cache))]
    return cache[key]


def _simulation(job: Job) -> Simulation:
    setup = job.setup
    coders = job.run, setup.code.identity, setup.decoder.identity
    coder = _kept("coders", coders, lambda: Coder(setup.code, setup.decoder))
    if setup.conditions.estimator == "plain":
        return Simulation(setup, coder)
    if setup.is_sectorwise:
        from flashsim.estimators.sectors.estimator import SectorSimulation

        return SectorSimulation(setup, coder)
    from flashsim.estimators.rare.estimator import RareSimulation  # SciPy is slow to import.

    return RareSimulation(setup, coder)


def work(job: Job) -> list[Counts]:
    """Each batch's counts. They depend on the job alone, not on who does it."""
    if job.release != _RELEASE:
        raise RunError(f"a worker has flashsim {_RELEASE}, and the main process {job.release}")
    batches = []
    with blaming_plugins():
        simulation = _kept("simulations", (job.run, job.setup.key), lambda: _simulation(job))
        for batch, words in enumerate(job.sizes, job.first_batch):
            started = working_seconds()
            counts = simulation.run(batch, words)
            batches.append(counts._replace(seconds=working_seconds() - started))
    return batches
