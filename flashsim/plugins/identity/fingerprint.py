"""A hash of what a plug-in would do, from its objects as they are in this process.

It follows a class to its methods, a function to its bytecode, its closure and the globals that it
reads, and any other value to its contents. File names and line numbers are left out, so the same
code has the same hash in a new process or in another cell of a notebook.
"""

import collections
import contextlib
import copyreg
import dis
import functools
import hashlib
import importlib.util
import sys
import threading
import types
import typing
import weakref
from collections.abc import Iterable, Iterator, Mapping, MutableMapping, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher
from pydantic import BaseModel

from flashsim.plugins.libraries import FOUNDATIONS, UntraceableError, is_library, library_stamp
from flashsim.plugins.loading.bundle import Bundle

LOCKS = {type(make()): make for make in (threading.Lock, threading.RLock)}
CACHED_FUNCTION = type(functools.cache(len))

_SCALARS = (type(None), bool, int, float, complex, str, bytes, type(Ellipsis))
_GLOBAL_LOADS = {"LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"}
_DYNAMIC_IMPORTS = {"__import__", "import_module", "spec_from_file_location", "run_path"}
_DYNAMIC_LOOKUPS = {"eval", "exec", "globals"}
_BOOKKEEPING = {
    *("__annotations__", "__builtins__", "__cached__", "__class_vars__", "__dict__", "__doc__"),
    *("__file__", "__firstlineno__", "__loader__", "__module__", "__path__", "__signature__"),
    *("__slotnames__", "__spec__", "__warningregistry__", "__weakref__", "_abc_impl"),
    # Python 3.13 lists what methods assign to, and 3.14 keeps annotations as functions.
    *("__static_attributes__", "__annotate__", "__annotate_func__", "__annotations_cache__"),
    *("__classdictcell__", "__conditional_annotations__"),
}

# A plug-in that names a public function is stored under the module that first held that function.
_FIRST_HOMES = {
    "flashsim.pieces.code": "flashsim.plugins.catalogue",
    "flashsim.plugins.checks.contract": "flashsim.plugins.contract",
}

_compiled_as: weakref.WeakKeyDictionary[Any, str] = weakref.WeakKeyDictionary()


class Fingerprint:
    """`package` is the plug-in's own top-level package, and `aliases` stand in for files' paths."""

    def __init__(self, package: str, bundles: Sequence[Bundle], aliases: Mapping[str, str]) -> None:
        self._package, self._bundles, self._aliases = package, bundles, aliases
        self._hash = hashlib.sha256()
        # Each object is kept, so that no other can take its id.
        self._seen: MutableMapping[int, tuple[int, object]] = {}
        self.homes: set[str] = set()
        """The user's own modules that were looked into."""
        self.imports: dict[str, types.ModuleType] = {}
        """Those of them that the code imports as it runs."""

    def of(self, value: object) -> str:
        try:
            self._add(value)
        except RecursionError:
            raise UntraceableError("it holds data that is nested too deeply") from None
        return self._hash.hexdigest()[:24]

    def _apart(self, value: object) -> str:
        """A value's own hash, which leaves this one as it was."""
        outer = self._hash, self._seen
        self._hash, self._seen = hashlib.sha256(), collections.ChainMap({}, self._seen)
        try:
            return self.of(value)
        finally:
            self._hash, self._seen = outer

    def _add(self, value: Any) -> None:
        kind = type(value)
        if kind is str or isinstance(value, PurePath):
            value = ascii((kind.__name__, self._aliases.get(str(value), str(value)))).encode()
        elif kind in _SCALARS:
            value = value if kind is bytes else (hex if kind is int else repr)(value).encode()
        elif kind is not tuple and id(value) in self._seen:
            value = b"again %d" % self._seen[id(value)][0]
        else:
            if kind is not tuple:
                self._seen[id(value)] = len(self._seen), value
            self._hash.update(f"({kind.__name__}".encode())
            for part in self._parts(value):
                self._add(part)
            value = b")"
        self._hash.update(b"%s %d:" % (kind.__name__.encode(), len(value)))
        self._hash.update(value)

    def _parts(self, value: Any) -> Iterable[object]:
        kind = type(value)
        if kind in (tuple, list):
            return list(value)
        if kind in (dict, types.MappingProxyType):
            return list(value.items())
        if kind in (set, frozenset):
            return sorted(map(self._apart, value))
        if kind is np.ndarray and not value.dtype.hasobject:
            return str(value.dtype), value.shape, value.tobytes()
        if kind in LOCKS or value is sys.stdout or value is sys.stderr:
            return ()
        if kind is Bundle:
            return self._bundle(value)
        for bundle in self._bundles:
            if address := bundle.address_of(value):
                return bundle, address
        return self._definition(value) or self._state(value)

    def _definition(self, value: Any) -> Sequence[object] | None:
        """The parts of what pickle would only name."""
        if isinstance(value, types.ModuleType):
            return self._library(value.__name__) or (value.__name__, _contents(vars(value)))
        if isinstance(value, types.CodeType):
            counts = value.co_argcount, value.co_kwonlyargcount, value.co_flags
            names = value.co_names, value.co_varnames, value.co_freevars
            return value.co_code, value.co_exceptiontable, value.co_consts, names, counts
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, types.FunctionType):
            return self._function(value)
        if isinstance(value, types.MethodType):
            return value.__func__, value.__self__
        if isinstance(value, staticmethod | classmethod):
            return (value.__func__,)
        if isinstance(value, property):
            return value.fget, value.fset, value.fdel
        if isinstance(value, CACHED_FUNCTION | Dispatcher):
            return self._remembering(value)
        if sys.version_info >= (3, 14) and isinstance(value, typing.ForwardRef):
            return (value.__forward_arg__,)
        return None

    def _library(self, module: str) -> list[object] | None:
        if is_library(module, self._package):
            return [_FIRST_HOMES.get(module, module), library_stamp(module)]
        self.homes.add(module)
        return None

    def _class(self, kind: type) -> list[object]:
        if library := self._library(str(kind.__module__)):
            return [*library, kind.__qualname__]
        fields = kind.model_fields.items() if issubclass(kind, BaseModel) else ()
        defaults = [(name, f.default, f.default_factory, f.metadata) for name, f in fields]
        return [kind.__qualname__, type(kind), kind.__bases__, _contents(vars(kind)), defaults]

    def _function(self, function: types.FunctionType) -> list[object]:
        cells = []
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # It is still empty.
                cells.append(cell.cell_contents)
        code, space = function.__code__, function.__globals__
        if library := self._library(str(space.get("__name__"))):
            # A library's decorator holds the user's function in its closure.
            return [*library, code.co_qualname, cells if "<locals>" in code.co_qualname else ()]
        steps = [step for inner in _nested(code) for step in dis.get_instructions(inner)]
        read = {step.argval for step in steps if step.opname in _GLOBAL_LOADS}
        named = {name for inner in _nested(code) for name in inner.co_names}
        _refuse_dynamic((read - space.keys()) & _DYNAMIC_LOOKUPS | named & _DYNAMIC_IMPORTS)
        imported = self._imported(_import_names(steps, space.get("__package__")))
        values = [(name, space[name]) for name in sorted(read & space.keys())]
        defaults = function.__defaults__, function.__kwdefaults__
        return [code, defaults, cells, values, imported, vars(function)]

    def _remembering(self, function: Any) -> list[object]:
        """These keep what they computed from globals that may have changed since: renew it."""
        if self._library(str(function.__module__)):
            return [function.__wrapped__]
        if isinstance(function, Dispatcher):
            code = Fingerprint(self._package, self._bundles, {})
            code._seen[id(function)] = 0, function
            digest = code.of(function.py_func)
            if _compiled_as.get(function) != digest and function.signatures:
                function.recompile()
            _compiled_as[function] = digest
            return [function.py_func, function.targetoptions]
        function.cache_clear()
        return [function.__wrapped__]

    def _bundle(self, bundle: Bundle) -> list[object]:
        _refuse_dynamic(bundle.names_used() & _DYNAMIC_IMPORTS)
        return [bundle.digest, self._imported(bundle.outside_imports())]

    def _imported(self, names: Iterable[str]) -> list[types.ModuleType]:
        """The modules that importing these names gives. A name that is no module is passed over."""
        modules = {}
        for parts in (name.split(".") for name in names):
            for depth in range(len(parts) if parts[0] not in FOUNDATIONS else 0):
                name = ".".join(parts[: depth + 1])
                try:
                    modules[name] = importlib.import_module(name)
                except Exception:  # It fails again, with its traceback, if that line ever runs.
                    break
                if not is_library(name, self._package):
                    self.imports[name] = modules[name]
        return list(modules.values())

    def _state(self, value: Any) -> Iterable[object]:
        try:
            reducer = copyreg.dispatch_table.get(type(value))
            state: Any = reducer(value) if reducer else value.__reduce_ex__(4)
        except Exception:
            raise UntraceableError(f"it holds a {type(value).__name__} object") from None
        if isinstance(state, str):
            home = self._library(getattr(value, "__module__", None) or type(value).__module__)
            if home is None:
                raise UntraceableError(f"it holds {state}, a {type(value).__name__} object")
            return home, state
        return [list(part) if isinstance(part, Iterator) else part for part in state]


def _contents(space: Mapping[str, Any]) -> list[tuple[str, Any]]:
    kept = (name for name in space if name not in _BOOKKEEPING and "__pydantic_" not in name)
    return [(name, space[name]) for name in sorted(kept)]


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


def _import_names(steps: list[dis.Instruction], package: str | None) -> Iterator[str]:
    steps = [step for step in steps if step.opname != "EXTENDED_ARG"]
    for index, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            level, items = (before.argval for before in steps[index - 2 : index])
            with contextlib.suppress(ImportError):
                name = importlib.util.resolve_name("." * level + step.argval, package)
                yield from [f"{name}.{item}" for item in items] if items else [name]


def _refuse_dynamic(names: set[str]) -> None:
    if names:
        raise UntraceableError(f"it finds code as it runs, with {min(names)}")
