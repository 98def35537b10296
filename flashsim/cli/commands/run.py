"""`flashsim run` and `flashsim lifetime`."""

import itertools
import re
import shutil
import sys
from pathlib import Path
from typing import Any

from flashsim.analyses.lifetime import find_lifetimes, lifetime_folder
from flashsim.analyses.targets import check_target
from flashsim.base.errors import InputError, brief
from flashsim.base.nested import parse_key
from flashsim.cli.distance_progress import measuring_display
from flashsim.cli.output import print_table, tell
from flashsim.cli.progress import announce_compiling, progress_display
from flashsim.cli.warning import stop_if_warned
from flashsim.codes.codebook import Codebook
from flashsim.config.experiment import Experiment, read_experiment
from flashsim.config.sweeps import SKIP_IMPOSSIBLE
from flashsim.config.yaml_reader import parse_yaml
from flashsim.figures.series import shown
from flashsim.runner.results import Results
from flashsim.runner.run import run_checked
from flashsim.runner.session import Interrupted
from flashsim.store.folder import CSV_NAME, FIGURE_NAMES

_WIDE_TERMINAL = 140  # Narrower ones get a table for each code, so that no row wraps.


def experiment_from(
    file: Path,
    settings: list[str] | None,
    sweeps: list[str] | None,
    strict: bool,
    skip_impossible: bool = False,
) -> Experiment:
    announce_compiling()
    overrides: dict[str, Any] = {f"sweep.{SKIP_IMPOSSIBLE}": True} if skip_impossible else {}
    for option, texts in (("--set", settings), ("--sweep", sweeps)):
        for text in texts or []:
            key, equals, value = (part.strip() for part in text.partition("="))
            if not equals or not key:
                raise InputError(f"{option}: expected KEY=VALUE, got {brief(text)}")
            if option == "--sweep":
                is_whole = re.match(r"\[\s*\[" if "," in key else r"[\[{]", value)
                key, value = f"sweep.{key}", value if is_whole else f"[{value}]"
            if key in overrides:
                raise InputError(f"{option}: {key} is given twice")
            is_text = option == "--set" and key.endswith(("label", "name", "file"))
            as_typed = is_text and value[:1] not in "'\""
            overrides[key] = (
                value if as_typed else parse_yaml(value, f"{option} {text}", parse_key(key))[0]
            )
    with measuring_display():
        experiment = read_experiment(file, overrides, origin="command line")
    stop_if_warned(strict)
    for code in {id(row.code): row.code for row in experiment.rows}.values():
        if isinstance(code, Codebook):
            tell(f"Read {code.summary}")
    for line in experiment.skipped:
        tell(f"Skipped {line}")
    return experiment


def run_experiment(
    experiment: Experiment,
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    fresh: bool,
) -> None:
    try:
        with progress_display() as report:
            results = run_checked(experiment, out, workers, scheduler, fresh, report)
    except Interrupted as interruption:
        _print_results(experiment, interruption.results)
        tell("Interrupted. Run the same command again to resume.")
        raise
    _print_results(experiment, results)


def _rate(row: dict[str, Any]) -> list[str]:
    if row["failure_rate"] is None:
        return ["-", row.get("note", "")]
    if not row["failure_rate"]:
        return [f"< {row['ci_high']:.2e}", ""]
    return [f"{row['failure_rate']:.2e}", f"{row['ci_low']:.2e} to {row['ci_high']:.2e}"]


def _print_results(experiment: Experiment, results: Results) -> None:
    rows, sweeps = results.rows, experiment.sweeps
    varying = [column for column in ("n", "decoder") if len({row[column] for row in rows}) > 1]
    varying = [column for column in varying if all(s.key != f"codes.{column}" for s in sweeps)]
    names = [[row["code"], *(str(row[column]) for column in varying)] for row in rows]
    headings = [sweep.key.split(".", 1)[-1] for sweep in sweeps]
    headings += ["words", "failures", "failure rate", "95% interval", "stop"]
    is_mixed = experiment.rows[0].setup.conditions.estimator == "auto"
    lines = [
        [shown(row[sweep.column], sweep.unit) for sweep in sweeps]
        + [f"{row['words']:,}", f"{row['failures']:,}", *_rate(row)]
        + [row["stop_reason"] + ", rare" * (is_mixed and row["estimator"] == "rare")]
        for row in rows
    ]
    named = list(zip(names, lines, strict=True))
    if sys.stdout.isatty() and shutil.get_terminal_size().columns < _WIDE_TERMINAL:
        for (code, *details), group in itertools.groupby(named, key=lambda pair: pair[0]):
            title = ", ".join([code, *map("{} = {}".format, varying, details)])
            print_table(headings, (line for _, line in group), title)
    else:
        print_table(["code", *varying, *headings], (name + line for name, line in named))
    assert results.folder
    written = [name for name in (CSV_NAME, *FIGURE_NAMES) if (results.folder / name).exists()]
    tell(f"Wrote {', '.join(written)} to {results.folder}")


def run_lifetime(
    experiment: Experiment,
    target: float,
    column: str,
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    strict: bool,
) -> None:
    check_target(experiment, target, column)
    stop_if_warned(strict)
    with progress_display() as report:
        found = find_lifetimes(experiment, target, column, out, workers, scheduler, report)
    sweep = experiment.sweeps[0]

    def crossing(row: dict[str, Any]) -> list[str]:
        if row["value"] is None:
            return [row["outcome"], ""]
        value, low, high = (shown(row[key], sweep.unit) for key in ("value", "ci_low", "ci_high"))
        return [value, f"{low} to {high}"]

    print_table(
        ["code", "n", "bits/cell", f"{sweep.key} at {column} = {target:g}", "95% interval", "note"],
        (
            [r["code"], str(r["n"]), f"{r['bits_per_cell']:.2f}", *crossing(r), r["note"]]
            for r in found
        ),
    )
    tell(f"Wrote lifetime.csv and the points behind it to {lifetime_folder(experiment, out)}")
