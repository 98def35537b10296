"""The results of a run."""

import contextlib
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flashsim.base.cautions import warn
from flashsim.base.errors import InputError
from flashsim.figures.notebook import as_html
from flashsim.figures.series import Selection
from flashsim.figures.tables import results_table
from flashsim.store.database import STORE_NAME, Store
from flashsim.store.layout import Layout

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

_SHOWN_ROWS = 60


class Results:
    """`rows` are the rows of results.csv as dicts, and `folder` is where they are stored, if
    they are.
    """

    def __init__(self, layout: Layout, folder: Path | None, interrupted: bool = False) -> None:
        self._layout = layout
        self._interrupted = interrupted
        self.folder = folder
        self.rows: list[dict[str, Any]] = [entry.row(layout.axes) for entry in layout.entries]

    def plot(
        self,
        ax: "Axes | None" = None,
        x: str | None = None,
        y: str = "failure_rate",
        *,
        panel: str | Sequence[str] = (),
        where: Mapping[str, Any] | None = None,
        width: str | float | None = None,
        height: str | float | None = None,
        math: bool = False,
    ) -> "Figure":
        """Curves of column `y` against `x`; or, for two swept numbers and no `x`, heat maps.
        `panel` names keys that give panels, and `where` maps keys to the values to keep. `width`,
        such as "3.5in", gives a figure for print, and `height` is that of the whole figure, with
        its legend. `math` sets `$...$` in labels as formulas.
        """
        from flashsim.figures.plots import draw  # Matplotlib is slow to import.

        keys = [panel] if isinstance(panel, str) else panel
        return draw(
            [self._layout],
            ax,
            x,
            y,
            panel=keys,
            where=where,
            width=width,
            height=height,
            math=math,
            in_a_hurry=self._interrupted,
        )

    def to_pandas(self) -> "DataFrame":
        """The rows as a data frame, with NaN where a number is not known. It needs pandas."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_pandas needs pandas: pip install pandas") from None
        frame = pandas.DataFrame(self.rows)
        return frame.astype({column: float for column in frame if frame[column].isna().all()})

    def __repr__(self) -> str:
        return f"<Results: {len(self.rows):,} rows in {self.folder or 'memory'}>"

    def _repr_html_(self) -> str:
        table = results_table(Selection([self._layout]))
        if (total := len(table.rows)) > _SHOWN_ROWS:
            note = f"The first {_SHOWN_ROWS} of {total:,} rows. {table.note}"
            table = table._replace(rows=table.rows[:_SHOWN_ROWS], note=note)
        return as_html(self.plot(), table)


def warn_of_caveats(layout: Layout) -> None:
    """Once, for the first row that has one."""
    found = [(entry.code, cause) for entry in layout.entries if (cause := entry.counts.caveat())]
    for code, cause in found[:1]:
        others = f". {len(found) - 1:,} more rows have such a fault" * (len(found) > 1)
        warn(f"{code}: {cause}{others}")


def stored_layout(folder: Path) -> Layout:
    if not (folder / STORE_NAME).is_file():
        raise InputError(f"{folder}: not the folder of a run; it has no {STORE_NAME}")
    with contextlib.closing(Store(folder / STORE_NAME)) as store:
        layout = store.layout()
    warn_of_caveats(layout)
    if outdated := [entry for entry in layout.entries if entry.outdated]:
        codes = ", ".join(dict.fromkeys(entry.code for entry in outdated))
        causes = "; ".join(dict.fromkeys(entry.outdated for entry in outdated))
        warn(
            f"{folder}: {len(outdated):,} of the {len(layout.entries):,} rows come from an earlier "
            f"release, and may be wrong: {causes}. They are rows of {codes}. Run the experiment "
            "again to compute them anew"
        )
    return layout


def load(folder: str | os.PathLike[str]) -> Results:
    """The results stored in a run's folder. Nothing is simulated, and no plug-in is loaded.

    >>> import flashsim
    >>> _ = flashsim.run({"codes": [{"type": "even", "n": 5}], "stop": {"words": 9}}, "mine", 1)
    >>> flashsim.load("mine").rows[0]["words"]
    9
    """
    return Results(stored_layout(Path(folder)), Path(folder))
