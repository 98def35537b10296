"""The mutual information of each code's modulation, over a sweep.

    hard = I(word; reading) / n,   soft = I(word; voltages) / n,

for a uniformly random word. `information` estimates each by Monte Carlo. The reading is a function
of the voltages, so `hard` is also a lower bound on `soft`. A bound on `soft` that falls short of
it is known to be weak, and is not shown.
"""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from flashsim.advice.experiment import advised_experiment
from flashsim.analyses.capacity.information import HALF_WIDTH, Information, Meter
from flashsim.base.convergence import did_not_converge
from flashsim.base.errors import InputError, ParameterError
from flashsim.codes.rewriting.base import is_rewriting
from flashsim.codes.sectors.parameters import ONE_PAGE
from flashsim.config.document import Given
from flashsim.config.experiment import Experiment
from flashsim.config.points import PlannedRow
from flashsim.figures.density import with_page_note
from flashsim.plugins.checks.tracebacks import plugin_tracebacks
from flashsim.runner.session import Out, digest_of
from flashsim.store.files import write_csv, write_text
from flashsim.store.folder import CAPACITY_MARK_NAME
from flashsim.store.layout import Axis

# The law has a row for each, and an order's probability stays in range up to here.
MAX_LEVELS = 256


def capacity(
    experiment: Given, out: Out = None, *, overrides: Mapping[str, Any] | None = None
) -> list[dict[str, Any]]:
    """For each code and point, the most bits per cell that any code on its modulation could store.

    Returns the rows of capacity.csv, which is written with a figure to `out`, by default
    `results/<name>`. `hard` is the mutual information between a uniformly random word and its
    reading, and `soft` between the word and its sensed voltages.

    >>> import flashsim
    >>> channel = {"window": [-1, 1], "program": {"sigma": 0.9787}}
    >>> experiment = {"codes": [{"type": "mlc", "n": 8, "levels": 2}], "channel": channel}
    >>> round(flashsim.capacity(experiment)[0]["soft"], 1)
    0.5
    """
    return find_capacities(advised_experiment(experiment, overrides), out, lambda done, total: None)


def capacity_folder(experiment: Experiment, out: Out) -> Path:
    return Path("results", experiment.name) if out is None else Path(out)


def find_capacities(
    experiment: Experiment, out: Out, progress: Callable[[int, int], None]
) -> list[dict[str, Any]]:
    with experiment.document.locating():
        for row in experiment.rows:
            if row.code.modulation.levels > MAX_LEVELS:
                raise ParameterError(("codes", row.series), f"the limit here is {MAX_LEVELS} ranks")
            if row.mixed:
                raise ParameterError(("codes", row.series, "page"), f"{ONE_PAGE}, or none")
            load = row.setup.conditions.workload
            if load.fills or (
                load.rewrites and (is_rewriting(row.code) or row.code.modulation.uses_references)
            ):
                cause = (
                    "an achievable rate is for equally likely words, and rewriting leaves others"
                )
                raise ParameterError(("workload", "rewrites"), cause)
    folder = capacity_folder(experiment, out)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot hold the results: {error.strerror}") from None
    axes = [Axis(s.key, s.column, s.unit, s.log) for s in experiment.sweeps]
    measured: dict[object, dict[str, Any]] = {}
    rows, modulations = [], []
    for done, row in enumerate(experiment.rows):
        progress(done, len(experiment.rows))
        modulation = row.code.modulation.unit
        key = (
            row.setup.conditions.noise_key,
            [b.identity for b in row.setup.conditions.mechanisms],
            modulation,
        )
        if repr(key) not in measured:
            measured[repr(key)] = _columns(row)
        swept = {axis.column: value for axis, value in zip(axes, row.values, strict=True)}
        own = {"code": row.label, "n": row.code.n, **swept, **measured[repr(key)]}
        note = with_page_note(own["note"], modulation.cells != modulation)
        rows.append(own | {"note": note, "bits_per_cell": row.code.bits / row.code.n})
        modulations.append(modulation.title)
    write_csv(folder / "capacity.csv", rows)
    write_text(folder / CAPACITY_MARK_NAME, digest_of(experiment))
    from flashsim.figures.capacity import draw_capacities  # Matplotlib is slow to import.
    from flashsim.figures.style import save

    figure = draw_capacities(rows, modulations, [row.series for row in experiment.rows], axes)
    save(figure, folder / "capacity.png", folder / "capacity.pdf")
    return rows


def _columns(row: PlannedRow) -> dict[str, Any]:
    shared, modulation = row.setup.conditions, row.code.modulation.unit
    with plugin_tracebacks():
        meter = Meter(shared.connect(modulation), modulation, shared.noise_key)
        hard, soft = meter.hard(), meter.soft()
    columns: dict[str, Any] = {}
    notes = ["this channel has no voltages"] * (soft is None)
    if soft and soft.is_lower_bound and soft.value < hard.value and not hard.unconverged:
        if hard.low - soft.high < HALF_WIDTH or meter.most - hard.value < HALF_WIDTH:
            soft = hard._replace(is_lower_bound=True)  # They agree, or no more can be stored.
        else:
            soft = None
            notes.append("no soft figure: its lower bound is weaker than the hard figure")
    figures: dict[str, Information | None] = {"hard": hard, "soft": soft}
    for name, found in figures.items():
        ends = found[:3] if found and not found.unconverged else [None] * 3
        columns |= dict(zip((name, f"{name}_low", f"{name}_high"), ends, strict=True))
        if found and found.unconverged:
            notes.append(f"no {name} figure: {did_not_converge(found.unconverged)}")
        elif found and found.is_lower_bound:
            notes.append(f"{name} is a lower bound")
    return columns | {"note": "; ".join(notes)}
