"""Read retry: a table of offsets, and then soft reads."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from flashsim.base import units
from flashsim.base.arrays import Floats, Ints
from flashsim.base.errors import InputError, ParameterError, brief
from flashsim.base.parameters import FromFile, Whole, Width
from flashsim.base.text import TextFile, read_text
from flashsim.channels.reading.attempts import MAX_ATTEMPTS
from flashsim.channels.reading.probe import Bins, ReadProbe
from flashsim.channels.reading.reader import Reader, Start
from flashsim.formats.retry_tables import MAX_RETRY_TABLE_BYTES, parse_retry_table


def _rows(given: object) -> object:
    if isinstance(given, TextFile):
        return given
    if not isinstance(given, list | tuple) or not given:
        raise ValueError(f"expected a list of offsets, or a CSV file's name; got {brief(given)}")
    return tuple(
        tuple(map(units.offset, row)) if isinstance(row, list | tuple) else units.offset(row)
        for row in given
    )


Table = Annotated[
    Any,
    BeforeValidator(_rows),
    FromFile(lambda path: read_text(path, MAX_RETRY_TABLE_BYTES), or_list=True),
    Field(description="rows, each an offset for all references or one for each; or a CSV file"),
]
SoftReads = Annotated[
    Whole, Field(ge=0, le=64, description="for `ldpc`: further reads of each reference, at last")
]
SoftStep = Annotated[Width, Field(description="the distance between those reads")]


class Retry(Reader):
    """Tries the rows of a table of offsets in order; then, for `ldpc`, soft reads around the row
    that left the fewest unsatisfied checks.
    """

    def __init__(
        self,
        code: Any,
        table: Table = (0.0,),
        soft_reads: SoftReads = 0,
        soft_step: SoftStep = 0.0,
        start: Start = "fixed",
    ) -> None:
        super().__init__(code)
        self.start = start
        try:
            self.offsets = self._offsets(table)
            """[row, boundary], for the boundaries that the code needs."""
        except InputError as error:
            raise ParameterError(("table",), str(error)) from None
        if soft_reads and not hasattr(code, "unsatisfied_checks"):
            raise ParameterError(("soft_reads",), "only `ldpc` can decode soft reads")
        if soft_reads and not soft_step:
            raise ParameterError(("soft_step",), "must be above 0 when there are `soft_reads`")
        steps = np.arange(soft_reads)
        self._shifts = (soft_step * (steps // 2 + 1) * (2 * (steps % 2) - 1)).tolist()

    @property
    def adapts(self) -> bool:
        """Whether it makes a second attempt."""
        return len(self.offsets) > 1 or bool(self._shifts)

    def _offsets(self, table: Any) -> Floats:
        rows = (
            [(f"row {place}", row) for place, row in enumerate(table)]
            if type(table) is tuple
            else []
        )
        rows = rows or parse_retry_table(table)
        if len(rows) >= MAX_ATTEMPTS:
            raise InputError(f"has {len(rows):,} rows, and the limit is {MAX_ATTEMPTS - 1}")
        sensed, every = self.code.modulation.boundaries, self.code.modulation.levels - 1
        offsets = np.empty((len(rows), len(sensed)))
        for place, (where, row) in enumerate(rows):
            if (size := np.size(row)) not in (1, len(sensed), every):
                counts = " or ".join(map(str, sorted({len(sensed), every})))
                raise InputError(
                    f"{where}: has {size} offsets; give one for all references, or {counts}, one "
                    "for each. Each attempt has a row of its own"
                )
            offsets[place] = np.ravel(row)[sensed] if size == every else row
        return offsets

    def attempts(self, probe: ReadProbe) -> Iterator[Ints | Bins]:
        count, best = len(probe), None
        fewest, best_row = np.full(count, np.inf), np.zeros(count, np.int64)
        for row, offsets in enumerate(self.offsets):
            words = probe.words
            bins = probe._bins(probe.read(probe.references + offsets), "retry")
            yield bins
            if not self._shifts:
                continue
            left = np.searchsorted(words, probe.words)
            checks = self.code.unsatisfied_checks(bins.readings[left])
            is_better = checks < fewest[probe.words]
            better, best = probe.words[is_better], best or bins
            fewest[better], best_row[better] = checks[is_better], row
            best.readings[better] = bins.readings[left[is_better]]
            best.places[better] = bins.places[left[is_better]]
        if best:
            # The chosen row's own read is kept, and is not paid for again.
            centres = probe.references + self.offsets[best_row[probe.words]]
            places = best.places[probe.words]
            for shift in self._shifts:
                places += probe._places(centres + shift)
            yield Bins(best.readings[probe.words], places, (0.0, *self._shifts))
