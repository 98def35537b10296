"""`flashsim run`."""

import itertools
import shutil
import sys
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from flashsim.cli.options import (
    File,
    Folder,
    Scheduler,
    Settings,
    Strict,
    Sweeps,
    Workers,
)
from flashsim.cli.warning import stop_if_warned
from flashsim.store.cost_columns import COST_COLUMNS

if TYPE_CHECKING:
    from flashsim.config.experiment import Experiment
    from flashsim.runner.results import Results

_WIDE_TERMINAL = 140  # Narrower ones get a table for each code, so that no row wraps.
_EXTRAS = {  # Each column's heading and format. Rankings alone get only the costs.
    "rber": ("RBER", ".2e"),
    "uber": ("UBER", ".2e"),
    "waterfall": ("waterfall", ".2e"),
    "floor": ("floor", ".2e"),
    **{name: (name, column.format) for name, column in COST_COLUMNS.items()},
}


def _is_lower_bound(row: dict[str, Any], column: str) -> bool:
    from flashsim.store.layout import LOWER_BOUND, LOWER_BOUNDED  # It imports NumPy.

    return column in LOWER_BOUNDED and row.get("note") == LOWER_BOUND


def _rate(row: dict[str, Any]) -> list[str]:
    if row["failure_rate"] is None:
        return ["-", row.get("note", "")]
    if not row["failure_rate"]:
        return [f"< {row['ci_high']:.2e}", ""]
    mark = "at least " * _is_lower_bound(row, "failure_rate")
    return [f"{mark}{row['failure_rate']:.2e}", f"{row['ci_low']:.2e} to {row['ci_high']:.2e}"]


def _extra(row: dict[str, Any], column: str) -> str:
    mark = "> " * _is_lower_bound(row, column)
    return mark + format(row[column], _EXTRAS[column][1]) if row[column] else "-"


def _tell_of_undetected(rows: list[dict[str, Any]]) -> None:
    """As a figure's legend does: only beside a decoder that declares its failures."""
    from flashsim.cli.output import tell
    from flashsim.figures.families import grouped
    from flashsim.figures.series import are_all_undetected

    codes = grouped(rows, lambda row: row["code"])
    silent = [own[0]["code"] for own in codes if are_all_undetected(own)]
    if silent and any(row["detected"] for row in rows):
        tell(f"Every failure was undetected, a wrong word taken as good, for: {'; '.join(silent)}")


def _print_results(experiment: "Experiment", results: "Results") -> None:
    from flashsim.cli.output import print_table, tell
    from flashsim.figures.series import shown
    from flashsim.runner.outputs import cost_figures
    from flashsim.store.folder import CSV_NAME, FIGURE_NAMES

    rows, sweeps = results.rows, experiment.sweeps
    varying = [column for column in ("n", "decoder") if len({row[column] for row in rows}) > 1]
    varying = [column for column in varying if all(s.key != f"codes.{column}" for s in sweeps)]
    names = [[row["code"], *(str(row[column]) for column in varying)] for row in rows]
    headings = [sweep.key.split(".", 1)[-1] for sweep in sweeps]
    headings += ["words", "failures", "failure rate", "95% interval", "stop"]
    extras = [column for column in _EXTRAS if any(row[column] is not None for row in rows)]
    if all(row.code.modulation.scheme == "a ranking" for row in experiment.rows):
        extras = [column for column in extras if column in COST_COLUMNS]
    headings += [_EXTRAS[column][0] for column in extras]
    is_mixed = experiment.rows[0].setup.conditions.estimator == "auto"
    lines = [
        [shown(row[sweep.column], sweep.unit) for sweep in sweeps]
        + [f"{row['words']:,}", f"{row['failures']:,}", *_rate(row)]
        + [row["stop_reason"] + ", rare" * (is_mixed and row["estimator"] == "rare")]
        + [_extra(row, column) for column in extras]
        for row in rows
    ]
    named = list(zip(names, lines, strict=True))
    if sys.stdout.isatty() and shutil.get_terminal_size().columns < _WIDE_TERMINAL:
        for (code, *details), group in itertools.groupby(named, key=lambda pair: pair[0]):
            title = ", ".join([code, *map("{} = {}".format, varying, details)])
            print_table(headings, (line for _, line in group), title)
    else:
        print_table(["code", *varying, *headings], (name + line for name, line in named))
    _tell_of_undetected(rows)
    assert results.folder
    costs = [own[0] for own in cost_figures(results._layout.entries).values()]
    written = [
        name for name in (CSV_NAME, *FIGURE_NAMES, *costs) if (results.folder / name).exists()
    ]
    tell(f"Wrote {', '.join(written)} to {results.folder}")


def run(
    file: File,
    out: Folder = None,
    settings: Settings = None,
    sweeps: Sweeps = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    fresh: Annotated[bool, Option("--fresh", help="Discard the folder's stored counts.")] = False,
    strict: Strict = False,
    skip_impossible: Annotated[
        bool,
        Option(
            "--skip-impossible", help="Leave out, and list, points where a code does not exist."
        ),
    ] = False,
) -> None:
    """Run or resume an experiment, print its table, and plot it."""
    from flashsim.cli.output import tell
    from flashsim.cli.progress import progress_display
    from flashsim.cli.reading import experiment_from
    from flashsim.runner.run import run_checked
    from flashsim.runner.session import Interrupted

    experiment = experiment_from(file, settings, sweeps, strict, skip_impossible)
    try:
        with progress_display() as report:
            results = run_checked(experiment, out, workers, scheduler, fresh, report)
    except Interrupted as interruption:
        _print_results(experiment, interruption.results)
        tell("Interrupted. Run the same command again to resume.")
        raise
    _print_results(experiment, results)
    stop_if_warned(strict)
