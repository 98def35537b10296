"""JSON Schemas of values as a file gives them, which is before `1 year` or `1e4` is a number."""

import re
from collections.abc import Iterable
from typing import Any

from pydantic import WithJsonSchema
from pydantic.json_schema import GenerateJsonSchema

from flashsim.base.units import NUMBER

Schema = dict[str, Any]

# A limit that follows a validator keeps its name from pydantic.
_LIMITS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
_LEFT_OUT = ("title", "required", "default")


def either(*choices: Schema) -> Schema:
    return {"anyOf": list(choices)}


def reference(name: str) -> Schema:
    return {"allOf": [{"$ref": f"#/definitions/{name}"}]}  # A bare $ref hides its description.


def number_as_text(unit: str = "", otherwise: str = "") -> Schema:
    """Both arguments are patterns."""
    return {"type": "string", "pattern": rf"^\s*({NUMBER}\s*{unit}{otherwise})\s*$"}


def needs_unit(unit: str, but_for_zero: bool = True) -> WithJsonSchema:
    text = number_as_text(unit, "|0" * but_for_zero)
    return WithJsonSchema(either(text, {"const": 0}) if but_for_zero else text)


def spelt(names: Iterable[str]) -> Schema:
    """In any letter case, with - or _. A schema's patterns have no flags."""

    def pattern(sign: str) -> str:
        if sign.isalpha():
            return f"[{sign.lower()}{sign.upper()}]"
        return "[-_]" if sign == "-" else re.escape(sign)

    choices = "|".join("".join(map(pattern, name)) for name in names)
    return {"type": "string", "pattern": f"^({choices})$"}


def one_of(names: Iterable[str], *others: Schema) -> Schema:
    """The list is for completion."""
    listed = list(names)
    return either({"enum": listed}, spelt(listed), *others) if listed else either(*others)


class AsWritten(GenerateJsonSchema):
    """Draft 7, with each model in its place. No key is required, as a sweep may give it."""

    def generate_inner(self, schema: Any) -> Schema:
        own: Any = {key: value for key, value in schema.items() if key != "ref"}
        found = super().generate_inner(own)
        if "prefixItems" in found:
            found["items"] = found.pop("prefixItems")
        return {_LIMITS.get(k, k): v for k, v in found.items() if k not in _LEFT_OUT}

    def generate(self, schema: Any, mode: Any = "validation") -> Schema:
        """Without pydantic's search for each `$ref`, which the whole file's schema defines."""
        return self.generate_inner(schema)

    def int_schema(self, schema: Any) -> Schema:
        return either(super().int_schema(schema), number_as_text())

    def float_schema(self, schema: Any) -> Schema:
        """YAML readers differ on whether `1e4` is a number."""
        return either(super().float_schema(schema), number_as_text("([EeMm]?[Vv])?"))

    def str_schema(self, schema: Any) -> Schema:
        return {"type": ["string", "number", "boolean"]}

    def literal_schema(self, schema: Any) -> Schema:
        return one_of(map(str, schema["expected"]), {"enum": schema["expected"]})

    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> Schema:
        return {}  # It is left to flashsim itself.
