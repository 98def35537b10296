"""The decorators for compiled code, and a watch on the compiler."""

import hashlib
import os
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy"}
_digests: dict[str, str] = {}


def _module_digest(function: Callable[..., Any]) -> str:
    """A hash of the function's file and of the files whose compiled code it imports."""
    if function.__module__ not in _digests:
        imported = {
            _digests.get(value.py_func.__module__, "")
            for value in function.__globals__.values()
            if isinstance(value, numba.core.dispatcher.Dispatcher)
        }
        source = Path(function.__code__.co_filename).read_bytes()
        digest = hashlib.sha256(
            source
            + Path(__file__).read_bytes()
            + repr((function.__module__, sorted(imported))).encode()
        )
        _digests[function.__module__] = digest.hexdigest()[:12]
    return _digests[function.__module__]


def helper(function: Function) -> Function:
    """Compile a function that only other compiled code calls, and that allocates nothing.

    It then need not count references to its arrays, which can cost more than its work.
    """
    _module_digest(function)
    return cast(Function, numba.njit(forceinline=True, _nrt=False, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk if there is room.

    Numba checks only a kernel's own file before it reuses a cached copy, so a changed helper in
    another file would go unnoticed. Naming the cache folder after all those files prevents that.
    """
    chosen = numba.config.CACHE_DIR
    root = chosen or Path(function.__code__.co_filename).parent / "__pycache__"
    numba.config.CACHE_DIR = os.path.join(root, _module_digest(function))
    try:
        return cast(Function, numba.njit(cache=True, _nrt=True, **_OPTIONS)(function))
    except RuntimeError:  # No folder is writable.
        return cast(Function, numba.njit(_nrt=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = chosen


class _CompilerClock(event.Listener):  # type: ignore[misc]
    """Adds up the time that each thread spends compiling kernels or loading them from disk."""

    def __init__(self) -> None:
        self.thread = threading.local()

    def on_start(self, _: object) -> None:
        self.thread.depth = getattr(self.thread, "depth", 0) + 1
        if self.thread.depth == 1:
            self.thread.started = time.perf_counter()

    def on_end(self, _: object) -> None:
        self.thread.depth -= 1
        if self.thread.depth == 0:
            self.thread.total = self.total() + time.perf_counter() - self.thread.started

    def total(self) -> float:
        return getattr(self.thread, "total", 0.0)


class _CompileAlert(event.Listener):  # type: ignore[misc]
    def __init__(self, callback: Callable[[], None]) -> None:
        self.callback = callback

    def on_start(self, _: object) -> None:
        self.callback()

    def on_end(self, _: object) -> None:
        """Nothing to report."""


_clock = _CompilerClock()
event.register("numba:compiler_lock", _clock)


def working_seconds() -> float:
    """A clock that stands still while this thread compiles."""
    return time.perf_counter() - _clock.total()


def on_compile(callback: Callable[[], None]) -> None:
    """Call `callback` whenever this process compiles a kernel that the cache does not hold."""
    event.register("numba:compile", _CompileAlert(callback))
