"""What a check is. Each looks at one row, and finds how far it has strayed."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from flashsim.base.errors import Key
from flashsim.channels import FlashChannel, Workload
from flashsim.channels.law.accuracy import ROUGH
from flashsim.channels.law.cell_law import CellLaw
from flashsim.channels.reading.link import FlashLink
from flashsim.config.points import PlannedRow
from flashsim.plugins.checks.tracebacks import plugin_tracebacks

SOME_ROWS = 24  # For a check that has to simulate.


class Finding(NamedTuple):
    """Of those with one key, the largest gives the warning."""

    key: Key
    cause: str
    size: float = 0.0


Applies = Callable[[PlannedRow, FlashChannel], object]
Finder = Callable[[PlannedRow, FlashChannel, Workload], Iterator[Finding]]


class Check(NamedTuple):
    """`find` is given the rows to which it `applies`; or at `most` so many, one a `key`."""

    find: Finder
    applies: Applies
    most: int | None
    key: Callable[[PlannedRow], object]


def _device(row: PlannedRow) -> object:
    return row.setup.conditions.channel, row.setup.conditions.workload, row.code.modulation


def check(
    applies: Applies = lambda *_: True,
    most: int | None = None,
    key: Callable[[PlannedRow], object] = _device,
) -> Callable[[Finder], Check]:
    """`applies` sees the channel as the row's reader meets it."""
    return lambda find: Check(find, applies, most, key)


def last_period(
    row: PlannedRow, channel: FlashChannel, load: Workload
) -> tuple[FlashLink, CellLaw]:
    """The last stretch between scrubs stands for them all. The law is a rough one."""
    from flashsim.channels.law.line_sampling import measure_laws  # SciPy is slow to import.

    last = {key: getattr(load, key) / load.periods for key in ("retention", "reads")}
    worn = channel.model_copy(update={"pe_cycles": channel.exposure(load).peak_pe_cycles})
    plugins = [blueprint.build() for blueprint in row.setup.conditions.mechanisms]
    link = worn.connect(
        row.code.modulation, load.model_copy(update=last | {"scrub": None}), plugins
    )
    detail = ROUGH._replace(lines=128, fault_tails=bool(channel.radiation.rate))
    with plugin_tracebacks():
        return link, next(measure_laws(link.timeline, detail, link.wordline))
