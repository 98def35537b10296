"""`flashsim table`."""

from pathlib import Path

from flashsim.base.errors import InputError, unknown
from flashsim.cli.output import write_document
from flashsim.cli.stored import filters, layouts_in
from flashsim.figures.series import Selection
from flashsim.figures.tables import FORMATS, results_table


def tabulate_runs(
    folders: list[Path], kind: str | None, y: str, where: list[str], out: Path | None
) -> None:
    kind = (kind or ("latex" if out and out.suffix.lower() == ".tex" else "markdown")).lower()
    if kind not in FORMATS:
        raise InputError(f"--format: {unknown('format', kind, FORMATS)}")
    text = FORMATS[kind](results_table(Selection(layouts_in(folders), filters(where)), y))
    if out:
        write_document(text, out, (".tex", ".md", ".txt"))
    else:
        print(text, end="")
