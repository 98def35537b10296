"""A class's parameters, as a model that checks them."""

import functools
import inspect
import sys
import typing
from collections.abc import Callable
from typing import Any

from pydantic import ConfigDict, create_model

from flashsim.base.parameters import Parameters
from flashsim.channels.reading.reader import AnyReader
from flashsim.decoders import Decoder

if sys.version_info >= (3, 14):
    from annotationlib import Format


def signature_of(function: Callable[..., Any]) -> inspect.Signature:
    """From Python 3.14 an annotation may name what does not exist, so it is not evaluated."""
    if sys.version_info >= (3, 14):
        return inspect.signature(function, annotation_format=Format.STRING)
    return inspect.signature(function)


def schema_of(kind: type[Any]) -> type[Parameters]:
    """A mechanism is its own model. A code's and a decoder's are read from the constructor."""
    return kind if issubclass(kind, Parameters) else _from_constructor(kind, kind.__init__)  # type: ignore[arg-type]


@functools.lru_cache(maxsize=256)
def _from_constructor(kind: type[Any], constructor: Any) -> type[Parameters]:
    try:
        hints = typing.get_type_hints(constructor, include_extras=True)
    except NameError:
        hints = {}
    fields: dict[str, Any] = {}
    config = ConfigDict(extra="forbid", arbitrary_types_allowed=True, protected_namespaces=())
    arguments = list(signature_of(kind).parameters.items())
    for name, given in arguments[
        issubclass(kind, Decoder | AnyReader) :
    ]:  # Their first is the code.
        if given.kind is given.VAR_KEYWORD:
            config["extra"] = "allow"
        elif given.kind is not given.VAR_POSITIONAL:
            fields[name] = (
                hints.get(name, Any),
                ... if given.default is given.empty else given.default,
            )
    base: type[Parameters] = type("Base", (Parameters,), {"model_config": config})
    return create_model(kind.__name__, __base__=base, **fields)
