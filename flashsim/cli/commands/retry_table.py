"""`flashsim retry-table`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from flashsim.cli.options import File, Settings, Strict, Sweeps, WhichCode
from flashsim.cli.warning import stop_if_warned


def retry_table(
    file: File,
    rows: Annotated[int, Option(metavar="N", help="The most rows.")] = 8,
    grid: Annotated[
        str | None,
        Option(
            metavar="SIZE", help="One step, as in 10mV; else about 1/40 of the levels' spacing."
        ),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="A .csv; else standard output.")
    ] = None,
    code: WhichCode = "0",
    settings: Settings = None,
    sweeps: Sweeps = None,
    strict: Strict = False,
) -> None:
    """Design a retry table for all the conditions that a file sweeps."""
    from flashsim.analyses.retry_table.design import checked_path, design_table, stand_in_tables
    from flashsim.cli.output import require_writable, tell, write_document
    from flashsim.cli.reading import experiment_from

    if path := checked_path(out):
        require_writable(path)
    stand_ins = [f"{key}={table}" for key, table in stand_in_tables(file).items()]
    experiment = experiment_from(file, stand_ins + (settings or []), sweeps, strict)
    table = design_table(experiment, code, rows, grid)
    if path:
        write_document(str(table), path, (".csv",))
    else:
        print(table, end="")
    tell(
        f"On its training words, a read takes about {table.senses:.1f} sensing steps. "
        "`flashsim run` measures the table on the device."
    )
    stop_if_warned(strict)
