"""Stored rows as figures, tables and the explorer see them. Nothing here draws."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from flashsim.base import units
from flashsim.base.errors import InputError, brief, unknown
from flashsim.base.parameters import canonical
from flashsim.estimators.ldpc.counts import PARTS
from flashsim.store.cost_columns import COST_COLUMNS
from flashsim.store.layout import RATES_WITH_INTERVALS, Axis, Layout, StoredRow

RATES = (*RATES_WITH_INTERVALS, "cell_error_rate")
WITH_INTERVALS = (*RATES_WITH_INTERVALS, *COST_COLUMNS)
SNR = Axis("snr", "snr", "dB", log=False)

_MAX_PHRASES = 14
_TELLING_FAILURES = 30  # If none of so many is detected, under a tenth would be, at 95%.


@dataclass(frozen=True, eq=False)
class Record:
    """A row of results.csv, with its `run` and its `snr`; and the entry that it came from."""

    row: dict[str, Any]
    entry: StoredRow


class Heights(NamedTuple):
    """NaN where absent. A row that saw no failure has only its `bound`."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    bound: float = math.nan


@dataclass(frozen=True)
class Variable:
    """Swept keys that move together; most move alone."""

    axes: tuple[Axis, ...]
    names: tuple[str, ...]

    def value(self, record: Record) -> tuple[Any, ...]:
        return tuple(record.row.get(axis.column) for axis in self.axes)

    def values(self, records: Iterable[Record]) -> list[tuple[Any, ...]]:
        return list(dict.fromkeys(map(self.value, records)))

    def is_numeric(self, records: Iterable[Record]) -> bool:
        return not any(isinstance(value[0], str) for value in self.values(records))

    def text(self, value: tuple[Any, ...]) -> str:
        return ", ".join(
            f"{name} not swept" if own is None else f"{name} = {shown(own, axis.unit)}"
            for name, axis, own in zip(self.names, self.axes, value, strict=True)
        )


def shown(value: object, unit: str = "") -> str:
    """A swept value for people to read."""
    if not isinstance(value, int | float):
        return str(value)
    if unit == "h":
        return units.readable_duration(value)
    digits = (
        f"{value:,.0f}"
        if isinstance(value, int)
        or (abs(value) < 1e7 and (value.is_integer() or abs(value) >= 1e3))
        else f"{value:.4g}"
    )
    return f"{digits} {unit}".strip()


def short_name(axis: Axis) -> str:
    """`leakage.rate` for `channel.leakage.rate`: the last word alone could be a code's rate."""
    section, _, rest = axis.key.partition(".")
    is_plain = section in ("channel", "workload", "codes") and not rest[:1].isdigit()
    return rest if is_plain else axis.key


class Selection:
    """The rows of some runs that meet `where`. Keys that have one value left are `fixed`."""

    def __init__(self, layouts: Sequence[Layout], where: Mapping[str, Any] | None = None) -> None:
        self.axes = list({axis.column: axis for run in layouts for axis in run.axes}.values())
        names = [run.name for run in layouts]
        layouts = [  # Rows of two runs must never be taken for one curve.
            run._replace(name=f"{run.name} {place}") if names.count(run.name) > 1 else run
            for place, run in enumerate(layouts, 1)
        ]
        self.records = [
            Record(entry.row(run.axes) | {"run": run.name, "snr": entry.snr}, entry)
            for run in layouts
            for entry in run.entries
        ]
        for key, wanted in (where or {}).items():
            self._keep(key, wanted if isinstance(wanted, list | tuple) else [wanted])
        self.runs = self.distinct("run")
        # Keys count as a pair only if every run that sweeps one of them pairs them alike.
        ways = {(axis.column, axis.group) for run in layouts for axis in run.axes}
        groups: dict[object, list[Axis]] = {}
        for axis in self.axes:
            agreed = sum(column == axis.column for column, _ in ways) == 1
            groups.setdefault((agreed and axis.group) or axis.column, []).append(axis)
        every = [Variable(tuple(own), tuple(map(short_name, own))) for own in groups.values()]
        self.variables = [each for each in every if len(each.values(self.records)) > 1]
        self.fixed = [each for each in every if each not in self.variables]

    def distinct(self, column: str) -> list[Any]:
        return list(dict.fromkeys(record.row.get(column) for record in self.records))

    def axis(self, name: str, columns: Iterable[str], what: str) -> Axis:
        """A swept key, by its name or its column's, or else one of `columns`."""
        shorts = [short_name(axis) for axis in self.axes]
        choices = {s: a for s, a in zip(shorts, self.axes, strict=True) if shorts.count(s) == 1}
        choices |= {column: SNR if column == "snr" else Axis(column, column) for column in columns}
        choices |= {own: axis for axis in self.axes for own in (axis.column, axis.key)}
        if name not in choices:
            raise InputError(unknown(what, name, choices))
        return choices[name]

    def numeric_columns(self) -> list[str]:
        firsts = {record.row["run"]: record.row for record in reversed(self.records)}.values()
        found = (key for row in firsts for key, value in row.items() if not isinstance(value, str))
        return list(dict.fromkeys(found))

    def require_column(self, y: str) -> None:
        if y not in self.numeric_columns():
            raise InputError(unknown("column", y, self.numeric_columns()))

    def _keep(self, key: str, wanted: Sequence[object]) -> None:
        axis = self.axis(key, ("code", "decoder", "n", "estimator", "run"), "key to filter by")
        present = [value for value in self.distinct(axis.column) if value is not None]
        kept = set()
        for given in wanted:
            if not (found := _matches(given, present, axis, in_column=key == axis.column)):
                listed = ", ".join(shown(value, axis.unit) for value in present[:20])
                raise InputError(f"no row has {key} = {brief(given)}; there are: {listed}")
            kept.update(found)
        # A run that does not sweep the key cannot say that it has this value.
        lacking = [r.row["run"] for r in self.records if axis.column not in r.row]
        if lacking:
            raise InputError(
                f"the run {lacking[0]!r} does not sweep {axis.key}, so it cannot be filtered by it"
            )
        self.records = [record for record in self.records if record.row[axis.column] in kept]

    def shared(self) -> str:
        """What all the rows have in common."""
        first, lengths = self.records[0], self.distinct("n")
        phrases = [f"n = {shown(lengths[0])}"] if len(lengths) == 1 else []
        fixed = (each for each in self.fixed if None not in each.value(first))
        phrases += [each.text(each.value(first)) for each in fixed]
        if len(phrases) > 1 and any(text.startswith(phrases[0]) for text in phrases[1:]):
            del phrases[0]
        common = set(first.entry.conditions).intersection(
            *(record.entry.conditions for record in self.records)
        )
        phrases += [text for text in first.entry.conditions if text in common]
        if len(phrases) > _MAX_PHRASES:
            phrases[_MAX_PHRASES:] = [f"and {len(phrases) - _MAX_PHRASES} more in config.yaml"]
        return ", ".join(phrases)


def _matches(given: object, present: list[Any], axis: Axis, in_column: bool) -> list[Any]:
    """The value that is `given` exactly, or else the one that tables show that way."""
    if exact := [value for value in present if value == given]:
        return exact
    read = units.READERS.get("" if in_column else axis.unit, units.number)
    try:
        number = read(given)
    except ValueError:
        number = math.nan
    numbers = [value for value in present if not isinstance(value, str)]
    if close := [value for value in numbers if math.isclose(value, number, rel_tol=1e-9)]:
        return close
    texts = {canonical(str(given)), canonical(shown(number, axis.unit)) if number == number else ""}
    alike = [value for value in present if canonical(shown(value, axis.unit)) in texts]
    return alike if len(alike) == 1 else []


def heights(record: Record, y: str) -> Heights:
    value = record.row.get(y)
    if value is None or isinstance(value, str) or (y in ("cell_error_rate", *PARTS) and not value):
        return Heights()
    if (
        y not in WITH_INTERVALS
        or not (estimate := record.entry.estimate(y))
        or estimate.high == math.inf
    ):
        return Heights(value)
    return Heights(*estimate) if value else Heights(bound=estimate.high)


def are_all_undetected(rows: Sequence[Mapping[str, Any]]) -> bool:
    """Whether the decoder declared none of these rows' failures, of enough for that to tell."""
    undetected = sum(row["undetected"] for row in rows)
    return undetected >= _TELLING_FAILURES and not any(row["detected"] for row in rows)


def why_unknown(records: Iterable[Record], y: str) -> str:
    """Why these rows have no number in column `y`."""

    def reason(record: Record) -> str:
        row = record.row
        if not row["words"]:
            return "interrupted before the first batch"
        if cost := COST_COLUMNS.get(y):
            alike = (name for name, other in COST_COLUMNS.items() if other.source == cost.source)
            has_source = any(row[name] is not None for name in alike)
            return (
                f"{y} needs {cost.needs if has_source else cost.source}"
                if row[y] is None
                else "it is 0"
            )
        if row["failure_rate"] is None:
            return record.entry.counts.doubt() or ""
        if y in PARTS:
            return "it is negligible" if row[y] == 0 else f"{y} is only for LDPC under `rare`"
        if y == "rber" and not record.entry.label_bits:
            return "rber is only for codes that store Gray labels, on levels or shared ranks"
        return "none seen" if row.get(y) == 0 else f"{y} is not known there"

    return "; ".join(dict.fromkeys(map(reason, records)))
