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
    height: Annotated[
        str | None, Option(metavar="2.8in", help="Of the whole figure, with its legend.")
    ] = None,
    math: Annotated[bool, Option("--math", help="Set $...$ in labels as mathematics.")] = False,
    title: Annotated[
        str | None, Option(metavar="TEXT", help="In place of the conditions; '' for none.")
    ] = None,
    xlabel: Annotated[str | None, Option(metavar="TEXT", help="The x axis's label.")] = None,
    ylabel: Annotated[str | None, Option(metavar="TEXT", help="The y axis's label.")] = None,
    xscale: Annotated[str | None, Option(metavar="linear|log", help="The x axis's scale.")] = None,
    yscale: Annotated[str | None, Option(metavar="linear|log", help="The y axis's scale.")] = None,
    legend: Annotated[
        str, Option(metavar="PLACE", help="below, none, or inside: best, upper left, ...")
    ] = "below",
) -> None:
    """Redraw or overlay stored runs. Two swept numbers give heat maps, and more keys panels."""
    from flashsim.cli.output import write_figure
    from flashsim.cli.stored import filters, layouts_in
    from flashsim.figures.finish import Finish
    from flashsim.figures.plots import draw

    finish = Finish(title, xlabel, ylabel, xscale, yscale, legend.lower().replace("-", " "))
    layouts = layouts_in(folders)
    figure = draw(
        layouts,
        None,
        x,
        y,
        panel=panel or [],
        where=filters(where),
        width=width,
        height=height,
        math=math,
        finish=finish,
    )
    stem = "overlay" if len(folders) > 1 else re.sub(r"[^\w.-]", "_", y)
    write_figure(figure, out, folders[0] / f"{stem}.png", folders[0] / f"{stem}.pdf")
