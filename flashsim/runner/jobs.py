"""The unit of work that goes to a worker."""

from typing import NamedTuple

from flashsim.base.compiled import working_seconds
from flashsim.base.errors import RunError
from flashsim.base.version import __version__
from flashsim.config.setup import REVISION, Setup
from flashsim.estimators.plain import Simulation, remembered
from flashsim.plugins.finding import blaming_plugins
from flashsim.store.counts import Counts

_RELEASE = f"{__version__} (revision {REVISION})"


class Job(NamedTuple):
    """Consecutive batches of one row."""

    position: int
    setup: Setup
    first_batch: int
    sizes: tuple[int, ...]
    release: str = _RELEASE


def _simulation(setup: Setup) -> Simulation:
    if setup.conditions.estimator == "plain":
        return Simulation(setup)
    from flashsim.estimators.rare.estimator import RareSimulation  # Brings in SciPy, which is slow.

    return RareSimulation(setup)


def work(job: Job) -> list[Counts]:
    """Each batch's counts. They depend on the job alone, not on who does it."""
    if job.release != _RELEASE:
        raise RunError(f"a worker has flashsim {_RELEASE}, and the main process {job.release}")
    batches = []
    with blaming_plugins():
        simulation = remembered("simulations", job.setup.key, lambda: _simulation(job.setup))
        for batch, words in enumerate(job.sizes, job.first_batch):
            started = working_seconds()
            counts = simulation.run(batch, words)
            batches.append(counts._replace(seconds=working_seconds() - started))
    return batches
