"""`flashsim explore`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from flashsim.cli.options import (
    Runs,
    Where,
)


def explore(
    folders: Runs,
    out: Annotated[
        Path | None,
        Option(metavar="FILE.html", help="By default explore.html in the first folder."),
    ] = None,
    where: Where = None,
) -> None:
    """Write one page, which works offline, with a control for each swept key."""
    from flashsim.cli.output import write_document
    from flashsim.cli.stored import filters, layouts_in
    from flashsim.figures.explorer.page import explorer_page
    from flashsim.figures.series import Selection

    page = explorer_page(Selection(layouts_in(folders), filters(where)))
    write_document(page, out or folders[0] / "explore.html", (".html", ".htm"))
