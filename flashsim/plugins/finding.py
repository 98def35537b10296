"""Finding the class that a name stands for, in a form that can travel to a worker."""

import ast
import builtins
import contextlib
import functools
import hashlib
import importlib
import importlib.metadata
import inspect
import linecache
import sys
import traceback
import types
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from importlib.util import decode_source
from pathlib import Path
from typing import Any

import cloudpickle

from flashsim.base.errors import InputError, PluginError, brief, unknown
from flashsim.base.parameters import canonical
from flashsim.base.text import read_bytes

_MAX_SOURCE_BYTES = 20_000_000
_NOT_PLUGINS = {"flashsim", "llvmlite", "numba", "numpy", "pydantic", "scipy", "simpy"}
_NOT_PLUGINS |= sys.stdlib_module_names


@dataclass(frozen=True)
class NamedClass:
    """A class, by the name that a file gives it. `identity` changes whenever its code does."""

    name: str
    identity: str
    kind: type[Any] | None = field(default=None, compare=False)

    @property
    def short_name(self) -> str:
        return self.name.rpartition(":")[2]

    def load(self) -> type[Any]:
        assert self.kind is not None
        return self.kind


@dataclass(frozen=True)
class _InFile(NamedClass):
    """Carries the file's bytes, and those of the files beside it that it imports."""

    files: tuple[tuple[Path, bytes], ...] = ()

    def load(self) -> Any:
        return getattr(_load_files(self.files), self.short_name, None)


@dataclass(frozen=True)
class _Installed(NamedClass):
    def load(self) -> Any:
        module, _, name = self.name.partition(":")
        kind = getattr(importlib.import_module(module), name)
        if _installed(module, name, kind).identity != self.identity:
            raise PluginError(f"{self.name} differs between this worker and the main process")
        return kind


def _digest(*contents: bytes) -> str:
    return hashlib.sha256(repr(contents).encode()).hexdigest()[:24]


@contextlib.contextmanager
def blaming_plugins() -> Iterator[None]:
    """Report a plug-in's exception with a traceback that starts in the plug-in."""
    try:
        yield
    except PluginError:
        raise
    except (Exception, SystemExit) as caught:
        error: BaseException = caught
        while type(error.__cause__) is type(error) and error.__cause__.args == error.args:
            error = error.__cause__  # SimPy raises copies of what a process raised.
        frame = error.__traceback__
        while frame and frame.tb_frame.f_globals.get("__name__", "").split(".")[0] in _NOT_PLUGINS:
            frame = frame.tb_next
        if frame is None and not isinstance(error, SyntaxError):
            raise
        report = "".join(traceback.format_exception(type(error), error, frame)).rstrip()
        raise PluginError(f"a plug-in raised an exception:\n{report}") from error


@functools.cache
def _load_files(files: tuple[tuple[Path, bytes], ...]) -> types.ModuleType:
    """Run the first file. Its imports of the others are served from memory, so a worker needs no
    shared disk, and a changed file is never mistaken for an earlier import of the same name.
    """
    by_name = {path.stem: (path, content) for path, content in files}
    prefix = f"flashsim_plugin_{_digest(*(content for _, content in files))}"
    modules: dict[str, types.ModuleType] = {}

    def load(name: str) -> types.ModuleType:
        if name not in modules:
            path, content = by_name[name]
            module = modules[name] = types.ModuleType(f"{prefix}_{name}")
            sys.modules[module.__name__] = module
            vars(module).update(
                __file__=str(path), __builtins__=vars(builtins) | {"__import__": find}
            )
            compiled = compile(content, str(path), "exec", dont_inherit=True)
            lines = decode_source(content).splitlines(keepends=True)
            linecache.cache[str(path)] = (len(content), None, lines, str(path))
            exec(compiled, vars(module))
        return modules[name]

    def find(name: str, *args: Any, **kwargs: Any) -> types.ModuleType:
        return load(name) if name in by_name else __import__(name, *args, **kwargs)

    return load(files[0][0].stem)


def _with_siblings(path: Path) -> tuple[tuple[Path, bytes], ...]:
    files = [(path, read_bytes(path, _MAX_SOURCE_BYTES))]
    for current, content in files:
        for node in ast.walk(ast.parse(content, str(current))):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            for name in [node.module] if isinstance(node, ast.ImportFrom) else names:
                sibling = path.with_name(f"{name}.py")
                package = path.with_name(str(name).partition(".")[0] or "_")
                if package.name != "flashsim" and (package / "__init__.py").is_file():
                    raise InputError(
                        f"{current.name} imports the package {package.name} beside it, whose "
                        f"changes would go unnoticed. Move the class into it, and name it as "
                        f"{package.name}.module:Class"
                    )
                if name != "flashsim" and sibling.is_file() and sibling not in dict(files):
                    files.append((sibling, read_bytes(sibling, _MAX_SOURCE_BYTES)))
    return tuple(files)


_first_seen: dict[type, str] = {}


def _installed(module: str, name: str, kind: type) -> NamedClass:
    """The identity covers every source file of the top-level package that defines the class."""
    top = sys.modules[kind.__module__.partition(".")[0]]
    folders = [Path(folder) for folder in getattr(top, "__path__", [])]
    paths = sorted(p for folder in folders for p in folder.rglob("*.py")) or [
        Path(inspect.getfile(top))
    ]
    digest = _digest(*(path.read_bytes() for path in paths))
    if _first_seen.setdefault(kind, digest) != digest:
        raise InputError(f"{module} has changed since it was imported; restart Python or reload it")
    return _Installed(f"{module}:{name}", f"{digest}:{name}")


def _checked(kind: object, base: type, name: str) -> type:
    if kind is None:
        raise InputError(f"{brief(name)} names nothing: there is no such class")
    if not (isinstance(kind, type) and issubclass(kind, base)):
        raise InputError(f"{brief(name)} is not a subclass of flashsim.{base.__name__}")
    if inspect.isabstract(kind):
        missing = ", ".join(sorted(kind.__abstractmethods__))  # type: ignore[attr-defined]
        raise InputError(f"{brief(name)} must define: {missing}")
    return kind


def entry_points(what: str) -> dict[str, str]:
    found = importlib.metadata.entry_points(group=f"flashsim.{what}s")
    return {str(canonical(point.name)): point.value for point in found}


def find_class(
    given: object, what: str, base: type, built_in: Mapping[str, type], folder: Path
) -> NamedClass:
    """Resolve a built-in name, an entry point, `file.py:Class`, `package.module:Class` or a class.

    Nothing that is named is called here. Importing a plug-in does run its file.
    """
    if isinstance(given, type):
        kind = _checked(given, base, given.__qualname__)
        if (
            kind.__module__ != "__main__"
            and "." not in kind.__qualname__
            and not kind.__module__.startswith("flashsim_plugin_")
        ):
            return _installed(kind.__module__, kind.__name__, kind)
        return NamedClass(f"__main__:{kind.__name__}", _digest(cloudpickle.dumps(kind)), kind)
    if not isinstance(given, str):
        raise InputError(f"expected the name of a {what}, got {brief(given)}")
    if ":" not in given:
        name = str(canonical(given))
        if name in built_in:
            return NamedClass(name, name, built_in[name])
        installed = entry_points(what)
        if name not in installed:
            raise InputError(unknown(what, given, [*built_in, *installed]))
        given = installed[name]
    place, _, name = (part.strip() for part in given.rpartition(":"))
    with blaming_plugins():
        if place.endswith(".py"):
            files = _with_siblings(folder / place)
            digest = _digest(*(content for _, content in files))
            source = _InFile(f"{files[0][0]}:{name}", f"{digest}:{name}", files=files)
            _checked(source.load(), base, given)
            return source
        return _installed(place, name, _checked(getattr(_import(place), name, None), base, given))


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
