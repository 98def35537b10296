"""The results of a run."""

import contextlib
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flashsim.base.errors import InputError
from flashsim.store.database import STORE_NAME, Store
from flashsim.store.layout import Layout

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Results:
    """`rows` are the rows of results.csv as dicts, and `folder` is where they are stored."""

    def __init__(self, layout: Layout, folder: Path) -> None:
        self._layout = layout
        self.folder = folder
        self.rows: list[dict[str, Any]] = [entry.row(layout.axes) for entry in layout.entries]

    def plot(
        self, ax: "Axes | None" = None, x: str | None = None, y: str = "failure_rate"
    ) -> "Figure":
        """Curves of column `y` against `x`; or, for two swept keys and no `x`, heat maps."""
        from flashsim.figures.plots import draw  # Matplotlib is slow to import.

        return draw([self._layout], ax, x, y)


def stored_layout(folder: Path) -> Layout:
    if not (folder / STORE_NAME).is_file():
        raise InputError(f"{folder}: not the folder of a run; it has no {STORE_NAME}")
    with contextlib.closing(Store(folder / STORE_NAME)) as store:
        return store.layout()


def load(folder: str | os.PathLike[str]) -> Results:
    """The results stored in a run's folder. Nothing is simulated, and no plug-in is loaded.

    >>> import flashsim
    >>> _ = flashsim.run({"codes": [{"type": "even", "n": 5}], "stop": {"words": 9}}, "mine", 1)
    >>> load("mine").rows[0]["words"]
    9
    """
    return Results(stored_layout(Path(folder)), Path(folder))
