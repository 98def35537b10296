"""Validated parameters: the base model, the field types, and plain-language errors."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    TypeAdapter,
    ValidationError,
    WrapValidator,
    model_validator,
)
from pydantic.fields import FieldInfo

from flashsim.base import units
from flashsim.base.as_written import Schema, needs_unit, reference
from flashsim.base.errors import ParameterError, brief, unknown
from flashsim.base.text import TextFile

MAX_CELLS = 131_072
MAX_LISTED_WORDS = 200_000


@dataclass(frozen=True)
class Unit:
    """Marks a field with the unit that its value is held in."""

    symbol: str


@dataclass(frozen=True)
class FromFile:
    """Marks a parameter that is given as a file's name, and arrives as `read(path)`."""

    read: Callable[[Path], TextFile]
    or_list: bool = False  # Whether a list, or another value, may stand in the file's place.

    def __get_pydantic_json_schema__(self, *_: object) -> Schema:
        return {
            "type": ["string", "array", "object", "null"]
            if self.or_list
            else ["string", "number", "null"]
        }


@dataclass(frozen=True)
class FromClass:
    """Marks a parameter that names a built-in or a plug-in. A plug-in arrives as its class."""

    role: str

    def __get_pydantic_json_schema__(self, *_: object) -> Schema:
        return reference(self.role)


@dataclass(frozen=True)
class FromEntry:
    """Marks a parameter that is a code's entry, with its own `decoder`. Both arrive built."""

    def __get_pydantic_json_schema__(self, *_: object) -> Schema:
        return reference("code")


@dataclass(frozen=True)
class OptIn:
    """Marks a parameter that a code gained after its release, and that other codes already had.

    A key for all codes, such as `codes.t`, passes over an entry that leaves it out, as it did then.
    """


def is_marked(field: FieldInfo | None, marker: type) -> bool:
    return field is not None and any(isinstance(item, marker) for item in field.metadata)


def canonical(name: object) -> object:
    """A name in lower case with hyphens, so that `Single_Translocation` finds its code."""
    return name.strip().lower().replace("_", "-") if isinstance(name, str) else name


# The upper limits are far above any real device, and keep every law's result finite.
Number = Annotated[float, BeforeValidator(units.number)]
Amount = Annotated[float, Field(ge=0, le=1e15), BeforeValidator(units.number)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(units.number)]
Exponent = Annotated[float, Field(ge=0, le=10), BeforeValidator(units.number)]
Spread = Exponent
Whole = Annotated[int, BeforeValidator(units.whole_number)]
Count = Annotated[int, Field(ge=0, le=10**18), BeforeValidator(units.whole_number)]
Voltage = Annotated[float, Field(ge=-1e6, le=1e6), BeforeValidator(units.volts), Unit("V")]
Width = Annotated[float, Field(ge=0, le=1e6), BeforeValidator(units.volts), Unit("V")]


def _with_unit(symbol: str, least: float, most: float) -> tuple[object, ...]:
    """The marks of a number that is read and written with its unit."""
    written = PlainSerializer(lambda value: f"{value!r}".removesuffix(".0") + f" {symbol}")
    read = BeforeValidator(units.READERS[symbol])
    return Field(ge=least, le=most), read, written, Unit(symbol)


Duration = Annotated[float, *_with_unit("h", 0, 1e15), needs_unit("[A-Za-z]+")]
Latency = Annotated[float, *_with_unit("us", 0, 1e9), needs_unit("[^0-9]+")]
Temperature = Annotated[float, *_with_unit("C", -270, 1000), needs_unit("[^0-9]+", False)]
Energy = Annotated[float, *_with_unit("eV", 0, 5)]
Name = BeforeValidator(canonical)


def _one_or_each(kind: Any) -> WrapValidator:
    """Checks only the form that was given, so that a message names no other."""
    adapter = functools.cache(lambda many: TypeAdapter(tuple[kind, ...] if many else kind))
    return WrapValidator(
        lambda given, _: adapter(isinstance(given, list | tuple)).validate_python(given)
    )


# One number, or one for each level.
Widths = Annotated[Width | tuple[Width, ...], _one_or_each(Width)]
Voltages = Annotated[Voltage | tuple[Voltage, ...], _one_or_each(Voltage)]
Amounts = Annotated[Amount | tuple[Amount, ...], _one_or_each(Amount)]


def parameter(default: Any, description: str, **limits: Any) -> Any:
    """A field with a default and the line that `flashsim list` shows for it."""
    return Field(default, description=description, **limits)


class Parameters(BaseModel):
    """An immutable set of parameters that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and cls.model_config["extra"] == "forbid":
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in known:
                    raise ParameterError((key,), unknown("key", key, known))
        return given

    @classmethod
    def parse(cls, given: object) -> Self:
        """Validate `given`, or raise one ParameterError for the first thing wrong with it."""
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            raise _explain(error.errors()[0]) from None


def section_of(field: FieldInfo | None) -> type[Parameters] | None:
    """The class of a parameter that has keys of its own, even if it may be left out."""
    kinds = (field.annotation, *get_args(field.annotation)) if field else ()
    return next((k for k in kinds if isinstance(k, type) and issubclass(k, Parameters)), None)


_LIMITS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def _explain(problem: Mapping[str, Any]) -> ParameterError:
    key, context, given = problem["loc"], problem.get("ctx", {}), brief(problem["input"])
    cause = context.get("error")
    if isinstance(cause, ParameterError):
        return cause.under(*key)
    if cause is not None:
        return ParameterError(key, str(cause))
    for limit, words in _LIMITS.items():
        if limit in context:
            bound = f"{context[limit]:,}".removesuffix(".0")
            negative = "cannot be negative: it " if limit == "ge" and bound == "0" else ""
            beyond = " (the limit)" if limit == "le" and context[limit] > 10 else ""
            return ParameterError(key, f"{negative}must be {words} {bound}{beyond}, got {given}")
    if problem["type"] == "missing":
        return ParameterError(key, "is required")
    if problem["type"] in ("model_type", "dict_type"):
        return ParameterError(key, f"expected keys with values, got {given}")
    if problem["type"] in ("tuple_type", "list_type"):
        return ParameterError(key, f"expected a list, got {given}")
    message = problem["msg"].replace("Input should be", "must be").replace("Tuple", "the list")
    return ParameterError(key, f"{message}, got {given}")
