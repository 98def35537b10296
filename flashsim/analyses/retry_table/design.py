"""`flashsim.retry_table`: from an experiment to a table, and its file."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any, cast

import numpy as np

from flashsim.advice.experiment import advised_experiment
from flashsim.analyses.choosing import chosen_row
from flashsim.base.cautions import warn
from flashsim.base.errors import InputError, ParameterError, brief, dotted
from flashsim.base.nested import value_at
from flashsim.channels.reading.link import FlashLink
from flashsim.channels.reading.reader import Reader, Start
from flashsim.channels.reading.retry import Retry
from flashsim.channels.reading.retry_units import VoltageUnit
from flashsim.config.document import Document, Given
from flashsim.config.experiment import Experiment
from flashsim.config.points import PlannedRow, check_conditions
from flashsim.estimators.plain import Simulation
from flashsim.formats.retry_tables.amounts import amount
from flashsim.plugins.checks.tracebacks import plugin_tracebacks
from flashsim.store.files import write_text
from flashsim.store.folder import refuse_own_table

MAX_ROWS, MAX_CONDITIONS = 64, 200
_FINEST, _USUAL, _COARSEST = 1 / 200, 1 / 40, 1 / 4  # Grids, in distances between levels.
_FURTHEST = 1.5  # Of an offset, likewise. The reader takes 2 for a wrong unit.
_MANY_LEFT = 0.01


@dataclass(frozen=True)
class DesignedTable:
    """A retry table. `offsets[row][column]` are in the chip's `unit`, for these `boundaries`.

    `reached` is the share of the training reads that come to each row, `left` the share that no
    row decodes, and `senses` their mean sensing steps. A run measures these on the device.
    """

    boundaries: list[int]
    offsets: list[list[float]]
    unit: VoltageUnit
    reached: list[float]
    left: float
    senses: float

    def __str__(self) -> str:
        """Its file. A preset in mV has plain numbers for voltages, so the table has too."""
        scale, mark = {"V": (1000, " (mV)"), "mV": (1, ""), "steps": (1, " (steps)")}[self.unit]
        # Without a sign, steps from 128 up could be bytes that have lost theirs.
        style = "+.12g" if self.unit == "steps" and np.max(self.offsets) >= 128 else ".12g"
        lines = [["Retry", *(f"R{boundary}{mark}" for boundary in self.boundaries)]]
        for number, row in enumerate(self.offsets):
            lines.append([str(number), *(format(scale * offset + 0, style) for offset in row)])
        return "".join(",".join(line) + "\n" for line in lines)


def retry_table(
    experiment: Given,
    rows: int = 8,
    grid: str | float | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    code: int | str = 0,
    overrides: Mapping[str, Any] | None = None,
) -> DesignedTable:
    """Design a retry table for one code, and all the conditions that the experiment sweeps.

    Args:
        experiment: The path of an experiment file, or its contents as a mapping. A table that it
            names need not exist yet.
        rows: The most rows.
        grid: The size of one step, as in "10 mV". By default, about 1/40 of the distance
            between levels.
        out: A `.csv` file to write the table to.
        code: A code's place in the file, from 0, or its label.
        overrides: Dotted keys and their values, as `--set` gives them.

    Returns:
        The table. Its `offsets` can be given as a `retry` reader's `table`.

    >>> import flashsim
    >>> experiment = {
    ...     "codes": [{"type": "mlc", "levels": 2, "n": 1000, "t": 8}],
    ...     "channel": {"window": [0, 1], "references": [0.7], "program": {"sigma": 0.18}},
    ... }
    >>> flashsim.retry_table(experiment, rows=1, grid="100 mV").offsets
    [[-0.2]]
    """
    path = checked_path(out)
    checked = advised_experiment(experiment, stand_in_tables(experiment) | dict(overrides or {}))
    table = design_table(checked, code, rows, grid)
    if path:
        write_text(path, str(table))
    return table


def checked_path(out: str | os.PathLike[str] | None) -> Path | None:
    if out is None:
        return None
    if Path(out).suffix.lower() != ".csv":
        raise InputError(f"{out}: the name must end in .csv")
    refuse_own_table(Path(out))
    return Path(out)


def stand_in_tables(given: Given) -> dict[str, Any]:
    """Overrides for tables' files, which may be old or missing. Each differs, as labels must."""
    document, named = Document(given), []
    codes = document.data.get("codes")
    for series in range(len(codes) if isinstance(codes, list) else 0):
        key = ("codes", series, "reader")
        stages = value_at(document.data, key)
        places = [(*key, k) for k in range(len(stages))] if isinstance(stages, list) else [key]
        for place in places:
            if isinstance(value_at(document.data, (*place, "table")), str):
                named.append(dotted((*place, "table")))
    return {key: [0] * count for count, key in enumerate(named, 1)}


def _points(experiment: Experiment, series: int) -> Iterator[PlannedRow]:
    """Each with a plain `retry` for its reader. Those that differ only in theirs are one."""
    own = [row for row in experiment.rows if row.series == series]
    kinds = {
        (r.setup.conditions.noise_key, r.setup.code.identity, r.setup.decoder.identity): r
        for r in own
    }
    place = ("codes", series)
    if len(kinds) > MAX_CONDITIONS:
        raise ParameterError(("sweep",), f"a table is for at most {MAX_CONDITIONS} conditions")
    for row in kinds.values():
        shared = row.setup.conditions
        if objection := Reader.objection(row.code):
            raise ParameterError(place, f"{row.label} cannot use a retry table: {objection}")
        if not shared.flash or shared.workload.rewrites:
            raise ParameterError(place, "a table is designed for flash cells that are written once")
        if row.code.modulation.levels != own[0].code.modulation.levels:
            raise ParameterError(("sweep",), "a table is for one number of levels; keep to one")
        start = cast(Start, row.reader.start) if row.reader.makes_attempts else "fixed"
        reader = Retry(row.code, start=start)
        check_conditions(shared, row.code.modulation, reader)
        yield row._replace(reader=reader)


def _grid(given: str | float | None, spacing: float, unit: VoltageUnit) -> Decimal:
    if given is None:
        power = Decimal(10) ** int(np.floor(np.log10(_USUAL * spacing)))
        sizes = (power * k for k in (1, 2, 5, 10))
        return min(sizes, key=lambda size: abs(np.log(float(size) / _USUAL / spacing)))
    try:
        step = amount(given)
    except ValueError as error:
        raise InputError(f"grid: {error}") from None
    if step.unit.kind not in ("unnamed", {"V": "volts", "steps": "steps"}.get(unit)):
        raise InputError(f"grid: the chip's voltages are in {unit}; give a plain number of those")
    if not _FINEST * spacing <= step.value <= _COARSEST * spacing:
        raise InputError(
            f"grid: must be from {_FINEST * spacing:.2g} to {_COARSEST * spacing:.2g} {unit}, as "
            f"levels are {spacing:.3g} {unit} apart; got {brief(given)}"
        )
    return step.value


def design_table(
    experiment: Experiment, code: int | str, rows: int, grid: str | float | None
) -> DesignedTable:
    from flashsim.analyses.retry_table.rows import best_rows, left_after  # They import SciPy.
    from flashsim.analyses.retry_table.tolerance import measured_tolerance
    from flashsim.analyses.retry_table.training import Condition, training_words

    if isinstance(rows, bool) or not isinstance(rows, int) or not 1 <= rows <= MAX_ROWS:
        raise InputError(f"rows: expected a whole number from 1 to {MAX_ROWS}, got {brief(rows)}")
    with experiment.document.locating():
        points = list(_points(experiment, chosen_row(experiment, code)[0].series))
    tolerances, conditions = {}, []
    with plugin_tracebacks():
        for row in reversed(points):  # The last is most often the noisiest, like a word that fails.
            pages = []
            for page in row.pages:
                if (
                    key := (page.setup.code.identity, page.setup.decoder.identity)
                ) not in tolerances:
                    tolerances[key] = measured_tolerance(Simulation(page.setup))
                pages.append((page.code.modulation, tolerances[key]))
            link = cast(FlashLink, row.setup.conditions.connect(row.code.modulation, row.reader))
            conditions.append(Condition(link, pages))
        volts, unit = conditions[0].link.chip.level_volts, row.preset.unit if row.preset else "V"
        spacing = float(np.median(np.diff(volts)))
        step = _grid(grid, spacing, unit)
        training = training_words(conditions, float(step), min(_FURTHEST * spacing, np.ptp(volts)))
    if not (chosen := best_rows(training, rows)):
        raise InputError(f"{row.label} fails at any references, so no table helps it")
    left = left_after(training, chosen)
    reached = np.vstack([np.ones(left.shape[1]), left[:-1]]) * training.shares
    sensed = np.unique([b for each in conditions for own, _ in each.pages for b in own.boundaries])
    table = DesignedTable(
        (sensed + 1).tolist(),
        [[float(step * int(k)) + 0.0 for k in (training.lowest + own)[sensed]] for own in chosen],
        unit,
        reached.sum(axis=1).tolist(),
        float(left[-1] @ training.shares),
        float(reached.sum(axis=0) @ training.senses),
    )
    if len(chosen) < rows:
        warn(f"the table ends after {len(chosen)} of {rows} rows, as no further one helps a word")
    if table.left > _MANY_LEFT:
        warn(f"about {table.left:.0%} of the reads fail at every row, and need a further stage")
    return table
