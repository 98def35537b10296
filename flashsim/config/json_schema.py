"""The experiment file's JSON Schema, read from the models and the registries.

Pydantic's own schema describes values after parsing, so it would refuse `1 year` or `1e4`.
"""

import re
import types
import typing
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic.fields import FieldInfo

from flashsim.base.parameters import FromClass, FromEntry, FromFile, Name, Parameters, Unit
from flashsim.base.units import NUMBER
from flashsim.channels import CHANNELS, FlashChannel, Workload
from flashsim.channels.reading.readers import READERS
from flashsim.channels.workload import TemperatureStep
from flashsim.codes import CODES
from flashsim.codes.ulam.components import FAMILIES
from flashsim.config.describe import summary_of
from flashsim.config.presets import PRESETS
from flashsim.config.schema import Outline, Presentation, StopRule
from flashsim.config.sweeps import SKIP_IMPOSSIBLE, Range
from flashsim.decoders import DECODERS
from flashsim.plugins.loading.finding import entry_points
from flashsim.plugins.loading.signatures import schema_of

Schema = dict[str, Any]

_LIMITS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
_PLUGIN = {"type": "string", "pattern": ":", "description": "file.py:Class or module:Class"}
_NULL = {"type": "null"}
_ASSUMES = {
    "type": ["object", "null"],
    "description": "where the conditions of the decoder's cell law differ from the true ones",
    "propertyNames": {"pattern": r"^(channel|workload)(\.|$)"},
}


def experiment_schema() -> Schema:
    top = _model(Outline)
    top["properties"] |= {
        "codes": {"type": "array", "minItems": 1, "items": _reference("code")},
        "channel": _channel(),
        "workload": _either(_model(Workload), _NULL),
        "stop": _either(_model(StopRule), _NULL),
        "sweep": _sweep(),
    }
    for name, field in Outline.model_fields.items():
        top["properties"][name]["description"] = field.description
    shown = _model(Presentation)["properties"]
    for role in ("decoder", "reader"):
        shown[role] |= _reference(role)
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A flashsim experiment",
        **top,
        "required": ["codes"],
        "definitions": {
            "code": _entry("code", CODES, shown),
            "decoder": _either(_class_name("decoder", DECODERS), _entry("decoder", DECODERS, {})),
            "reader": _either(_class_name("reader", READERS), _entry("reader", READERS, {})),
            "range": _model(Range) | {"required": ["from", "to", "points"]},
        },
    }


def _reference(name: str) -> Schema:
    return {"allOf": [{"$ref": f"#/definitions/{name}"}]}  # A bare $ref hides its description.


def _either(*choices: Schema) -> Schema:
    return {"anyOf": list(choices)}


def _spelt(names: Iterable[str]) -> Schema:
    """In any letter case, with - or _. A schema's patterns have no flags."""

    def pattern(sign: str) -> str:
        if sign.isalpha():
            return f"[{sign.lower()}{sign.upper()}]"
        return "[-_]" if sign == "-" else re.escape(sign)

    choices = "|".join("".join(map(pattern, name)) for name in names)
    return {"type": "string", "pattern": f"^({choices})$"}


def _names(names: Iterable[str], *others: Schema) -> Schema:
    """The list is for completion."""
    listed = list(names)
    return _either({"enum": listed}, _spelt(listed), *others) if listed else _either(*others)


def _class_name(role: str, built_in: Iterable[str]) -> Schema:
    return _names([*built_in, *entry_points(role)], _PLUGIN)


def _entry(role: str, kinds: Mapping[str, type], common: Schema) -> Schema:
    """A plug-in may have any keys. No key but `type` is required, as a sweep may give it."""
    cases = []
    for name, kind in kinds.items():
        own = _model(schema_of(kind))
        own["properties"] |= dict.fromkeys(common, True) | {
            "type": {"description": summary_of(kind)}
        }
        if getattr(kind, "needs_law", False):
            own["properties"]["assumes"] = _ASSUMES
        cases.append(
            {"if": {"properties": {"type": _spelt([name])}, "required": ["type"]}, "then": own}
        )
    properties = {"type": _class_name(role, kinds), **common}
    entry = {"type": "object", "required": ["type"], "properties": properties}
    return entry | ({"allOf": cases} if cases else {})


def _model(kind: type[Parameters]) -> Schema:
    return {
        "type": "object",
        "properties": {
            field.alias or name: _field(field) for name, field in kind.model_fields.items()
        },
        "additionalProperties": kind.model_config.get("extra") == "allow",
    }


def _field(field: FieldInfo) -> Schema:
    described = {"description": field.description} if field.description else {}
    return _value(field.annotation, field.metadata) | described


def _value(kind: Any, marks: list[Any]) -> Schema:
    """A type that is not known here accepts anything, and is left to flashsim itself."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin is Annotated:
        inner = (
            m for a in arguments[1:] for m in (a.metadata if isinstance(a, FieldInfo) else [a])
        )
        return _value(arguments[0], [*inner, *marks])
    if (named := _named(marks)) is not None:
        return named
    if origin in (typing.Union, types.UnionType):
        return _either(*(_NULL if a is type(None) else _value(a, marks) for a in arguments))
    if origin is Literal:
        if Name in marks:
            return _names(arguments)
        return {"enum": list(dict.fromkeys([*arguments, *map(str, arguments)]))}
    if origin in (tuple, list):
        if origin is tuple and arguments[-1] is not ...:
            items = [_value(argument, []) for argument in arguments]
            return {"type": "array", "items": items, "minItems": len(items), "maxItems": len(items)}
        listed = {"type": "array", "items": _value(arguments[0], [])}
        is_schedule = arguments[0] is TemperatureStep
        return (
            _either(_field(TemperatureStep.model_fields["at"]), listed) if is_schedule else listed
        )
    if isinstance(kind, type) and issubclass(kind, Parameters):
        return _model(kind)
    if kind in (int, float):
        return _number(kind, marks)
    return {bool: {"type": "boolean"}, str: {"type": ["string", "number", "boolean"]}}.get(kind, {})  # type: ignore[return-value]


def _named(marks: list[Any]) -> Schema | None:
    """A parameter that names a file, a class or another code."""
    for mark in marks:
        if isinstance(mark, FromFile):
            return {"type": ["string", "array"] if mark.or_list else ["string", "number", "null"]}
        if isinstance(mark, FromClass):
            return _either(_class_name(mark.role, ["auto", *FAMILIES]), _NULL)
        if isinstance(mark, FromEntry):
            return _reference("code")
    return None


def _number(kind: type, marks: list[Any]) -> Schema:
    """YAML readers differ on whether `1e4` is a number, so it may come as text."""
    unit = next((mark.symbol for mark in marks if isinstance(mark, Unit)), "")
    limits = {
        name: getattr(mark, key)
        for mark in marks
        for key, name in _LIMITS.items()
        if getattr(mark, key, None) is not None
    }
    suffix = {"": "", "h": "[A-Za-z]+", "C": "[^0-9]+", "us": "[^0-9]+"}.get(unit, "[A-Za-z]*")
    zero = "|0" * (unit in ("h", "us"))
    text = {"type": "string", "pattern": rf"^\s*({NUMBER}\s*{suffix}{zero})\s*$"}
    if unit in ("h", "C", "us"):  # These need their unit.
        return _either(text, {"const": 0}) if zero else text
    return _either({"type": "integer" if kind is int else "number", **limits}, text)


def _preset() -> Schema:
    return _names(PRESETS, {"type": "string", "pattern": r"\.[Yy][Aa]?[Mm][Ll]$"}, _NULL)


def _channel_keys(kind: type[Parameters]) -> Schema:
    own = _model(kind)
    keys = own["properties"]
    for name, field in kind.model_fields.items():
        if isinstance(field.default, Parameters):
            summary = {"description": summary_of(type(field.default))}
            keys[name] = _either(keys[name], _names(["off"]), {"const": False}) | summary
    keys["type"] = _names(CHANNELS)
    if kind is FlashChannel:
        keys["preset"] = _preset() | {"description": "fills in the values that are not given"}
        keys["mechanisms"] = {"type": "array", "items": _entry("mechanism", {}, {})}
    return own


def _channel() -> Schema:
    cases = [
        {
            "if": {
                "type": "object",
                "properties": {"type": _spelt([name])},
                "required": [] if kind is FlashChannel else ["type"],
            },
            "then": _channel_keys(kind),
        }
        for name, kind in CHANNELS.items()
    ]
    return {"type": ["object", "null"], "properties": {"type": _names(CHANNELS)}, "allOf": cases}


def _dotted(kind: type[Parameters], prefix: str) -> Iterator[tuple[str, Schema]]:
    for name, field in kind.model_fields.items():
        yield f"{prefix}.{name}", _field(field)
        if isinstance(field.default, Parameters):
            yield from _dotted(type(field.default), f"{prefix}.{name}")


def _sweep() -> Schema:
    def values(item: Schema) -> Schema:
        described = {key: item[key] for key in ("description",) if key in item}
        return (
            _either({"type": "array", "minItems": 1, "items": item}, _reference("range"))
            | described
        )

    sections: list[tuple[str, type[Parameters]]] = [
        *(("channel", k) for k in CHANNELS.values()),
        ("workload", Workload),
        ("stop", StopRule),
    ]
    keys = {key: item for prefix, kind in sections for key, item in _dotted(kind, prefix)}
    for name, field in FlashChannel.model_fields.items():
        if isinstance(field.default, Parameters):  # A whole mechanism may be swept, and be `off`.
            keys[f"channel.{name}"] = {}
    # One name may mean different things to different codes, so only its presence is known.
    keys |= {
        f"codes.{name}": {} for kind in CODES.values() for name in schema_of(kind).model_fields
    }
    keys |= {
        "seed": _field(Outline.model_fields["seed"]),
        "channel.preset": _preset(),
        "codes.decoder": _reference("decoder"),
        "codes.reader": _reference("reader"),
    }
    switch = {"type": "boolean", "description": "leave out points at which a code does not exist"}
    return {
        "type": ["object", "null"],
        "properties": {key: values(item) for key, item in keys.items()} | {SKIP_IMPOSSIBLE: switch},
        "patternProperties": {
            ",": {"type": "array", "items": {"type": "array", "minItems": 2}},
            # A plug-in's keys, and places in lists.
            r"^(codes\.[^,]+|(channel|workload)\.[^,]*\.[0-9]+(\.[^,]+)?)$": values({}),
        },
        "additionalProperties": False,
    }
