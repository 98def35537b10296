"""`flashsim table`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from flashsim.base.errors import InputError, unknown
from flashsim.cli.options import (
    Column,
    Runs,
    Where,
)

_BY_SUFFIX, _TEXTS = {".tex": "latex", ".csv": "csv"}, (".tex", ".md", ".txt")


def table(
    folders: Runs,
    kind: Annotated[
        str | None,
        Option(
            "--format",
            metavar="markdown|latex|csv",
            help="Markdown, unless --out ends in .tex or .csv.",
        ),
    ] = None,
    y: Column = "failure_rate",
    where: Where = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Else standard output.")] = None,
    pivot: Annotated[
        str | None, Option(metavar="KEY", help="A row for each code, a column for each value.")
    ] = None,
    histogram: Annotated[
        str | None,
        Option(metavar="COLUMN", help="The distribution of a cost, such as senses or latency_us."),
    ] = None,
) -> None:
    """Write stored rows as a table, for a paper or for another program."""
    from flashsim.cli.output import tell, write_document
    from flashsim.cli.stored import filters, layouts_in
    from flashsim.figures.series import Selection
    from flashsim.figures.tables import FORMATS, histogram_table, pivot_table, results_table
    from flashsim.store.folder import refuse_own_table

    kind = (kind or _BY_SUFFIX.get(out.suffix.lower() if out else "", "markdown")).lower()
    if kind not in FORMATS:
        raise InputError(f"--format: {unknown('format', kind, FORMATS)}")
    if histogram and (pivot or y != "failure_rate"):
        raise InputError(
            "--histogram names its own column, so it goes with neither --y nor --pivot"
        )
    selection = Selection(layouts_in(folders), filters(where))
    if histogram:
        found = histogram_table(selection, histogram)
    else:
        found = pivot_table(selection, pivot, y) if pivot else results_table(selection, y)
    if kind == "csv" and found.note:  # The file has no place for it.
        tell(found.note)
    if out:
        refuse_own_table(out)
        write_document(FORMATS[kind](found), out, (".csv", ".txt") if kind == "csv" else _TEXTS)
    else:
        print(FORMATS[kind](found), end="")
