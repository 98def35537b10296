"""Mistakes in a plug-in's methods that would otherwise pass in silence."""

import contextlib
import difflib
import dis
import inspect
import random
import types
from typing import Any

import numpy as np

from flashsim.base.cautions import warn
from flashsim.base.errors import InputError
from flashsim.device.mechanism import HOOK_YIELDS, PROCESS_MUST_YIELD, Mechanism
from flashsim.plugins.libraries import FOUNDATIONS

_NEAR = 0.8
_RANDOM_NAMES = {"stream", "random", "default_rng", "RandomState", "Random", "rvs"}


def check_methods(kind: type, base: type) -> None:
    own: dict[str, Any] = {}
    for ancestor in reversed(kind.__mro__):
        if ancestor.__module__.partition(".")[0] != "flashsim" and ancestor not in base.__mro__:
            own |= vars(ancestor)
    functions = {name: _unwrapped(value) for name, value in own.items()}
    methods = {name: value for name, value in functions.items() if inspect.isfunction(value)}
    hooks = [name for name in vars(base) if name[0] != "_" and callable(getattr(base, name))]
    used = {name for method in methods.values() for name in _names(method.__code__)}
    for name, method in methods.items():
        title = f"{kind.__name__}.{name}"
        if name in hooks and base is Mechanism:
            _check_yielding(title, method, must_yield=name == "process")
        elif name not in used and name[0] != "_" and not any(name in vars(b) for b in base.__mro__):
            _check_spelling(title, name, [hook for hook in hooks if hook not in own], base)


def _unwrapped(member: object) -> Any:
    """Asks a member for no attribute, as that makes pydantic finish building its class."""
    is_wrapped = isinstance(member, staticmethod | classmethod | types.MethodType)
    return getattr(member, "__func__") if is_wrapped else member  # noqa: B009


def _names(code: types.CodeType) -> set[str]:
    inner = (constant for constant in code.co_consts if isinstance(constant, types.CodeType))
    return set(code.co_names).union(*map(_names, inner))


def _check_spelling(title: str, name: str, unused_hooks: list[str], base: type) -> None:
    plain = name.lower().removeprefix("on").lstrip("_")
    stems = {hook.removeprefix("on_"): hook for hook in unused_hooks}
    if near := difflib.get_close_matches(plain, stems, 1, _NEAR):
        warn(f"{title} is never called; did you mean '{stems[near[0]]}'?")
    elif base is Mechanism and name.startswith("on_"):
        hooks = ", ".join(hook for hook in vars(base) if hook.startswith("on_"))
        warn(f"{title} is never called; the hooks are {hooks} and process")


def _check_yielding(title: str, method: types.FunctionType, must_yield: bool) -> None:
    if inspect.iscoroutinefunction(method) or inspect.isasyncgenfunction(method):
        raise InputError(f"{title} is async, so it would never run; write it with a plain def")
    yields = inspect.isgeneratorfunction(method)
    if yields and not must_yield:
        raise InputError(f"{title} {HOOK_YIELDS}")
    if must_yield and not yields and not _returns_something(method):
        raise InputError(f"{title} {PROCESS_MUST_YIELD}")


def _returns_something(method: types.FunctionType) -> bool:
    """It may then hand on a helper's generator, which only running it can tell."""
    steps = list(dis.get_instructions(method))
    sources = (steps[i - 1] for i, step in enumerate(steps) if step.opname == "RETURN_VALUE")
    return any(source.opname != "LOAD_CONST" for source in sources)


def draws_for_itself(kind: type) -> bool:
    """Whether a mechanism may take random numbers that `page.noise` cannot bias."""
    classes = (base for base in kind.__mro__ if base not in Mechanism.__mro__)
    reached = [_unwrapped(value) for base in classes for value in vars(base).values()]
    for value in reached:
        if isinstance(value, np.random.Generator | np.random.RandomState | random.Random):
            return True
        if inspect.isfunction(value) and value.__module__.partition(".")[0] not in FOUNDATIONS:
            names = _names(value.__code__)
            if names & _RANDOM_NAMES:
                return True
            read = [value.__globals__.get(name) for name in sorted(names)]
            with contextlib.suppress(ValueError):  # A cell is still empty.
                read += [cell.cell_contents for cell in value.__closure__ or ()]
            reached += [item for item in read if not any(item is known for known in reached)]
    return False
