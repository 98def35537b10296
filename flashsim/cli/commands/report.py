"""`flashsim report`."""

import dataclasses
import json
import warnings
from pathlib import Path
from typing import Annotated

from typer import Option

from flashsim.base.errors import FlashsimWarning
from flashsim.cli.options import (
    File,
    Json,
    Picture,
    Settings,
    Strict,
    WhichCode,
)


def report(
    file: File,
    code: WhichCode = "0",
    words: Annotated[int, Option(help="Words to simulate.")] = 20_000,
    settings: Settings = None,
    against: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="Draw the page with these settings too, as retention=0."),
    ] = None,
    out: Picture = None,
    as_json: Json = False,
    strict: Strict = False,
) -> None:
    """Show the channel's voltages, distances and translocations.

    Swept keys take their last value, unless --set gives another.
    """
    from flashsim.analyses.choosing import chosen_row
    from flashsim.analyses.report import report_row, report_tables
    from flashsim.cli.output import print_table, write_figure
    from flashsim.cli.reading import experiment_from
    from flashsim.figures.tables import written

    experiment = experiment_from(file, settings, None, strict)
    found = report_row(*chosen_row(experiment, code), words)
    other = None
    if against:
        changed = {text.partition("=")[0].strip() for text in against}
        kept = [text for text in settings or [] if text.partition("=")[0].strip() not in changed]
        with warnings.catch_warnings():  # A fresh page is meant to leave mechanisms unused.
            warnings.filterwarnings("ignore", ".*affects no row", FlashsimWarning)
            varied = experiment_from(file, kept + against, None, strict)
        other = report_row(*chosen_row(varied, code), words)
    if as_json:
        print(json.dumps(dataclasses.asdict(found)))
    else:
        print(found)
        for table in report_tables(found):
            print_table(
                table.headings, ([written(c) for c in row] for row in table.rows), table.note
            )
    if out or not as_json:
        write_figure(found.plot(other), out, Path("results", experiment.name, "report.png"))
