"""The schema in words, for `flashsim list` and the reference page."""

import inspect
import json
from typing import Any, NamedTuple

from flashsim.base.parameters import Parameters
from flashsim.config.sweeps import unit_of
from flashsim.plugins.loading.signatures import schema_of


class Description(NamedTuple):
    """One parameter, as `flashsim list` and the reference page show it."""

    key: str
    default: str
    meaning: str


def summary_of(kind: type) -> str:
    """The first paragraph of a class's docstring, on one line."""
    return " ".join((inspect.getdoc(kind) or "").split("\n\n")[0].split())


def parameters_of(kind: type[Any]) -> list[Description]:
    """A class's own parameters, without its sections."""
    described = []
    for name, field in schema_of(kind).model_fields.items():
        if isinstance(field.default, Parameters):
            continue
        default, unit = field.default, unit_of(field)
        if field.is_required():
            shown = "required"
        elif default in (None, (), {}):
            shown = "none"
        elif unit in ("h", "C", "eV", "us"):
            shown = schema_of(kind).model_construct().model_dump(include={name})[name]
        else:
            shown = (
                f"{default:,.15g}".replace(",", "_")
                if type(default) in (int, float)
                else json.dumps(default).strip('"')
            )
        suffix = {"V": ", in volts", "h": "; a duration"}.get(unit, "")
        described.append(
            Description(field.alias or name, shown, (field.description or "") + suffix)
        )
    return described


def signature_of(kind: type[Any]) -> str:
    described = parameters_of(kind)
    return ", ".join(
        p.key if p.default == "required" else f"{p.key} [{p.default}]" for p in described
    )


def sections_of(kind: type[Parameters]) -> dict[str, type[Parameters]]:
    defaults = {name: field.default for name, field in kind.model_fields.items()}
    return {name: type(value) for name, value in defaults.items() if isinstance(value, Parameters)}
