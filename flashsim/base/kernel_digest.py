"""A hash of all that Numba builds into a kernel: its code, its helpers and the values they read."""

import enum
import hashlib
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic

# Numba brings its own versions of their functions.
_LIBRARIES = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}


def kernel_digest(kernel: Any) -> str:
    """The same in every process, for as long as the kernel would compile to the same thing."""
    described = repr([np.__version__, *_describe(kernel, (), set())])
    return hashlib.sha256(described.encode()).hexdigest()[:16]


def _describe(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[object]:
    """`names` are those in the code that reads `value`, so they include the attributes it uses."""
    inner: list[Any] = []
    yield type(value).__qualname__
    if isinstance(value, Dispatcher):
        yield sorted(value.targetoptions.items())
        inner = [value.py_func]
    elif isinstance(value, _Intrinsic):
        inner = [value._defn]
    elif type(value).__module__.startswith("llvmlite.ir"):  # A type or a constant.
        yield str(value)
    elif isinstance(value, FunctionType) and not _in_library(value.__module__):
        yield value.__module__, value.__qualname__
        if value not in seen:
            seen.add(value)
            names = _names_in(value.__code__)
            inner = [value.__code__, value.__defaults__, *_look_up(names, value.__globals__)]
            inner += [cell.cell_contents for cell in value.__closure__ or ()]
    elif isinstance(value, ModuleType) and not _in_library(value.__name__):
        if (value, names) not in seen:
            seen.add((value, names))
            inner = _look_up(names, vars(value))
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames, value.co_exceptiontable
        inner = list(value.co_consts)
    elif isinstance(value, tuple):
        yield getattr(value, "_fields", None)
        inner = list(value)
    elif isinstance(value, slice | range):  # From Python 3.14, `a[:2]` holds one as a constant.
        inner = [value.start, value.stop, value.step]
    elif isinstance(value, frozenset):
        inner = sorted(value, key=repr)
    elif isinstance(value, enum.EnumType):
        inner = list(value.__members__.values())
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    elif isinstance(value, int | float | complex | str | bytes | enum.Enum | np.generic | np.dtype):
        yield value
    else:  # A class, or a library's function or module. Its repr could hold an address.
        yield [getattr(value, name, None) for name in ("__name__", "name", "_fields")]
    yield len(inner)
    for part in inner:
        yield from _describe(part, names, seen)


def _in_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES


def _names_in(code: CodeType) -> tuple[str, ...]:
    nested = (_names_in(part) for part in code.co_consts if isinstance(part, CodeType))
    return sum(nested, code.co_names)


def _look_up(names: tuple[str, ...], namespace: dict[str, Any]) -> list[Any]:
    return [(name, namespace[name]) for name in names if name in namespace]
