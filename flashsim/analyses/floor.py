"""The trapping sets behind each LDPC row's error floor, beside plainly counted failures."""

import dataclasses
from typing import Any

from flashsim.analyses.target_search import Analysis, Rows
from flashsim.base.errors import ParameterError
from flashsim.codes.sectors.mapped_ldpc import ldpc_of
from flashsim.config.experiment import Experiment
from flashsim.config.points import PlannedRow
from flashsim.estimators.choice import rare_estimator
from flashsim.estimators.ldpc.counts import FloorCounts
from flashsim.runner.session import Out, Session
from flashsim.store.layout import Axis, Layout, StoredRow

_COUNTED_CELLS = 1e9  # For one point: about a minute on one core.
_FEWEST_COUNTED = 3
_COLUMNS = ("bits", "odd_checks", "sets", "share", "example")


def _under(estimator: str, row: PlannedRow) -> PlannedRow:
    conditions = dataclasses.replace(row.setup.conditions, estimator=estimator)
    return row._replace(setup=dataclasses.replace(row.setup, conditions=conditions))


class Floors(Analysis):
    """Of the rows with an LDPC code, whatever the file's `estimator`."""

    name = "floor"

    def __init__(self, experiment: Experiment, out: Out) -> None:
        super().__init__(experiment, out)
        self._rows = [_under("rare", row) for row in experiment.rows if ldpc_of(row.code)]
        with experiment.document.locating():
            if not self._rows:
                raise ParameterError(("codes",), "has no LDPC code, and so no error floor to find")
            for row in self._rows:
                if cause := rare_estimator(row).objection(row):
                    raise ParameterError(("codes", row.series), cause)

    def _find(self, session: Session) -> Rows:
        entries, counted = session.measure(self._rows), []
        first_free = 1 + max(row.series for row in self._rows)
        for row, entry in zip(self._rows, entries, strict=True):
            words = min(row.stop.words, int(_COUNTED_CELLS / row.code.n))
            if (found := entry.counts.estimate()) and found.rate * words >= _FEWEST_COUNTED:
                stop = row.stop.model_copy(update={"words": words})
                label, series = f"{row.label}, counted", first_free + row.series
                counted.append(_under("plain", row)._replace(series=series, label=label, stop=stop))
        session.measure(self._rows + counted)
        return [row for entry in entries for row in _classes(entry, session.layout.axes)]

    def _figure(self, points: Layout, found: Rows) -> object:
        from flashsim.figures.floor import draw_parts  # Matplotlib is slow to import.

        return draw_parts(points)


def _classes(entry: StoredRow, axes: list[Axis]) -> Rows:
    """Rows of floor.csv. A point without a floor has one, which names no sets."""
    row, counts = entry.row(axes), entry.counts
    assert isinstance(counts, FloorCounts)
    columns = ("code", *(axis.column for axis in axes), "failure_rate", "waterfall", "floor")
    point: dict[str, Any] = {column: row[column] for column in columns}
    found: list[tuple[object, ...]] = [
        (*each[:3], share, " ".join(map(str, each.example)))
        for each, share in (counts.shares_of_floor() if row["floor"] else [])
    ]
    return [
        point | dict(zip(_COLUMNS, own, strict=True)) | {"note": row["note"]}
        for own in found or [(None,) * len(_COLUMNS)]
    ]
