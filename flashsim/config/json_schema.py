"""The experiment file's JSON Schema, put together from the models and the registries."""

from collections.abc import Iterable, Iterator, Mapping

from flashsim.base.as_written import AsWritten, Schema, either, one_of, reference, spelt
from flashsim.base.parameters import Parameters
from flashsim.channels import CHANNELS, FlashChannel, Workload
from flashsim.channels.reading.readers import READERS
from flashsim.codes import CODES
from flashsim.codes.ulam.components import FAMILIES
from flashsim.config.describe import sections_of, summary_of
from flashsim.config.presets import PRESETS
from flashsim.config.schema import Outline, Presentation, StopRule
from flashsim.config.sweeps import SKIP_IMPOSSIBLE, Range
from flashsim.decoders import DECODERS
from flashsim.plugins.loading.finding import entry_points
from flashsim.plugins.loading.signatures import schema_of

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
        "codes": {"type": "array", "minItems": 1, "items": reference("code")},
        "channel": _channel(),
        "workload": either(_model(Workload), _NULL),
        "stop": either(_model(StopRule), _NULL),
        "sweep": _sweep(),
    }
    for name, field in Outline.model_fields.items():
        top["properties"][name]["description"] = field.description
    shown = _model(Presentation)["properties"]
    for role in ("decoder", "reader"):
        shown[role] |= reference(role)
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A flashsim experiment",
        **top,
        "required": ["codes"],
        "definitions": {
            "code": _entry("code", CODES, shown),
            "decoder": either(_class_name("decoder", DECODERS), _entry("decoder", DECODERS, {})),
            "stage": either(_class_name("reader", READERS), _entry("reader", READERS, {})),
            "reader": either(
                reference("stage"), {"type": "array", "minItems": 1, "items": reference("stage")}
            ),
            "component": either(_class_name("component", ["auto", *FAMILIES]), _NULL),
            "range": _model(Range) | {"required": ["from", "to", "points"]},
        },
    }


def _class_name(role: str, built_in: Iterable[str]) -> Schema:
    return one_of([*built_in, *entry_points(role)], _PLUGIN)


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
            {"if": {"properties": {"type": spelt([name])}, "required": ["type"]}, "then": own}
        )
    properties = {"type": _class_name(role, kinds), **common}
    entry = {"type": "object", "required": ["type"], "properties": properties}
    return entry | ({"allOf": cases} if cases else {})


def _model(kind: type[Parameters]) -> Schema:
    return kind.model_json_schema(schema_generator=AsWritten)


def _preset() -> Schema:
    return one_of(PRESETS, {"type": "string", "pattern": r"\.[Yy][Aa]?[Mm][Ll]$"}, _NULL)


def _channel_keys(kind: type[Parameters]) -> Schema:
    own = _model(kind)
    keys = own["properties"]
    for name, section in sections_of(kind).items():
        summary = {"description": summary_of(section)}
        keys[name] = either(keys[name], one_of(["off"]), {"const": False}) | summary
    keys["type"] = one_of(CHANNELS)
    if kind is FlashChannel:
        keys["preset"] = _preset() | {"description": "fills in the values that are not given"}
        keys["mechanisms"] = {"type": "array", "items": _entry("mechanism", {}, {})}
    return own


def _channel() -> Schema:
    cases = [
        {
            "if": {
                "type": "object",
                "properties": {"type": spelt([name])},
                "required": [] if kind is FlashChannel else ["type"],
            },
            "then": _channel_keys(kind),
        }
        for name, kind in CHANNELS.items()
    ]
    return {"type": ["object", "null"], "properties": {"type": one_of(CHANNELS)}, "allOf": cases}


def _dotted(model: Schema, prefix: str) -> Iterator[tuple[str, Schema]]:
    for name, given in model.get("properties", {}).items():
        own = next((way for way in given.get("anyOf", ()) if "properties" in way), given)
        # A whole mechanism may be swept, and be `off`.
        yield f"{prefix}.{name}", {} if "properties" in own else own
        yield from _dotted(own, f"{prefix}.{name}")


def _sweep() -> Schema:
    def values(item: Schema) -> Schema:
        described = {key: item[key] for key in ("description",) if key in item}
        return (
            either({"type": "array", "minItems": 1, "items": item}, reference("range")) | described
        )

    sections: list[tuple[str, type[Parameters]]] = [
        *(("channel", k) for k in CHANNELS.values()),
        ("workload", Workload),
        ("stop", StopRule),
    ]
    keys = {key: item for prefix, kind in sections for key, item in _dotted(_model(kind), prefix)}
    # One name may mean different things to different codes, so only its presence is known.
    keys |= {
        f"codes.{name}": {} for kind in CODES.values() for name in schema_of(kind).model_fields
    }
    keys |= {
        "seed": _model(Outline)["properties"]["seed"],
        "channel.preset": _preset(),
        "codes.decoder": reference("decoder"),
        "codes.reader": reference("reader"),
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
