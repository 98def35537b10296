"""`flashsim plot`."""

from pathlib import Path

from flashsim.cli.output import write_figure
from flashsim.figures.plots import draw
from flashsim.runner.results import stored_layout


def plot_runs(folders: list[Path], x: str | None, y: str, out: Path | None) -> None:
    layouts = [stored_layout(folder) for folder in folders]
    if len({layout.name for layout in layouts}) < len(layouts):
        layouts = [layout._replace(name=str(f)) for layout, f in zip(layouts, folders, strict=True)]
    figure = draw(layouts, None, x, y)
    stem = "overlay" if len(folders) > 1 else y
    write_figure(figure, out, folders[0] / f"{stem}.png", folders[0] / f"{stem}.pdf")
