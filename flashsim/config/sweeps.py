"""One swept key: its values, their unit, and the column that holds them."""

import itertools
import json
import typing
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from pydantic.fields import FieldInfo

from flashsim.base import units
from flashsim.base.cautions import under
from flashsim.base.errors import Key, ParameterError, brief
from flashsim.base.nested import parse_key
from flashsim.base.parameters import Name, Parameters, Unit, Whole, canonical, parameter
from flashsim.config.keys import DottedKeys, overlap
from flashsim.config.schema import Outline

MAX_POINTS = 10_000
_SECTIONS = ("codes", "channel", "mechanisms", "workload", "stop")
_NOT_SWEPT = ("name", "estimator", "type", "label", *_SECTIONS)

_READERS: dict[str, Callable[[object], float]] = {
    "h": units.hours,
    "C": units.celsius,
    "V": units.volts,
    "eV": units.electronvolts,
    "": units.number,
}


class Range(Parameters):
    """Evenly spaced values, ends included. Whole-number keys are rounded, and repeats dropped."""

    start: Any = Field(alias="from", description="the first value")
    to: Any = Field(description="the last value")
    points: Whole = parameter(..., "how many values", ge=2, le=MAX_POINTS)
    scale: Annotated[Literal["linear", "log"], Name] = parameter("linear", "linear or log")


def _markers(annotation: object) -> Iterator[object]:
    yield annotation
    for argument in typing.get_args(annotation):
        yield from _markers(argument)


def unit_of(field: FieldInfo) -> str:
    markers = [*field.metadata, *_markers(field.annotation)]
    return next((marker.symbol for marker in markers if isinstance(marker, Unit)), "")


@dataclass(frozen=True)
class Sweep:
    key: str
    targets: list[Key]  # The places that it sets.
    entries: list[Any]  # As a file would give them.
    unit: str
    whole: bool
    log: bool | None  # None if the file did not say.
    default: object

    @property
    def column(self) -> str:
        return self.key + {"h": "_hours", "C": "_celsius"}.get(self.unit, "")

    def value(self, entry: object) -> float | str:
        """An entry as the results show it."""
        try:
            number = _READERS[self.unit](entry)
        except ValueError:
            if isinstance(entry, str):
                return entry if ":" in entry or "." in entry else str(canonical(entry))
            if self.key.endswith(".decoder") and isinstance(entry, dict) and "type" in entry:
                settings = (f"{key}={value}" for key, value in entry.items() if key != "type")
                return " ".join([str(self.value(entry["type"])), *settings])
            return json.dumps(entry, default=str)
        return units.whole_number(entry) if self.whole and number.is_integer() else number

    def entry(self, value: float) -> object:
        """The inverse of `value`, for numbers."""
        tidied = round(value) if self.whole else units.tidy(value)
        if self.unit in ("h", "C"):
            return f"{tidied!r}".removesuffix(".0") + f" {self.unit}"
        return int(tidied) if float(tidied).is_integer() and abs(tidied) < 1e15 else tidied


def read_sweeps(data: dict[str, Any], keys: DottedKeys) -> list[Sweep]:
    sweeps = [_read_sweep(*item, data, keys) for item in Outline.parse(data).sweep.items()]
    for first, second in itertools.combinations(sweeps, 2):
        if any(overlap(a, b) for a in first.targets for b in second.targets):
            raise ParameterError(("sweep", second.key), f"sets the same key as {first.key}")
    return sweeps


def _read_sweep(text: str, given: object, data: dict[str, Any], keys: DottedKeys) -> Sweep:
    key = parse_key(text)
    try:
        whole_entry = len(key) == 2 and key[0] == "codes" and isinstance(key[1], int)
        if key[-1] in _NOT_SWEPT or whole_entry:
            raise ParameterError(key, "cannot be swept; name a parameter, as in workload.retention")
        field = keys.field(data, key)
    except ParameterError as error:
        raise (
            error if error.key != key else ParameterError(("sweep", text), error.cause)
        ) from None
    with under("sweep", text):
        return _with_entries(text, keys.targets(data, key), given, field)


def _with_entries(key: str, targets: list[Key], given: object, field: FieldInfo | None) -> Sweep:
    """`field` describes the key, unless it is a plug-in's undeclared parameter."""
    unit = unit_of(field) if field else ""
    whole = field is not None and int in _markers(field.annotation)
    default = field.default if field else None
    if isinstance(given, list) and given:
        return Sweep(key, targets, given, unit, whole, None, default)
    if not isinstance(given, dict):
        cause = f"expected a list of values or {{from: A, to: B, points: N}}, got {brief(given)}"
        raise ParameterError((), cause)
    span = Range.parse(given)
    ends = []
    for name, end in (("from", span.start), ("to", span.to)):
        try:
            ends.append(_READERS[unit](end))
        except ValueError as error:
            raise ParameterError((name,), str(error)) from None
        if span.scale == "log" and ends[-1] <= 0:
            raise ParameterError(
                (name,), "a log range cannot include 0; start above it, or use a list"
            )
    if ends[0] == ends[1]:
        raise ParameterError(("to",), "must differ from `from`")
    sweep = Sweep(key, targets, [], unit, whole, span.scale == "log", default)
    spaced = np.geomspace if sweep.log else np.linspace
    sweep.entries.extend(
        dict.fromkeys(map(sweep.entry, spaced(ends[0], ends[1], span.points).tolist()))
    )
    return sweep
