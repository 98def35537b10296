"""The top level of an experiment file."""

import re
from pathlib import PureWindowsPath
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator
from pydantic.fields import FieldInfo

from flashsim.base.errors import Key, ParameterError, brief, unknown
from flashsim.base.parameters import (
    Count,
    Duration,
    Name,
    Number,
    Parameters,
    Whole,
    canonical,
    parameter,
)
from flashsim.channels import CHANNELS, Channel
from flashsim.plugins.loading.signatures import schema_of


def _text(value: object) -> object:
    text = str(value) if isinstance(value, int | float) else value
    if isinstance(text, str):
        if not text.strip() or len(text) > 200:
            raise ValueError("must have from 1 to 200 characters")
        if re.search("[\x00-\x1f\x7f-\x9f\ud800-\udfff]", text):
            raise ValueError(f"must not hold control characters, got {brief(text)}")
    return text


def _folder_name(name: str) -> str:
    leaves = re.search(r"[/\\]", name) or not name.strip(". ") or PureWindowsPath(name).drive
    if leaves or len(name.encode()) > 200:
        raise ValueError(f"{brief(name)} must be a plain folder name; use --out to write elsewhere")
    return name


Text = Annotated[str, BeforeValidator(_text)]
Section = Annotated[dict[str, Any], BeforeValidator(lambda given: {} if given is None else given)]


class StopRule(Parameters):
    """A point stops at the first rule that is met. With no `stop` at all, `failures` is 100."""

    failures: Whole | None = parameter(
        None, "failed words; under `estimator: rare`, effective failures", ge=1
    )
    precision: Number | None = parameter(None, "the interval's relative half-width", gt=0, le=1)
    floor: Number | None = parameter(
        None, "a failure rate; the point ends once its whole interval is below it", gt=0, lt=1
    )
    time: Duration | None = parameter(None, "computing time, summed over the workers", gt=0)
    words: Whole = parameter(10**7, "always in force, and never exceeded", ge=1, le=10**15)


class Outline(Parameters):
    """The keys at the top of an experiment file."""

    name: Annotated[Text, AfterValidator(_folder_name)] = parameter(
        "experiment", "the folder under results/; by default the file's stem"
    )
    seed: Count = parameter(0, "the same seed gives the same counts")
    codes: list[Any] = parameter(..., "the codes to compare", min_length=1, max_length=1000)
    channel: Section = parameter({}, "the device, or the abstract channel")
    workload: Section = parameter({}, "what the page goes through")
    sweep: Section = parameter({}, "dotted keys with lists or ranges; several keys make a grid")
    stop: Section = parameter({}, "when a point is finished")
    estimator: Annotated[Literal["plain", "rare", "auto"], Name] = parameter(
        "plain", "plain, rare for importance sampling, or auto to choose at each point"
    )


class Presentation(Parameters):
    """The keys that every entry under `codes` takes, beside `type` and the code's parameters."""

    decoder: Any = parameter(
        "bounded",
        "a decoder's name, a plug-in, or a mapping of its `type` and parameters; ldpc: min-sum",
    )
    reader: Any = parameter(
        "ideal",
        "a reader's name, a plug-in, or a mapping of its `type` and parameters; or a list of these",
    )
    label: Text | None = parameter(None, "the name in tables and figures")


def presented(kind: type) -> dict[str, FieldInfo]:
    """The keys of `Presentation` for a code of this class. A plug-in may have its own `reader`."""
    own = {"reader"} & schema_of(kind).model_fields.keys()
    return {key: field for key, field in Presentation.model_fields.items() if key not in own}


def require_known(name: object, choices: list[str], key: Key) -> None:
    if name not in choices:
        raise ParameterError(key, unknown("key", name, choices))


def channel_class(given: dict[str, Any]) -> type[Channel]:
    name = canonical(given.get("type", "flash"))
    if not isinstance(name, str) or name not in CHANNELS:
        raise ParameterError(("type",), unknown("channel", name, CHANNELS))
    return CHANNELS[name]
