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


def table(
    folders: Runs,
    kind: Annotated[
        str | None,
        Option("--format", metavar="markdown|latex", help="Markdown, unless --out ends in .tex."),
    ] = None,
    y: Column = "failure_rate",
    where: Where = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Else standard output.")] = None,
    pivot: Annotated[
        str | None, Option(metavar="KEY", help="A row for each code, a column for each value.")
    ] = None,
) -> None:
    """Write stored rows as a table for a paper."""
    from flashsim.cli.output import write_document
    from flashsim.cli.stored import filters, layouts_in
    from flashsim.figures.series import Selection
    from flashsim.figures.tables import FORMATS, pivot_table, results_table

    kind = (kind or ("latex" if out and out.suffix.lower() == ".tex" else "markdown")).lower()
    if kind not in FORMATS:
        raise InputError(f"--format: {unknown('format', kind, FORMATS)}")
    selection = Selection(layouts_in(folders), filters(where))
    text = FORMATS[kind](pivot_table(selection, pivot, y) if pivot else results_table(selection, y))
    if out:
        write_document(text, out, (".tex", ".md", ".txt"))
    else:
        print(text, end="")
