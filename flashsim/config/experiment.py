"""From text to a checked experiment. Each step uses only the results of those before it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from flashsim.base.cautions import collecting
from flashsim.config import unused
from flashsim.config.document import Document, Given
from flashsim.config.grid import Grid
from flashsim.config.keys import DottedKeys
from flashsim.config.overrides import override
from flashsim.config.points import PlannedRow
from flashsim.config.schema import Outline
from flashsim.config.skipping import SkippedRow
from flashsim.config.sweeps import Sweep, read_sweeps
from flashsim.plugins.catalogue import Catalogue


@dataclass(frozen=True)
class Experiment:
    """A checked experiment: its rows, ready to run, and where each came from."""

    name: str
    document: Document
    sweeps: list[Sweep]
    rows: list[PlannedRow]
    grid: Grid  # Gives rows at other values of the swept keys.
    skipped: list[str]  # A line for each row that is left out, as its code does not exist.


def read_experiment(
    given: Given, overrides: Mapping[str, Any] | None = None, origin: str = "overrides"
) -> Experiment:
    """`origin` is where messages say that a wrong override came from."""
    with collecting() as cautions:
        document = Document(given)
        catalogue = Catalogue(document.folder)
        keys = DottedKeys(catalogue)
        with document.locating():
            override(document, overrides or {}, origin, keys)
            name = Outline.parse(document.data).name
            sweeps = read_sweeps(document.data, keys)
            grid = Grid(document, sweeps, catalogue)
            rows, skipped = grid.plan()
            unused.check_sweeps(sweeps, rows, grid)
            unused.check_values(document, sweeps, rows)
            unused.check_replaced_values(document, sweeps, rows, grid)
    document.warn_of(cautions)
    return Experiment(name, document, sweeps, rows, grid, _listed(skipped, sweeps, rows))


def _listed(skipped: list[SkippedRow], sweeps: list[Sweep], rows: list[PlannedRow]) -> list[str]:
    labels = {row.series: row.label for row in rows}
    lines = []
    for series, values, refusal in skipped:
        point = ", ".join(f"{s.column} = {v}" for s, v in zip(sweeps, values, strict=True))
        lines.append(" ".join(f"{labels[series]} at {point}: {refusal.cause}".split()))
    return lines
