"""Running an experiment."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from flashsim.advice.experiment import advised_experiment
from flashsim.base.cautions import warn
from flashsim.base.errors import InputError
from flashsim.config.document import Given
from flashsim.config.experiment import Experiment
from flashsim.config.sweeps import SKIP_IMPOSSIBLE
from flashsim.runner.notebook import notebook_progress
from flashsim.runner.results import Results
from flashsim.runner.session import Out, Reporter, opened


def run(
    experiment: Given,
    out: Out = None,
    workers: int | None = None,
    *,
    scheduler: Any = None,
    overrides: Mapping[str, Any] | None = None,
    fresh: bool = False,
    skip_impossible: bool = False,
    save: bool = True,
) -> Results:
    """Run or resume an experiment, given as a file or a mapping, and write its results.

    Args:
        experiment: The path of an experiment file, or its contents as a mapping.
        out: The folder for the results; by default `results/<name>`.
        workers: Local processes; by default one for each core. With 1, this process does the work.
        scheduler: A Dask client, or a scheduler's address, to use in place of local workers.
        overrides: Dotted keys and their values, as `--set` gives them.
        fresh: Discard the counts stored in the folder.
        skip_impossible: Leave out the points at which a code does not exist. A warning lists them.
        save: With False, no folder is read or written, and the results are only in memory.

    Raises:
        InputError: The experiment is wrong. Nothing has been simulated or written.

    >>> import flashsim
    >>> channel = {"type": "translocation", "count": 1}
    >>> experiment = {"codes": [{"type": "uncoded", "n": 5}], "channel": channel}
    >>> flashsim.run(experiment, workers=1, save=False).rows[0]["failure_rate"]
    1.0
    """
    if not save and (out is not None or fresh):
        raise InputError("`out` and `fresh` are about a folder, and `save=False` uses none")
    switch = {f"sweep.{SKIP_IMPOSSIBLE}": True} if skip_impossible else {}
    checked = advised_experiment(experiment, {**(overrides or {}), **switch})
    if checked.skipped:
        warn("\n".join(f"skipped {line}" for line in checked.skipped))
    with notebook_progress() as report:
        return run_checked(checked, out, workers, scheduler, fresh, report, save)


def run_checked(
    experiment: Experiment,
    out: Out,
    workers: int | None,
    scheduler: Any,
    fresh: bool,
    report: Reporter | None,
    save: bool = True,
) -> Results:
    folder = Path("results", experiment.name) if out is None else Path(out)
    with opened(experiment, folder if save else None, workers, scheduler, fresh, report) as session:
        session.measure(experiment.rows)
    return session.results()
