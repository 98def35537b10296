"""Read retry: a table of offsets, and then soft reads."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from flashsim.base.arrays import Floats, Ints
from flashsim.base.costs import MAX_ATTEMPTS
from flashsim.base.errors import InputError, ParameterError, brief
from flashsim.base.parameters import FromFile
from flashsim.base.text import TextFile
from flashsim.channels.reading.path import Attempting, TableAsRead
from flashsim.channels.reading.probe import ReadProbe
from flashsim.channels.reading.reader import Reader, Start
from flashsim.channels.reading.retry_units import VoltageUnit, check_table, offset_of
from flashsim.channels.reading.soft import Soft, SoftReads, SoftStep, checked_shifts
from flashsim.formats.retry_tables.amounts import (
    MILLIVOLTS,
    UNNAMED,
    VOLTS,
    Amount,
    TableUnit,
    amount,
)
from flashsim.formats.retry_tables.files import read_table_file
from flashsim.formats.retry_tables.reader import RetryTable, Row, parse_retry_table


class _Listed(float):
    """An offset in the experiment itself. Hashes and config.yaml see a plain number, as they
    always have; the checks also see whether it was written with a unit.
    """

    unit: TableUnit


def _listed(given: object) -> _Listed:
    written = amount(given)
    offset = _Listed(float(written.value) + 0.0)
    offset.unit = VOLTS if written.unit.kind == "volts" else written.unit
    return offset


def _rows(given: object) -> object:
    if isinstance(given, TextFile):
        return given
    if not isinstance(given, list | tuple) or not given:
        raise ValueError(f"expected a list of offsets, or a file's name; got {brief(given)}")
    return tuple(
        tuple(map(_listed, row)) if isinstance(row, list | tuple) else _listed(row) for row in given
    )


def _step(given: object) -> str | None:
    """As text, which keeps its unit in labels and in config.yaml."""
    if given is None:
        return None
    number, unit = amount(given)
    if number <= 0:
        raise ValueError(f"must be above 0, as in '10 mV'; got {brief(given)}")
    number, unit = (number * unit.size * 1000, MILLIVOLTS) if unit.size < 1 else (number, unit)
    return f"{number.normalize():f}" + f" {unit}" * (unit != UNNAMED)


TableOrFile = Annotated[
    Any,
    BeforeValidator(_rows),
    FromFile(read_table_file, or_list=True),
    Field(description="rows, each an offset for all references or one for each; or a table's file"),
]
Step = Annotated[
    str | None,
    BeforeValidator(_step),
    Field(description="the size of one step of `table`, as in `10 mV`"),
]


def _as_read(table: Any, widths: set[int]) -> RetryTable:
    if isinstance(table, TextFile):
        return parse_retry_table(table, widths)
    rows = (row if isinstance(row, tuple) else (row,) for row in table)
    return RetryTable(
        [
            Row(
                f"row {place}", [Amount(amount(e).number, getattr(e, "unit", UNNAMED)) for e in row]
            )
            for place, row in enumerate(rows)
        ]
    )


class Retry(Reader, Attempting):
    """Tries the rows of a table of offsets in order. `soft_reads` adds a `soft` stage."""

    def __init__(
        self,
        code: Any,
        table: TableOrFile = (0.0,),
        soft_reads: SoftReads = 0,
        soft_step: SoftStep = 0.0,
        start: Start = "fixed",
        unit: Step = None,
    ) -> None:
        super().__init__(code)
        self.stages, self.start = [self], start
        self.step = amount(unit) if unit else None
        sensed, every = code.modulation.boundaries, code.modulation.levels - 1
        try:
            self.table = _as_read(table, {1, len(sensed), every})
            self.offsets = self._offsets(sensed, every)
            """[row, boundary], for the boundaries that the code needs."""
        except InputError as error:
            raise ParameterError(("table",), str(error)) from None
        checked_shifts(code, soft_reads, soft_step)
        self.stages += [Soft(code, soft_step, soft_reads)] if soft_reads else []

    @property
    def adapts(self) -> bool:
        """A subclass may do anything."""
        return type(self) is not Retry or len(self.offsets) > 1 or len(self.stages) > 1

    @property
    def first_offsets(self) -> Floats:
        return np.asarray(self.offsets[0])

    def check(self, level_volts: Floats, unit: VoltageUnit) -> None:
        check_table(self.table, self.step, level_volts, unit)

    def table_as_read(self) -> TableAsRead:
        table, step = self.table, self.step
        if step:
            scale = f"one step is {step.number}" + f" {step.unit}" * (step.unit != UNNAMED)
        else:
            units = {each.unit for row in table.rows for each in row.amounts} - {UNNAMED}
            scale = f"in {' and '.join(sorted(map(str, units))) or 'the unit of the references'}"
        notes = [f"{table.source or 'listed in the experiment'}, {scale}"]
        if any(table.headers):
            notes.append(f"offsets from {', '.join(map(brief, table.headers))}")
        if table.labels:
            notes.append(f"{table.labels} only labels the rows")
        boundaries = self.code.modulation.boundaries + 1
        return TableAsRead(boundaries.tolist(), self.offsets.tolist(), [*notes, *table.doubts])

    def _offsets(self, sensed: Ints, every: int) -> Floats:
        rows = self.table.rows
        if len(rows) >= MAX_ATTEMPTS:
            raise InputError(f"has {len(rows):,} rows, and the limit is {MAX_ATTEMPTS - 1}")
        offsets = np.empty((len(rows), len(sensed)))
        for place, (where, amounts) in enumerate(rows):
            if (size := len(amounts)) not in (1, len(sensed), every):
                counts = " or ".join(map(str, sorted({len(sensed), every})))
                raise InputError(
                    f"{where}: has {size} offsets; give one for all references, or {counts}, one "
                    "for each. Each attempt has a row of its own"
                    + "".join(f". {doubt}" for doubt in self.table.doubts)
                )
            row = np.array([offset_of(each, self.step) for each in amounts])
            offsets[place] = row[sensed] if size == every else row
        # Columns may be numbered among all of the cell's boundaries, or among the page's own.
        named, needed = list(self.table.boundaries), (sensed + 1).tolist()
        runs = [list(range(s, s + size)) for s in (0, 1) for size in (len(sensed), every)]
        if named and named not in (needed, *runs):
            raise InputError(
                f"{self.table.source}: its columns name the boundaries {named}, and this code "
                f"reads {needed}. A column for all references is named `offset`"
            )
        return offsets

    def attempts(self, probe: ReadProbe) -> Iterator[Ints]:
        for offsets in self.offsets:
            yield probe.read(probe.references + offsets)
