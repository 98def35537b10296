"""From text to a checked experiment. Each step uses only the results of those before it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from flashsim.base.cautions import collecting, warn
from flashsim.config import idle
from flashsim.config.document import Document, Given
from flashsim.config.grid import Grid
from flashsim.config.ground import check_ground
from flashsim.config.keys import DottedKeys
from flashsim.config.overrides import override
from flashsim.config.points import PlannedRow
from flashsim.config.schema import Outline
from flashsim.config.sweeps import Sweep, read_sweeps
from flashsim.plugins.catalogue import Catalogue


@dataclass(frozen=True)
class Experiment:
    name: str
    document: Document
    sweeps: list[Sweep]
    rows: list[PlannedRow]
    grid: Grid  # Gives rows at other values of the swept keys.


def read_experiment(
    given: Given, overrides: Mapping[str, Any] | None = None, origin: str = "overrides"
) -> Experiment:
    """`origin` is what messages blame for a wrong override."""
    with collecting() as cautions:
        document = Document(given)
        catalogue = Catalogue(document.folder)
        keys = DottedKeys(catalogue)
        with document.locating():
            override(document, overrides or {}, origin, keys)
            name = Outline.parse(document.data).name
            sweeps = read_sweeps(document.data, keys)
            grid = Grid(document, sweeps, catalogue)
            rows = grid.rows()
            idle.check_sweeps(sweeps, rows)
            idle.check_values(document, sweeps, rows)
            idle.check_replaced_values(document, sweeps, rows, grid)
            check_ground(rows, sweeps)
    for caution in dict.fromkeys(cautions):
        warn(document.placed(caution.key, str(caution)) if caution.key else caution.cause)
    return Experiment(name, document, sweeps, rows, grid)
