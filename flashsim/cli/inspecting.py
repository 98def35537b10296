"""`flashsim trace` and `flashsim report`."""

import dataclasses
import json
from pathlib import Path

from flashsim.analyses.choosing import chosen_row
from flashsim.analyses.report import report_row
from flashsim.analyses.trace import trace_row
from flashsim.cli.output import print_table, write_figure
from flashsim.config.experiment import Experiment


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
        print(
            f"{report.title}: {report.words:,} words, cell error rate {report.cell_error_rate:.3g}"
        )
        if report.erasures_per_word is not None:
            print(f"erasures per word while rewriting: {report.erasures_per_word:.3g}")
        if report.conditions:
            print(f"conditions: {report.conditions}")
        if report.references:
            print(f"references (V): {', '.join(f'{volts:.4g}' for volts in report.references)}")
        if (stored := report.stored_voltages) and (sensed := report.voltages):
            columns = zip(
                stored.means, stored.deviations, sensed.means, sensed.deviations, strict=True
            )
            rows = ([str(index), *(f"{v:.4f}" for v in row)] for index, row in enumerate(columns))
            print_table(
                [stored.by, "stored mean", "stored deviation", "sensed mean", "sensed deviation"],
                rows,
                "Voltages (V). Sensed ones include the read's noise, rounding and retry bins",
            )
        for title, shares in (("Ulam distance", report.ulam), ("Kendall distance", report.kendall)):
            if shares:
                rows = ([str(value), f"{share:.3g}"] for value, share in shares.items())
                print_table(["distance", "share of words"], rows, title)
        if report.translocations:
            rows = (
                [
                    str(abs(step)),
                    "swap" if step == 1 else "fall (right)" if step > 0 else "rise (left)",
                    f"{share:.3g}",
                ]
                for step, share in report.translocations.items()
            )
            print_table(["length", "direction", "share"], rows, "Translocations")
    if out or not as_json:
        write_figure(report.plot(), out, Path("results", experiment.name, "report.png"))
