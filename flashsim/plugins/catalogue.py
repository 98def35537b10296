"""Codes, decoders and mechanisms: from an entry in a file to a blueprint."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from flashsim.base.cautions import under
from flashsim.base.errors import InputError, Key, ParameterError, brief, dotted
from flashsim.base.nested import leaves, with_value
from flashsim.base.parameters import (
    MAX_CELLS,
    FromClass,
    FromEntry,
    FromFile,
    OptIn,
    Parameters,
    canonical,
    is_marked,
)
from flashsim.channels.reading.path import IDEAL, ReadPath
from flashsim.channels.reading.reader import Reader
from flashsim.channels.reading.readers import READERS
from flashsim.channels.reading.stages import MAX_STAGES, path_of
from flashsim.codes import CODES, Code
from flashsim.codes.sectors.parameters import ALL_PAGES, ONE_PAGE
from flashsim.codes.ulam.components import FAMILIES, HammingComponent
from flashsim.decoders import DECODERS, Decoder
from flashsim.device.mechanism import Mechanism
from flashsim.plugins.building import checked_code, first_build
from flashsim.plugins.checks.tracebacks import plugin_tracebacks
from flashsim.plugins.identity.blueprint import Blueprint, CoderBlueprints, as_written
from flashsim.plugins.identity.identifier import Identifier
from flashsim.plugins.loading.finding import NamedClass, find_class
from flashsim.plugins.loading.signatures import schema_of, signature_of

_ROLES: dict[str, tuple[type, Mapping[str, type]]] = {
    "code": (Code, CODES),
    "decoder": (Decoder, DECODERS),
    "reader": (Reader, READERS),
    "mechanism": (Mechanism, {}),
    "component": (HammingComponent, {"auto": HammingComponent} | FAMILIES),
}


def _at(key: Key, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call `function`, and name `key` if it refuses or warns."""
    with under(*key):
        try:
            return function(*arguments)
        except ParameterError:
            raise
        except InputError as error:
            raise ParameterError((), str(error)) from None


def _frozen(value: Any) -> object:
    """A key that is equal only for the same plain data and the very same other objects."""
    if isinstance(value, dict):
        return "mapping", *((key, _frozen(item)) for key, item in value.items())
    if isinstance(value, list):
        return "list", *map(_frozen, value)
    return repr(value) if type(value) in (str, int, float, bool, type(None)) else id(value)


class Catalogue:
    """Resolves the entries of one experiment. Each distinct entry is checked and built once."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._identifier = Identifier(folder)
        self._resolved: dict[object, tuple[Any, Any]] = {}
        self._read = functools.cache(lambda marker, name: marker.read(folder / name))

    def _once(self, resolve: Callable[..., Any], *arguments: Any) -> Any:
        key = resolve.__name__, *map(_frozen, arguments)
        if key not in self._resolved:
            # The arguments are kept, so that no other object can take one's id.
            self._resolved[key] = resolve(*arguments), arguments
        return self._resolved[key][0]

    def _find(self, role: str, given: object, key: Key) -> NamedClass:
        found: NamedClass = _at(key, self._once, self._find_anew, role, given)
        return found

    def _find_anew(self, role: str, given: object) -> NamedClass:
        return find_class(given, role, *_ROLES[role], self._identifier.run_file)

    def class_of(self, role: str, entry: object) -> NamedClass:
        return self._find(role, _type_of(entry), ("type",))

    def part_class(self, role: str, entry: object, code: Code | type[Code]) -> NamedClass:
        """A decoder's or a reader's entry may be just its type. None means the code's default."""
        given, key = (_type_of(entry), ("type",)) if isinstance(entry, dict) else (entry, ())
        default = code.default_decoder if role == "decoder" else "ideal"
        return self._find(role, default if given is None else given, key)

    def mechanism(self, entry: dict[str, Any]) -> Blueprint:
        blueprint: Blueprint = self._once(self._mechanism, entry)
        return blueprint

    def code(self, entry: dict[str, Any]) -> tuple[Blueprint, Code]:
        resolved: tuple[Blueprint, Code] = self._once(self._code, entry)
        return resolved

    def one_code(self, entry: dict[str, Any]) -> tuple[Blueprint, Code]:
        """Where a mix of pages will not do."""
        blueprint, code = self.code(entry)
        if blueprint.pages:
            raise ParameterError(("page",), ONE_PAGE)
        return blueprint, code

    def decoder(self, entry: object, code: Code) -> Blueprint:
        blueprint: Blueprint = self._once(self._decoder, entry, code)
        return blueprint

    def reader(self, entry: object, code: Code) -> tuple[tuple[Blueprint, ...], ReadPath]:
        """A blueprint for each stage. `ideal` has none, as it is part of no hash."""
        resolved: tuple[tuple[Blueprint, ...], ReadPath] = self._once(self._reader, entry, code)
        return resolved

    def _mechanism(self, entry: dict[str, Any]) -> Blueprint:
        return self._identifier.with_reads(
            self._blueprint(self.class_of("mechanism", entry), entry)
        )

    def _code(self, entry: dict[str, Any]) -> tuple[Blueprint, Code]:
        named = self.class_of("code", entry)
        if not named.is_plugin and canonical(entry.get("page")) == ALL_PAGES:
            return self._all_pages(entry)
        blueprint = self._blueprint(named, entry)
        if isinstance(n := blueprint.shown.get("n"), int | float) and n > MAX_CELLS:
            raise ParameterError(("n",), f"must be at most {MAX_CELLS:,} (the limit)")
        return self._built(blueprint, checked_code)

    def _all_pages(self, entry: dict[str, Any]) -> tuple[Blueprint, Code]:
        first, code = self.code(entry | {"page": 0})
        pages = range(code.modulation.cells.label_bits)
        return dataclasses.replace(
            first,
            identity=f"{first.identity} {ALL_PAGES}",
            shown=first.shown | {"page": ALL_PAGES},
            written=first.written | {"page": ALL_PAGES},
            pages=tuple(self.code(entry | {"page": page})[0] for page in pages),
        ), code

    def _decoder(self, entry: object, code: Code) -> Blueprint:
        named = self.part_class("decoder", entry, code)
        given = dict(entry) if isinstance(entry, dict) else {}
        assumes = (
            _assumptions(given.pop("assumes"))
            if "assumes" in given and takes_assumptions(named)
            else {}
        )
        blueprint = self._blueprint(named, given)
        if assumes:
            shown = {
                "assumes": ", ".join(f"{dotted(key)}={value}" for key, value in leaves(assumes))
            }
            blueprint = dataclasses.replace(
                blueprint,
                assumes=assumes,
                shown=blueprint.shown | shown,
                written=blueprint.written | {"assumes": as_written(assumes)},
            )
        _require_fit(named, code, DECODERS)
        if not named.is_plugin and blueprint.settings == "{}":
            # Stored hashes have such a decoder's name alone.
            blueprint = dataclasses.replace(blueprint, identity=named.name)
        return self._built(blueprint, lambda blueprint: first_build(blueprint, code))[0]

    def _reader(self, entry: object, code: Code) -> tuple[tuple[Blueprint, ...], ReadPath]:
        if not isinstance(entry, list):
            stages = [self._stage(entry, code)]
        elif 0 < len(entry) <= MAX_STAGES:
            stages = [_at((place,), self._stage, own, code) for place, own in enumerate(entry)]
        else:
            raise ParameterError(
                (), f"a list takes from 1 to {MAX_STAGES} stages, got {len(entry)}"
            )
        blueprints, readers = zip(*stages, strict=True)
        is_ideal = [own.name for own in blueprints] == ["ideal"]
        return ((), IDEAL) if is_ideal else (blueprints, path_of(readers))

    def _stage(self, entry: object, code: Code) -> tuple[Blueprint, Reader | ReadPath]:
        named = self.part_class("reader", entry, code)
        if list(signature_of(named.kind).parameters)[:1] != ["code"]:
            raise ParameterError((), f"{named.kind.__name__}.__init__ must take `code` first")
        _require_fit(named, code, READERS)
        blueprint = self._blueprint(named, entry if isinstance(entry, dict) else {})
        blueprint, reader = self._built(blueprint, lambda blueprint: first_build(blueprint, code))
        if (start := getattr(reader, "start", "fixed")) not in ("fixed", "best", "tracked"):
            cause = (
                f"{blueprint.short_name}.start must be fixed, best or tracked, not {brief(start)}"
            )
            raise ParameterError((), cause)
        return blueprint, reader

    def _built(
        self, blueprint: Blueprint, build: Callable[[Blueprint], Any]
    ) -> tuple[Blueprint, Any]:
        if not blueprint.is_plugin:
            return blueprint, build(blueprint)
        with self._identifier.noting_reads():
            built = build(blueprint)
        return self._identifier.with_reads(blueprint), built

    def _blueprint(self, named: NamedClass, entry: dict[str, Any]) -> Blueprint:
        schema, given = schema_of(named.kind), {k: v for k, v in entry.items() if k != "type"}
        given = {key: self._argument(named, schema, key, value) for key, value in given.items()}
        nested = {key: value for key, value in given.items() if isinstance(value, CoderBlueprints)}
        given |= {key: [part.identity for part in parts] for key, parts in nested.items()}
        classes = {key: value for key, value in given.items() if isinstance(value, NamedClass)}
        watch = self._identifier.noting_reads() if named.is_plugin else contextlib.nullcontext()
        with plugin_tracebacks(), watch:
            checked = schema.parse(given | {key: found.kind for key, found in classes.items()})
            if isinstance(checked, Mechanism):
                values = chosen = checked.model_dump()
                # Which fields were given makes no difference to what runs.
                arguments = checked.__getstate__() | {"__pydantic_fields_set__": set(values)}
            else:
                values = arguments = dict(checked)
                chosen = {k: v for k, v in values.items() if not _is_default(schema, k, v)}
        is_plugin = named.is_plugin or bool(classes)
        blueprint = self._identifier.blueprint(
            named, arguments, self._identifier.settings(chosen), is_plugin
        )
        names: dict[str, object] = {key: found.name for key, found in classes.items()}
        names |= {key: parts.written for key, parts in nested.items()}
        unused = {k for k, f in schema.model_fields.items() if is_marked(f, OptIn)} - given.keys()
        shown = as_written({k: v for k, v in (values | names).items() if k not in unused})
        written = (
            _unvalidated(schema, shown) | as_written(given | names) if named.is_plugin else shown
        )
        family = [blueprint, *(part for parts in nested.values() for part in parts)]
        return dataclasses.replace(
            blueprint,
            shown=shown,
            written={"type": named.name} | written,
            nested=nested,
            is_plugin=any(part.is_plugin for part in family),
            named_files=tuple(file for part in family for file in part.named_files),
        )

    def _nested(self, entry: Any) -> CoderBlueprints:
        self.class_of("code", entry)
        blueprint, code = self.one_code({k: v for k, v in entry.items() if k != "decoder"})
        with under("decoder"):
            return CoderBlueprints(blueprint, self.decoder(entry.get("decoder"), code))

    def _argument(self, named: NamedClass, schema: type[Parameters], key: str, value: Any) -> Any:
        """A parameter as it is checked, with the file, class or code that it names looked up."""
        if named.is_plugin and isinstance(value, str):
            value = str(_at((key,), self._identifier.located, value))
        for marker in schema.model_fields[key].metadata if key in schema.model_fields else ():
            if isinstance(marker, FromEntry):
                return _at((key,), self._nested, value)
            if isinstance(marker, FromFile) and value is not None:
                if marker.or_list and not isinstance(value, str | Path):
                    return value
                return _at((key,), self._read, marker, str(value))
            if isinstance(marker, FromClass):
                found = self._find(marker.role, "auto" if value is None else value, (key,))
                return found if found.is_plugin else found.name
        return value


def _require_fit(named: NamedClass, code: Code, built_in: Mapping[str, Any]) -> None:
    with plugin_tracebacks():
        objection = named.kind.objection(code)
    if objection:
        fitting = ", ".join(name for name, kind in built_in.items() if not kind.objection(code))
        name = named.name.rpartition(":")[2]
        raise ParameterError((), f"{name} does not fit this code: {objection}. These do: {fitting}")


def takes_assumptions(decoder: NamedClass) -> bool:
    """`assumes` is for any decoder that may use the cell law, unless it has such a parameter."""
    may_use_law = decoder.is_plugin or decoder.kind.needs_law
    return may_use_law and "assumes" not in schema_of(decoder.kind).model_fields


def _assumptions(given: object) -> dict[str, Any]:
    assumes: dict[str, Any] = {}
    for key, value in leaves(given or {}):
        if len(key) < 2 or key[0] not in ("channel", "workload"):
            cause = (
                "expected keys of the channel or the workload, as in {workload.retention: 1 day}"
            )
            raise ParameterError(("assumes", *key[:1]), cause)
        assumes = _at(("assumes",), with_value, assumes, key, value)
    return assumes


def _is_default(schema: type[Parameters], key: str, value: object) -> bool:
    """Defaults are left out of the settings, so that a new parameter changes no stored hash."""
    field = schema.model_fields.get(key)
    return field is not None and not field.is_required() and (value == field.default) is True


def _unvalidated(schema: type[Parameters], shown: dict[str, Any]) -> dict[str, Any]:
    """The values that read back as they are. A plug-in's validator might change one again."""
    validators = schema.__pydantic_decorators__
    if validators.field_validators or len(validators.model_validators) > 1:
        return {}
    simple = (bool, int, float, str)
    fields = schema.model_fields.items()
    return {
        field.alias or name: shown[name]
        for name, field in fields
        if field.annotation in (*simple, Any) and isinstance(field.default, simple)
        if name in shown and not field.metadata
    }


def _type_of(entry: object) -> object:
    if not isinstance(entry, dict):
        raise ParameterError(
            (), f"expected an entry such as {{type: ..., n: 24}}, got {brief(entry)}"
        )
    if "type" not in entry:
        raise ParameterError(("type",), f"is required; this entry has only {brief(list(entry))}")
    return entry["type"]
