"""`flashsim plot`."""

import re
from pathlib import Path

from flashsim.cli.output import write_figure
from flashsim.cli.stored import filters, layouts_in
from flashsim.figures.plots import draw


def plot_runs(
    folders: list[Path],
    x: str | None,
    y: str,
    out: Path | None,
    panels: list[str],
    where: list[str],
    width: str | None,
    math: bool,
) -> None:
    layouts = layouts_in(folders)
    figure = draw(layouts, None, x, y, panel=panels, where=filters(where), width=width, math=math)
    stem = "overlay" if len(folders) > 1 else re.sub(r"[^\w.-]", "_", y)
    write_figure(figure, out, folders[0] / f"{stem}.png", folders[0] / f"{stem}.pdf")
