"""`flashsim explore`."""

from pathlib import Path

from flashsim.cli.output import write_document
from flashsim.cli.stored import filters, layouts_in
from flashsim.figures.explorer import explorer_page
from flashsim.figures.series import Selection


def explore_runs(folders: list[Path], where: list[str], out: Path | None) -> None:
    page = explorer_page(Selection(layouts_in(folders), filters(where)))
    write_document(page, out or folders[0] / "explore.html", (".html", ".htm"))
