"""Picking one row of an experiment to look into."""

from flashsim.base.errors import InputError, unknown
from flashsim.config.experiment import Experiment
from flashsim.config.points import PlannedRow
from flashsim.figures.series import shown


def chosen_row(experiment: Experiment, code: int | str) -> tuple[PlannedRow, str]:
    """A code, by its place or its label, at the sweep's last point; and a title for it.

    Of a mix of pages it is the one with the most boundaries, which has the most errors.
    """
    last = {row.series: row for row in experiment.rows}
    names = {row.label: row for row in reversed(last.values())}
    names = {str(series): row for series, row in last.items()} | names
    if str(code) not in names:
        raise InputError(unknown("code", code, names))
    row = names[str(code)]
    swept = zip(experiment.sweeps, row.values, strict=True)
    settings = [f"{sweep.key} = {shown(value, sweep.unit)}" for sweep, value in swept]
    if row.mixed:
        number = max(
            range(len(row.mixed)), key=lambda k: len(row.mixed[k].code.modulation.boundaries)
        )
        row, settings = row.pages[number]._replace(mixed=row.mixed), [*settings, f"page {number}"]
    return row, ", ".join([row.label, *settings])
