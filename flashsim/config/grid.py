"""Every code at every point of the sweep."""

import itertools
import math
from collections.abc import Sequence
from pathlib import PureWindowsPath

from flashsim.base.errors import Key, ParameterError, brief
from flashsim.base.nested import value_at
from flashsim.config.document import Document
from flashsim.config.keys import assigned
from flashsim.config.points import PlannedRow, check_point
from flashsim.config.sweeps import MAX_POINTS, Sweep
from flashsim.plugins.blueprint import Blueprint, CoderBlueprints
from flashsim.plugins.catalogue import Catalogue

MAX_ROWS = 100_000


class Grid:
    def __init__(self, document: Document, sweeps: list[Sweep], catalogue: Catalogue) -> None:
        self._document = document
        self._sweeps = sweeps
        self._catalogue = catalogue

    def rows(self) -> list[PlannedRow]:
        """Code by code, and within a code with the last swept key changing fastest."""
        points = math.prod(len(sweep.entries) for sweep in self._sweeps)
        codes = len(self._document.data["codes"])
        if points > MAX_POINTS or points * codes > MAX_ROWS:
            raise ParameterError(
                ("sweep",),
                f"{points:,} points for {codes} codes are more than the limit of "
                f"{MAX_POINTS:,} points and {MAX_ROWS:,} rows",
            )
        grid = list(map(self.rows_at, itertools.product(*(s.entries for s in self._sweeps))))
        for sweep in self._sweeps:
            _refuse_repeats(sweep)
        labels = self._labels(grid[0])
        return [
            point[series]._replace(label=label)
            for series, label in enumerate(labels)
            for point in grid
        ]

    def rows_at(self, entries: Sequence[object]) -> list[PlannedRow]:
        """A row for each code, where the swept keys have these entries."""
        data, chosen = self._document.data, list(zip(self._sweeps, entries, strict=True))
        for sweep, entry in chosen:
            for target in sweep.targets:
                data = assigned(data, target, entry)
        try:
            rows = check_point(data, self._catalogue)
        except ParameterError as error:
            for sweep, entry in chosen:
                if any(error.key[: len(target)] == target for target in sweep.targets):
                    place = (sweep.entries.index(entry),) if entry in sweep.entries else ()
                    raise self._document.refusal(error, ("sweep", sweep.key, *place)) from None
            raise
        values = tuple(sweep.value(entry) for sweep, entry in chosen)
        return [row._replace(values=values) for row in rows]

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

        return _label(CoderBlueprints(setup.code, setup.decoder), entry, swept | {("n",)})


def _label(parts: CoderBlueprints, entry: object, hidden: set[Key]) -> str:
    """The code and what its entry gives, then the decoder if there is anything to say of it."""
    label, given = _described(parts.code, entry, hidden), value_at(entry, ("decoder",))
    decoder = _described(parts.decoder, given, _below("decoder", hidden))
    is_default = decoder == parts.code.parcel.open()[0].default_decoder
    return label if is_default or ("decoder",) in hidden else f"{label} ({decoder})"


def _described(blueprint: Blueprint, entry: object, hidden: set[Key]) -> str:
    def text(key: str, value: object) -> str:
        if key in blueprint.nested:
            inner = _label(blueprint.nested[key], value_at(entry, (key,)), _below(key, hidden))
            return f"[{inner}]"
        return PureWindowsPath(str(value)).name  # Either slash.

    given = entry if isinstance(entry, dict) else {}
    shown = (item for item in blueprint.shown.items() if item[0] in given)
    settings = (f"{key}={text(key, value)}" for key, value in shown if (key,) not in hidden)
    return " ".join([blueprint.short_name, *settings])


def _below(name: str, keys: set[Key]) -> set[Key]:
    return {key[1:] for key in keys if key[:1] == (name,)}


def _refuse_repeats(sweep: Sweep) -> None:
    seen: set[float | str] = set()
    for index, entry in enumerate(sweep.entries):
        if (value := sweep.value(entry)) in seen:
            cause = f"{brief(entry)} repeats an earlier value"
            raise ParameterError(("sweep", sweep.key, index), cause)
        seen.add(value)
