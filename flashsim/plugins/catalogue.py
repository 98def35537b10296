"""Codes, decoders and mechanisms: from an entry in a file to an object."""

import functools
import hashlib
import inspect
import json
import operator
import os
import pickle
import traceback
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, create_model

from flashsim.base.errors import InputError, ParameterError, PluginError, brief
from flashsim.base.nested import plain
from flashsim.base.parameters import MAX_CELLS, FromFile, Parameters
from flashsim.base.text import TextFile, read_bytes
from flashsim.codes import CODES, Code
from flashsim.codes.base import CompiledCode
from flashsim.codes.ulam.components import FAMILIES, HammingComponent
from flashsim.codes.ulam.interleaved import Interleaved
from flashsim.codes.ulam.recursive import Recursive
from flashsim.decoders import DECODERS, Decoder
from flashsim.device.mechanism import Mechanism
from flashsim.plugins.finding import NamedClass, blaming_plugins, find_class

_MAX_DATA_BYTES = 10**9


@dataclass(frozen=True)
class Blueprint:
    """A class and its checked parameters."""

    source: NamedClass
    parameters: dict[str, Any]
    settings: str = ""
    """The parameters as text. Defaults are left out, so that new ones change nothing."""

    @property
    def identity(self) -> str:
        """Equal for parts that behave alike."""
        return f"{self.source.identity} {self.settings}"

    def build(self) -> Any:
        given = {
            k: v.load() if isinstance(v, NamedClass) else v for k, v in self.parameters.items()
        }
        return self.source.load()(**given)

    def written(self) -> dict[str, Any]:
        """The entry for a resolved experiment file."""
        return {"type": self.source.name} | {k: _written(v) for k, v in self.parameters.items()}


def _written(value: object) -> object:
    if isinstance(value, NamedClass):
        return value.name
    return (
        str(value.path)
        if isinstance(value, TextFile)
        else json.loads(json.dumps(value, default=str))
    )


def _identity(value: object) -> str:
    if isinstance(value, NamedClass):
        return value.identity
    content = value.text.encode() if isinstance(value, TextFile) else pickle.dumps(value)
    return hashlib.sha256(content).hexdigest()


def _schema_of(kind: type[Any]) -> type[Parameters]:
    """A class's parameters. For a code they are read from its constructor's signature."""
    if issubclass(kind, Parameters):
        return kind
    try:
        hints = typing.get_type_hints(kind.__init__, include_extras=True)
    except NameError:
        hints = {}
    fields: dict[str, Any] = {}
    config = ConfigDict(extra="forbid", arbitrary_types_allowed=True, protected_namespaces=())
    for name, given in inspect.signature(kind).parameters.items():
        if given.kind is given.VAR_KEYWORD:
            config["extra"] = "allow"
        elif given.kind is not given.VAR_POSITIONAL:
            fields[name] = (
                hints.get(name, Any),
                ... if given.default is given.empty else given.default,
            )
    base: type[Parameters] = type("Base", (Parameters,), {"model_config": config})
    return create_model(kind.__name__, __base__=base, **fields)


schema_of: Callable[[type], type[Parameters]] = functools.cache(_schema_of)


def _at(key: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call `function`, and blame `key` if it refuses."""
    try:
        return function(*arguments)
    except ParameterError:
        raise
    except InputError as error:
        raise ParameterError((key,), str(error)) from None


class Catalogue:
    """Resolves the entries of one experiment, and builds each distinct code once."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._sources: dict[tuple[str, str], NamedClass] = {}
        self._codes: dict[str, Code] = {}
        self._hash_file = functools.cache(
            lambda path: hashlib.sha256(read_bytes(path, _MAX_DATA_BYTES)).hexdigest()
        )
        self._read = functools.cache(lambda marker, name: marker.read(folder / name))

    def _find(
        self, key: str, given: object, what: str, base: type, known: Mapping[str, type]
    ) -> NamedClass:
        if (what, repr(given)) not in self._sources:
            found = _at(key, find_class, given, what, base, known, self._folder)
            self._sources[what, repr(given)] = found
        return self._sources[what, repr(given)]

    def _part(
        self, source: NamedClass, parameters: dict[str, Any], defaults: Mapping[str, Any]
    ) -> Blueprint:
        """A parameter that names a file becomes its full path, and counts as its contents."""
        chosen = {k: v for k, v in parameters.items() if k not in defaults or v != defaults[k]}
        for key, value in parameters.items():
            if (
                isinstance(value, str | Path)
                and "." in str(value)
                and os.path.isfile(path := self._folder / value)
            ):
                parameters[key], chosen[key] = type(value)(path), self._hash_file(path)
        return Blueprint(source, parameters, json.dumps(chosen, sort_keys=True, default=_identity))

    def code_class(self, entry: object) -> NamedClass:
        return self._find("type", _type_of(entry), "code", Code, CODES)

    def mechanism_class(self, entry: object) -> NamedClass:
        return self._find("type", _type_of(entry), "mechanism", Mechanism, {})

    def mechanism(self, entry: dict[str, Any]) -> Blueprint:
        source = self.mechanism_class(entry)
        with blaming_plugins():
            checked = source.load().parse({k: v for k, v in entry.items() if k != "type"})
        return self._part(source, checked.model_dump(), {})

    def code(self, entry: dict[str, Any]) -> tuple[Blueprint, Code]:
        source = self.code_class(entry)
        kind, given = source.load(), {k: v for k, v in entry.items() if k != "type"}
        schema = schema_of(kind)
        for key, field in schema.model_fields.items():
            for marker in field.metadata:
                if isinstance(marker, FromFile) and key in given:
                    given[key] = _at(key, self._read, marker, str(given[key]))
        component = given.pop("component", None) if kind in (Interleaved, Recursive) else None
        parameters = dict(schema.parse(given))
        if component is not None:
            families = {"auto": HammingComponent} | FAMILIES
            found = self._find("component", component, "component", HammingComponent, families)
            parameters["component"] = found.name if found.name in families else found
        if isinstance(parameters.get("n"), int | float) and parameters["n"] > MAX_CELLS:
            raise ParameterError(("n",), f"must be at most {MAX_CELLS:,} (the limit)")
        defaults = {k: f.default for k, f in schema.model_fields.items() if not f.is_required()}
        part = self._part(source, parameters, defaults)
        if part.identity not in self._codes:
            self._codes[part.identity] = _checked_code(part)
        return part, self._codes[part.identity]

    def decoder(self, given: object, code: Code) -> NamedClass:
        source = self._find("decoder", given, "decoder", Decoder, DECODERS)
        with blaming_plugins():
            objection = source.load().objection(code)
        if objection:
            fitting = ", ".join(name for name, kind in DECODERS.items() if not kind.objection(code))
            cause = f"{source.short_name} does not fit this code: {objection}. These do: {fitting}"
            raise ParameterError(("decoder",), cause)
        return source


def _type_of(entry: object) -> object:
    if not isinstance(entry, dict):
        raise ParameterError(
            (), f"expected an entry such as {{type: ..., n: 24}}, got {brief(entry)}"
        )
    if "type" not in entry:
        raise ParameterError(("type",), f"is required; this entry has only {brief(list(entry))}")
    return entry["type"]


def _checked_code(part: Blueprint) -> Code:
    name = part.source.short_name
    with blaming_plugins():
        try:
            code: Code = part.build()
        except ParameterError:
            raise
        except ValueError as error:
            # Raising ValueError is how a constructor refuses its parameters. Any other is a bug.
            place = traceback.extract_tb(error.__traceback__)[-1]
            if not (place.line or "raise").startswith("raise"):
                raise
            raise ParameterError(
                (), f"{name}: {error} ({place.filename}:{place.lineno})"
            ) from error
    try:
        code.n, code.size = operator.index(code.n), operator.index(code.size)
    except (AttributeError, TypeError):
        raise PluginError(f"{name}.__init__ must set `n` and `size` to whole numbers") from None
    if not 1 <= code.n <= MAX_CELLS:
        raise ParameterError((), f"{name} has n = {code.n}, and the limit is 1 to {MAX_CELLS:,}")
    if code.size < 2:
        advice = _nearest_working(part) if isinstance(code, CompiledCode) else ""
        given = ", ".join(f"{k} = {part.parameters[k]}" for k in "nt" if k in part.parameters)
        raise ParameterError(("n",), f"{name} with {given} has no room for two codewords{advice}")
    return code


def _nearest_working(part: Blueprint) -> str:
    """The shortest n, and the largest t, at which a built-in code has two words."""

    def works(**changed: int) -> bool:
        try:
            return bool(Blueprint(part.source, part.parameters | changed).build().size >= 2)
        except ParameterError:
            return False

    def boundary(key: str, failing: int, working: int) -> str:
        while abs(working - failing) > 1:
            middle = (working + failing) // 2
            failing, working = (failing, middle) if works(**{key: middle}) else (middle, working)
        return f"{key} = {working}"

    n, t, found = part.parameters["n"], part.parameters.get("t", 0), []
    longer = (min(n << doublings, MAX_CELLS) for doublings in range(1, 15))
    if enough := next((length for length in longer if works(n=length)), 0):
        found.append(boundary("n", n, enough))
    if t > 1 and works(t=1):
        found.append(boundary("t", t, 1))
    return f"; the nearest that works: {' or '.join(found)}" if found else ", at any n"


def make_code(type: str | type[Code], **parameters: Any) -> Code:
    """Build a code by the name, and with the parameters, that an experiment file would give.

    >>> code = make_code("single-translocation", n=12)
    >>> code.size, code.decode(code.encode(1234))
    (1728, 1234)
    """
    return Catalogue(Path.cwd()).code({"type": type, **plain(parameters)})[1]
