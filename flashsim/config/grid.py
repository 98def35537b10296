"""Every code at every point of the sweep."""

import itertools
import math
import zlib
from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import Any

from flashsim.base.errors import Key, ParameterError, brief
from flashsim.base.nested import value_at
from flashsim.config.document import Document
from flashsim.config.keys import assigned
from flashsim.config.points import PlannedRow, check_point
from flashsim.config.skipping import SkippedRow, absence
from flashsim.config.sweeps import MAX_POINTS, Sweep, dimensions, skips_impossible
from flashsim.plugins.catalogue import Catalogue
from flashsim.plugins.identity.blueprint import Blueprint, CoderBlueprints

MAX_ROWS = 100_000
_STAND_IN = {"type": "uncoded", "n": 2}


class Grid:
    """Gives the rows at the points of a sweep, and at any other values of its keys."""

    def __init__(self, document: Document, sweeps: list[Sweep], catalogue: Catalogue) -> None:
        self._document = document
        self._sweeps = sweeps
        self._catalogue = catalogue
        self.skips = skips_impossible(document.data)

    def plan(self) -> tuple[list[PlannedRow], list[SkippedRow]]:
        """Code by code, and within a code with the last swept key changing fastest."""
        groups = [[self._sweeps[axis] for axis in axes] for axes in dimensions(self._sweeps)]
        sides = [list(zip(*(sweep.entries for sweep in group), strict=True)) for group in groups]
        points, codes = math.prod(map(len, sides)), len(self._document.data["codes"])
        if points > MAX_POINTS or points * codes > MAX_ROWS:
            raise ParameterError(
                ("sweep",),
                f"{points:,} points for {codes} codes are more than the limit of "
                f"{MAX_POINTS:,} points and {MAX_ROWS:,} rows",
            )
        rows: list[PlannedRow] = []
        skipped: list[SkippedRow] = []
        for point in itertools.product(*sides):
            present, absent = self._point(list(itertools.chain(*point)))
            rows += present
            skipped += absent
        for group, side in zip(groups, sides, strict=True):
            _refuse_repeats(group, side)
        self._refuse_codes_that_never_exist(rows, skipped)
        rows.sort(key=lambda row: row.series)
        labels = self._labels([next(own) for _, own in itertools.groupby(rows, lambda r: r.series)])
        skipped.sort(key=lambda row: row.series)
        return [row._replace(label=labels[row.series]) for row in rows], skipped

    def rows_at(self, entries: Sequence[object]) -> list[PlannedRow]:
        """A row for each code that is not skipped, where the swept keys have these entries."""
        return self._point(entries)[0]

    def _point(self, entries: Sequence[object]) -> tuple[list[PlannedRow], list[SkippedRow]]:
        data, chosen = self._document.data, list(zip(self._sweeps, entries, strict=True))
        for sweep, entry in chosen:
            for target in sweep.targets:
                data = assigned(data, target, entry)
        try:
            rows, refusals = self._check(data)
        except ParameterError as error:
            for sweep in self._sweeps:
                if any(error.key[: len(target)] == target for target in sweep.targets):
                    raise self._document.refusal(error, _place(sweep, chosen)) from None
            raise
        values = tuple(sweep.value(entry) for sweep, entry in chosen)
        skipped = [SkippedRow(series, values, error) for series, error in refusals.items()]
        return [row._replace(values=values) for row in rows], skipped

    def _check(self, data: dict[str, Any]) -> tuple[list[PlannedRow], dict[int, ParameterError]]:
        codes = data["codes"] if self.skips else []
        found = (absence(entry, index, self._catalogue) for index, entry in enumerate(codes))
        refusals = {index: error for index, error in enumerate(found) if error}
        if refusals:
            # A stand-in keeps the others' places, and has the rest of the point checked.
            codes = [_STAND_IN if i in refusals else entry for i, entry in enumerate(codes)]
            data = data | {"codes": codes}
        rows = check_point(data, self._catalogue)
        return [row for row in rows if row.series not in refusals], refusals

    def _refuse_codes_that_never_exist(
        self, rows: list[PlannedRow], skipped: list[SkippedRow]
    ) -> None:
        """Only numbers may be the reason. A name that never gives a code is probably misspelt."""

        def named(row: PlannedRow | SkippedRow) -> object:
            return row.series, *(value for value in row.values if isinstance(value, str))

        existing = set(map(named, rows)) if skipped else set()
        for row in skipped:
            if named(row) not in existing:
                cause = (
                    f"{row.refusal.cause}. No swept number gives this code, so it is not skipped"
                )
                raise ParameterError(row.refusal.key, cause)

    def _labels(self, rows: list[PlannedRow]) -> list[str]:
        labels = [row.label or self._default_label(row) for row in rows]
        seen: dict[object, int] = {}
        for row, label in zip(rows, labels, strict=True):
            first = seen.setdefault((label, row.setup.decoder.short_name, row.setup.n), row.series)
            if first != row.series:
                cause = f"its rows would look like those of codes.{first}; give it its own label"
                raise ParameterError(("codes", row.series), cause)
        return labels

    def _default_label(self, row: PlannedRow) -> str:
        """It depends on the code's own entry alone, so adding a code changes no other row."""
        entry, setup = self._document.data["codes"][row.series], row.setup
        targets = (target for sweep in self._sweeps for target in sweep.targets)
        swept = {target[2:] for target in targets if target[:2] == ("codes", row.series)}

        label = _label(CoderBlueprints(setup.code, setup.decoder), entry, swept | {("n",)})
        if not setup.reader or ("reader",) in swept:
            return label
        given, hidden = value_at(entry, ("reader",)), _below("reader", swept)
        if not isinstance(given, list):
            return f"{label} ({_described(setup.reader[0], given, hidden)})"
        stages = (
            _described(stage, given[place], _below(place, hidden))
            for place, stage in enumerate(setup.reader)
            if (place,) not in hidden
        )
        return f"{label} ({', then '.join(stages)})"


def _label(parts: CoderBlueprints, entry: object, hidden: set[Key]) -> str:
    """The code and what its entry gives, then the decoder if there is anything to say of it."""
    label, given = _described(parts.code, entry, hidden), value_at(entry, ("decoder",))
    decoder = _described(parts.decoder, given, _below("decoder", hidden))
    is_default = decoder == parts.code.transport.open()[0].default_decoder
    return label if is_default or ("decoder",) in hidden else f"{label} ({decoder})"


def _mark(value: object) -> str:
    """Tells long values apart in a label."""
    return f"#{zlib.crc32(str(value).encode()) % 16**4:04x}"


def _described(blueprint: Blueprint, entry: object, hidden: set[Key]) -> str:
    def text(key: str, value: object) -> str:
        if key in blueprint.nested:
            inner = _label(blueprint.nested[key], value_at(entry, (key,)), _below(key, hidden))
            return f"[{inner}]"
        if blueprint.name == "retry" and isinstance(value, list) and len(str(value)) > 30:
            return f"{len(value)} rows {_mark(value)}"
        if key == "matrix" and not blueprint.is_plugin and isinstance(value, dict):
            return f"{value['checks'].count(';') + 1}x{value['bits']} {_mark(value)}"
        return PureWindowsPath(str(value)).name  # Either slash.

    given = entry if isinstance(entry, dict) else {}
    shown = (item for item in blueprint.shown.items() if item[0] in given)
    settings = (f"{key}={text(key, value)}" for key, value in shown if (key,) not in hidden)
    return " ".join([blueprint.short_name, *settings])


def _below(name: str | int, keys: set[Key]) -> set[Key]:
    return {key[1:] for key in keys if key[:1] == (name,)}


def _place(sweep: Sweep, chosen: list[tuple[Sweep, object]]) -> Key:
    """Where the file gives the entry that a sweep has at this point."""
    group = [(other, own) for other, own in chosen if other.place == sweep.place]
    side = zip(*(other.entries for other, _ in group), strict=True)
    wanted = tuple(own for _, own in group)
    return *sweep.place, *[index for index, given in enumerate(side) if given == wanted][:1]


def _refuse_repeats(group: list[Sweep], side: list[tuple[Any, ...]]) -> None:
    seen: set[tuple[float | str, ...]] = set()
    for index, entries in enumerate(side):
        if (values := tuple(map(Sweep.value, group, entries))) in seen:
            cause = f"{brief(list(entries) if group[1:] else entries[0])} repeats an earlier value"
            raise ParameterError((*group[0].place, index), cause)
        seen.add(values)
