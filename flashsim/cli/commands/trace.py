"""`flashsim trace`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from flashsim.cli.options import (
    File,
    Picture,
    Settings,
    Strict,
    WhichCode,
)


def trace(
    file: File,
    code: WhichCode = "0",
    word: Annotated[int | None, Option(help="By default the first that fails.")] = None,
    settings: Settings = None,
    out: Picture = None,
    strict: Strict = False,
) -> None:
    """Show one word's voltages over time, its events, and why it failed.

    Swept keys take their last value, unless --set gives another.
    """
    from flashsim.analyses.choosing import chosen_row
    from flashsim.analyses.trace import trace_row
    from flashsim.cli.output import write_figure
    from flashsim.cli.reading import experiment_from

    experiment = experiment_from(file, settings, None, strict)
    found = trace_row(*chosen_row(experiment, code), word)
    print(found)
    write_figure(found.plot(), out, Path("results", experiment.name, "trace.png"))
