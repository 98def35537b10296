"""The swept keys: their values, their units, and the columns that hold them."""

import itertools
import json
import re
import typing
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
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
SKIP_IMPOSSIBLE = "skip_impossible"
"""The one key under `sweep` that is a switch."""

_SECTIONS = ("codes", "channel", "mechanisms", "workload", "stop")
_NOT_SWEPT = ("name", "estimator", "type", "label", *_SECTIONS)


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
    """One swept key, with its values."""

    key: str
    targets: list[Key]  # The places that it sets.
    entries: list[Any]  # As a file would give them.
    unit: str
    whole: bool
    log: bool | None  # None if the file did not say.
    default: object
    group: str = ""  # If it moves together with other keys: all of them, as the file gives them.

    @property
    def place(self) -> Key:
        """Where the file gives it."""
        return "sweep", self.group or self.key

    @property
    def column(self) -> str:
        return self.key + {"h": "_hours", "C": "_celsius", "us": "_us"}.get(self.unit, "")

    def value(self, entry: object) -> float | str:
        """An entry as the results show it."""
        try:
            number = units.READERS[self.unit](entry)
        except ValueError:
            if isinstance(entry, str):
                return entry if ":" in entry or "." in entry else str(canonical(entry))
            is_part = re.search(r"\.(decoder|reader(\.\d+)?)$", self.key)
            if is_part and isinstance(entry, list) and entry:
                return ", then ".join(str(self.value(stage)) for stage in entry)
            if is_part and isinstance(entry, dict) and "type" in entry:
                settings = (f"{key}={value}" for key, value in entry.items() if key != "type")
                return " ".join([str(self.value(entry["type"])), *settings])
            return json.dumps(entry, default=str)
        return units.whole_number(entry) if self.whole and number.is_integer() else number

    def entry(self, value: float) -> object:
        """The inverse of `value`, for numbers."""
        tidied = round(value) if self.whole else units.tidy(value)
        if self.unit in ("h", "C", "us"):
            return f"{tidied!r}".removesuffix(".0") + f" {self.unit}"
        return int(tidied) if float(tidied).is_integer() and abs(tidied) < 1e15 else tidied


def keys_in(text: str) -> list[str]:
    """
    >>> keys_in("codes.n, codes.t")
    ['codes.n', 'codes.t']
    """
    return [key.strip() for key in text.split(",")]


def dimensions(sweeps: Sequence[Sweep]) -> list[list[int]]:
    """The sides of the grid: the places in `sweeps` of the keys that move together."""
    groups = itertools.groupby(range(len(sweeps)), lambda axis: sweeps[axis].place)
    return [list(axes) for _, axes in groups]


def skips_impossible(data: dict[str, Any]) -> bool:
    given = Outline.parse(data).sweep.get(SKIP_IMPOSSIBLE, False)
    if not isinstance(given, bool):
        cause = f"expected true or false, got {brief(given)}"
        raise ParameterError(("sweep", SKIP_IMPOSSIBLE), cause)
    return given


def read_sweeps(data: dict[str, Any], keys: DottedKeys) -> list[Sweep]:
    sweeps = []
    for text, given in Outline.parse(data).sweep.items():
        if "," in text:
            sweeps += _read_group(text, given, data, keys)
        elif text != SKIP_IMPOSSIBLE:
            sweeps.append(_read_sweep(text, given, data, keys))
    for first, second in itertools.combinations(sweeps, 2):
        if any(overlap(a, b) for a in first.targets for b in second.targets):
            raise ParameterError(second.place, f"sets the same key as {first.key}")
    return sweeps


def _read_group(text: str, given: object, data: dict[str, Any], keys: DottedKeys) -> list[Sweep]:
    names = keys_in(text)
    expected = f"[{', '.join(name.rpartition('.')[2] for name in names)}]"
    if not isinstance(given, list) or not given:
        cause = f"expected a list such as [{expected}, ...], got {brief(given)}"
        raise ParameterError(("sweep", text), cause)
    for index, entry in enumerate(given):
        if not isinstance(entry, list) or len(entry) != len(names):
            cause = f"expected a value for each key, as in {expected}, got {brief(entry)}"
            raise ParameterError(("sweep", text, index), cause)
    sweeps = []
    for name, entries in zip(names, zip(*given, strict=True), strict=True):
        try:
            sweeps.append(replace(_read_sweep(name, list(entries), data, keys), group=text))
        except ParameterError as error:
            if error.key[:1] != ("sweep",):
                raise
            raise ParameterError(("sweep", text), f"{name}: {error.cause}") from None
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
            ends.append(units.READERS[unit](end))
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
