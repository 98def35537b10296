"""Running the searches of an experiment's families side by side."""

import contextlib
import functools
import math
from collections.abc import Mapping
from typing import Any

from flashsim.advice.experiment import advised_experiment
from flashsim.analyses.densest.search import STRENGTHS, Family, Member
from flashsim.analyses.target_search import Rows, TargetSearch
from flashsim.analyses.targets import check_reach, check_target, standing_of
from flashsim.base.cautions import collecting
from flashsim.base.errors import ParameterError
from flashsim.config.document import Given
from flashsim.config.experiment import Experiment
from flashsim.config.points import PlannedRow
from flashsim.runner.notebook import notebook_progress
from flashsim.runner.session import Out, Session


def densest(
    experiment: Given,
    target: float,
    out: Out = None,
    workers: int | None = None,
    *,
    column: str = "uber",
    scheduler: Any = None,
    overrides: Mapping[str, Any] | None = None,
) -> list[dict[str, Any]]:
    """For each family of codes, the entry and the t with the most bits per cell that meet `target`.

    The sweep gives the ends of `codes.t`, or for LDPC of `codes.rate`. Any other swept keys give
    the points at which to search.
    Entries of one type, decoder and reader, and of one inner type and decoder, are a family.
    Returns the rows of densest.csv, which is written with the points' results to `out`, by default
    `results/<name>/densest`. The other arguments are those of `lifetime`.

    >>> import flashsim
    >>> experiment = {
    ...     "codes": [{"type": "mlc", "bytes": 8, "levels": levels} for levels in (2, 4, 8)],
    ...     "channel": {"program": {"sigma": 0.2}},
    ...     "sweep": {"codes.t": [1, 12]},
    ... }
    >>> [row["code"] for row in flashsim.densest(experiment, 1e-3, workers=1)]
    ['mlc levels=4 bytes=8']
    """
    search = Densest(advised_experiment(experiment, overrides), target, column, out)
    with notebook_progress() as report:
        return search.run(workers, scheduler, report)


class Densest(TargetSearch):
    """One code for each family, at each point of the other swept keys."""

    name = "densest"

    def __init__(self, experiment: Experiment, target: float, column: str, out: Out) -> None:
        super().__init__(experiment, target, column, out)
        check_target(experiment, target, column, costs=())
        with experiment.document.locating():
            self._families = _families(experiment)
            for family in self._families:
                _check_comparable([member.row_at(member.least) for member in family.members])
        for family in self._families:
            check_reach(experiment, family.some_rows(), target, column)

    def _find(self, session: Session) -> Rows:
        _run_together(session, self._families, self.target, self.column)
        return [family.summary(self.column, self.target) for family in self._families]


def _check_comparable(rows: list[PlannedRow]) -> None:
    """One page tells neither how much the cells' other pages hold, nor whether they last."""

    def share(row: PlannedRow) -> str:
        word, cells = row.code.modulation, row.code.modulation.cells
        is_whole = word.label_bits * len(row.pages) == cells.label_bits
        return "whole cells" if is_whole else f"one page of {cells.label_bits}"

    for row in rows:
        if share(row) != share(rows[0]):
            raise ParameterError(
                ("codes", row.series),
                f"{row.label} holds {share(row)}, and {rows[0].label} {share(rows[0])}, so their "
                "bits per cell do not tell which is denser. Leave `page` out, or give `all`, to "
                "compare whole cells; or sweep `codes.levels` and `codes.page`, and add up each "
                "cell's pages",
            )


def _family_name(row: PlannedRow) -> str:
    parts = [(row.setup.code, row.setup.decoder), *row.setup.code.nested.values()]
    return " of ".join(
        code.short_name + f" ({decoder.short_name})" * (decoder.name != "bounded")
        for code, decoder in parts
    ) + "".join(f" ({stage.short_name})" for stage in row.setup.reader)


def _axis(experiment: Experiment) -> int:
    for key, strength in STRENGTHS.items():
        for axis, sweep in enumerate(experiment.sweeps):
            if sweep.key == key and len(sweep.entries) > 1 and not sweep.group:
                if len(sweep.targets) < len(experiment.document.data["codes"]):
                    cause = f"must reach every code; give each entry a `{strength.name}`"
                    raise ParameterError(sweep.place, cause)
                return axis
    cause = "the search needs `codes.t`, with its least and its most; or for LDPC, `codes.rate`"
    raise ParameterError(("sweep",), cause)


def _families(experiment: Experiment) -> list[Family]:
    axis, sweeps = _axis(experiment), experiment.sweeps
    strength = STRENGTHS[sweeps[axis].key]
    entries = [{sweep.value(entry): entry for entry in sweep.entries} for sweep in sweeps]

    @functools.cache
    def rows_at(others: tuple[float | str, ...], t: int) -> dict[int, PlannedRow]:
        values = [*others[:axis], strength.value(t), *others[axis:]]
        given = [own.get(value, value) for own, value in zip(entries, values, strict=True)]
        with collecting():  # The codes gave their warnings when the experiment was read.
            return {row.series: row for row in experiment.grid.rows_at(given)}

    def row_at(like: PlannedRow, others: tuple[float | str, ...], t: int) -> PlannedRow:
        if like.series not in rows_at(others, t):
            cause = f"{like.label} does not exist at {strength.name} = {strength.value(t):g}"
            cause += ", within the range to search"
            raise experiment.document.refusal(ParameterError(sweeps[axis].place, cause), ())
        return rows_at(others, t)[like.series]._replace(label=like.label)

    ends: dict[tuple[int, tuple[float | str, ...]], list[PlannedRow]] = {}
    for row in experiment.rows:
        ends.setdefault((row.series, row.values[:axis] + row.values[axis + 1 :]), []).append(row)
    families: dict[object, Family] = {}
    columns = [sweep.column for sweep in sweeps if sweep is not sweeps[axis]]
    for (_, others), rows in ends.items():
        name, span = (
            _family_name(rows[0]),
            [strength.steps(float(row.values[axis])) for row in rows],
        )
        point = dict(zip(columns, others, strict=True))
        least, most = math.ceil(min(span)), math.floor(max(span))
        if least > most:
            cause = (
                f"{rows[0].label} is searched in steps of {abs(strength.step):g}; widen the range"
            )
            raise ParameterError(sweeps[axis].place, cause)
        member = Member(functools.partial(row_at, rows[0], others), least, most)
        families.setdefault((name, others), Family(name, point, strength)).members.append(member)
    return list(families.values())


def _run_together(session: Session, families: list[Family], target: float, column: str) -> None:
    """Each round takes one point from each search, so that the workers share them."""
    axis, searches = _axis(session.experiment), [family.search() for family in families]
    asked = {search: next(search) for search in searches}
    measured: list[PlannedRow] = []
    while asked:
        measured += asked.values()
        answers, asked = zip(asked, session.measure(list(asked.values())), strict=True), {}
        for search, entry in answers:
            with contextlib.suppress(StopIteration):
                asked[search] = search.send(standing_of(entry, target, column, axis))
    session.measure(sorted(measured, key=lambda row: (row.series, row.values[axis])))
