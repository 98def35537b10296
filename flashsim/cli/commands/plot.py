"""`flashsim plot`."""

import re
from typing import Annotated

from typer import Option

from flashsim.cli.options import (
    Column,
    Picture,
    Runs,
    Where,
)


def plot(
    folders: Runs,
    x: Annotated[
        str | None, Option(metavar="KEY", help="A swept key, a column such as rate, or snr.")
    ] = None,
    y: Column = "failure_rate",
    out: Picture = None,
    panel: Annotated[
        list[str] | None, Option(metavar="KEY", help="A panel for each value; also code or run.")
    ] = None,
    where: Where = None,
    width: Annotated[
        str | None, Option(metavar="3.5in", help="For print, with 8 pt text: in, cm, mm or pt.")
    ] = None,
    math: Annotated[bool, Option("--math", help="Set $...$ in labels as mathematics.")] = False,
) -> None:
    """Redraw or overlay stored runs. Two swept numbers give heat maps, and more keys panels."""
    from flashsim.cli.output import write_figure
    from flashsim.cli.stored import filters, layouts_in
    from flashsim.figures.plots import draw

    layouts = layouts_in(folders)
    figure = draw(
        layouts, None, x, y, panel=panel or [], where=filters(where), width=width, math=math
    )
    stem = "overlay" if len(folders) > 1 else re.sub(r"[^\w.-]", "_", y)
    write_figure(figure, out, folders[0] / f"{stem}.png", folders[0] / f"{stem}.pdf")
