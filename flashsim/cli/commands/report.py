"""`flashsim trace` and `flashsim report`."""

import dataclasses
import json
from pathlib import Path

from flashsim.analyses.choosing import chosen_row
from flashsim.analyses.report import report_row, report_tables
from flashsim.analyses.trace import trace_row
from flashsim.cli.output import print_table, write_figure
from flashsim.config.experiment import Experiment
from flashsim.figures.tables import written


def show_trace(experiment: Experiment, code: str, word: int | None, out: Path | None) -> None:
    trace = trace_row(*chosen_row(experiment, code), word)
    print(trace)
    write_figure(trace.plot(), out, Path("results", experiment.name, "trace.png"))


def show_report(
    experiment: Experiment, code: str, words: int, out: Path | None, as_json: bool
) -> None:
    report = report_row(*chosen_row(experiment, code), words)
    if as_json:
        print(json.dumps(dataclasses.asdict(report)))
    else:
        print(report)
        for table in report_tables(report):
            print_table(
                table.headings, ([written(c) for c in row] for row in table.rows), table.note
            )
    if out or not as_json:
        write_figure(report.plot(), out, Path("results", experiment.name, "report.png"))
