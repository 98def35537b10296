"""The decorators for compiled code, and a watch on the compiler."""

import contextlib
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from flashsim.base.kernel_cache import KernelCache, taking_turns
from flashsim.base.kernel_digest import kernel_digest

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def helper(function: Function) -> Function:
    """Compile a function that only other compiled code calls, and that allocates nothing.

    It then need not count references to its arrays, which can cost more than its work.
    """
    return cast(Function, numba.njit(forceinline=True, _nrt=False, **_OPTIONS)(function))


def series(function: Function) -> Function:
    """A helper that may fuse its products and sums, which changes the last bit of a result."""
    options = _OPTIONS | {"fastmath": {"contract"}}
    return cast(Function, numba.njit(forceinline=True, _nrt=False, **options)(function))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk if there is room."""
    compiled = numba.njit(_nrt=True, **_OPTIONS)(function)
    is_new = True

    def compile_once(signature: object) -> object:
        nonlocal is_new
        with global_compiler_lock:
            if is_new:  # Numba reads globals at the first call, and not all of them exist before.
                is_new = False
                _enable_cache(compiled)
            with taking_turns(compiled._cache):
                return type(compiled).compile(compiled, signature)

    compiled.compile = compile_once
    return cast(Function, compiled)


def _enable_cache(compiled: Any) -> None:
    """Numba checks only a kernel's own file, and would miss a change to what that imports.

    It names its files after the function, in whichever folder it picks, so the digest goes there.
    """
    function = compiled.py_func
    name = function.__qualname__
    function.__qualname__ = f"{name}.{kernel_digest(compiled)}"
    try:
        with contextlib.suppress(RuntimeError):  # No folder is writable.
            compiled._cache = KernelCache(function)
    finally:
        function.__qualname__ = name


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
    """Calls back whenever Numba starts to compile."""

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
