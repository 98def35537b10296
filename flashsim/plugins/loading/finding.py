"""Finding the class that a name stands for."""

import importlib
import importlib.metadata
import inspect
import sys
import types
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from flashsim.base.errors import InputError, brief, unknown
from flashsim.base.parameters import canonical
from flashsim.plugins.checks.mistakes import check_methods
from flashsim.plugins.checks.tracebacks import plugin_tracebacks

_KNOWN_AS = {"bch": "mlc", "tlc": "mlc", "qlc": "mlc", "slc": "mlc", "reed-solomon": "concatenated"}


class NamedClass(NamedTuple):
    """A class, and the name by which a file can give it."""

    name: str
    kind: type[Any]

    @property
    def is_plugin(self) -> bool:
        return ":" in self.name


def _checked(kind: object, base: type, name: str) -> type:
    if kind is None:
        raise InputError(f"{brief(name)} names nothing: there is no such class")
    if not (isinstance(kind, type) and issubclass(kind, base)):
        raise InputError(f"{brief(name)} is not a subclass of flashsim.{base.__name__}")
    if inspect.isabstract(kind):
        missing = ", ".join(sorted(kind.__abstractmethods__))  # type: ignore[attr-defined]
        raise InputError(f"{brief(name)} must define: {missing}")
    check_methods(kind, base)
    return kind


def entry_points(what: str) -> dict[str, str]:
    found = importlib.metadata.entry_points(group=f"flashsim.{what}s")
    return {str(canonical(point.name)): point.value for point in found}


def find_class(
    given: object,
    what: str,
    base: type,
    built_in: Mapping[str, type],
    run_file: Callable[[Path], types.ModuleType],
) -> NamedClass:
    """Resolve a built-in name, an entry point, `file.py:Class`, `package.module:Class` or a class.

    Nothing that is named is called here. Importing a plug-in does run its file.
    """
    if isinstance(given, type):
        importable = getattr(sys.modules.get(given.__module__), given.__name__, None) is given
        home = given.__module__ if importable else "__main__"
        return NamedClass(f"{home}:{given.__name__}", _checked(given, base, given.__qualname__))
    if not isinstance(given, str):
        raise InputError(f"expected the name of a {what}, got {brief(given)}")
    if ":" not in given:
        name = str(canonical(given))
        if name in built_in:
            return NamedClass(name, built_in[name])
        installed = entry_points(what)
        if name not in installed and (meant := _KNOWN_AS.get(name)) in built_in:
            raise InputError(f"unknown {what} {brief(given)}; did you mean '{meant}'?")
        if name not in installed:
            raise InputError(unknown(what, given, [*built_in, *installed]))
        given = installed[name]
    place, _, name = (part.strip() for part in given.rpartition(":"))
    with plugin_tracebacks():
        in_file = place.endswith(".py")
        module = run_file(Path(place)) if in_file else _import(place)
        kind = _checked(getattr(module, name, None), base, given)
    return NamedClass(f"{module.__file__ if in_file else place}:{name}", kind)


def _import(name: str) -> types.ModuleType:
    parts = name.split(".")
    if not all(part.isidentifier() for part in parts) or "__main__" in parts:
        raise InputError(
            f"{brief(name)} is neither a .py file nor a module that can hold a plug-in"
        )
    if parts[0] in sys.stdlib_module_names:
        raise InputError(f"{brief(name)} is part of Python itself, and holds no flashsim subclass")
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if not f"{name}.".startswith(f"{error.name}."):
            raise
        raise InputError(
            f"no module {brief(name)} is installed; name a file as file.py:Class"
        ) from None
