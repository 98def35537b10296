"""Building a code or a decoder for the first time, and saying why it cannot be built."""

import operator
import traceback
from typing import Any

from flashsim.base.errors import ParameterError, PluginError
from flashsim.base.parameters import MAX_CELLS
from flashsim.codes.base import Code, CompiledCode, modulation_fault
from flashsim.plugins.checks.tracebacks import plugin_tracebacks
from flashsim.plugins.identity.blueprint import Blueprint


def first_build(blueprint: Blueprint, *first: object) -> Any:
    with plugin_tracebacks():
        try:
            return blueprint.build(*first)
        except ParameterError:
            raise
        except ValueError as error:
            # Raising ValueError is how a constructor refuses its parameters. Any other is a bug.
            place = traceback.extract_tb(error.__traceback__)[-1]
            if not (place.line or "raise").startswith("raise"):
                raise
            raise ParameterError(
                (), f"{blueprint.short_name}: {error} ({place.filename}:{place.lineno})"
            ) from error


def checked_code(blueprint: Blueprint) -> Code:
    name = blueprint.short_name
    code: Code = first_build(blueprint)
    try:
        code.n, code.size = operator.index(code.n), operator.index(code.size)
    except (AttributeError, TypeError):
        raise PluginError(f"{name}.__init__ must set `n` and `size` to whole numbers") from None
    if not 1 <= code.n <= MAX_CELLS:
        raise ParameterError((), f"{name} has n = {code.n}, and the limit is 1 to {MAX_CELLS:,}")
    if code.size < 2:
        advice = (
            _nearest_working(*blueprint.transport.open()) if isinstance(code, CompiledCode) else ""
        )
        given = ", ".join(f"{k} = {blueprint.shown[k]}" for k in "nt" if k in blueprint.shown)
        raise ParameterError(("n",), f"{name} with {given} has no room for two codewords{advice}")
    if fault := modulation_fault(code):
        raise PluginError(f"{name}.{fault}")
    return code


def _nearest_working(kind: type[Code], parameters: dict[str, Any]) -> str:
    """The shortest n, and the largest t, at which a built-in code has two words."""

    def works(**changed: int) -> bool:
        try:
            return bool(kind(**parameters | changed).size >= 2)
        except ParameterError:
            return False

    def boundary(key: str, failing: int, working: int) -> str:
        while abs(working - failing) > 1:
            middle = (working + failing) // 2
            failing, working = (failing, middle) if works(**{key: middle}) else (middle, working)
        return f"{key} = {working}"

    n, t, found = parameters["n"], parameters.get("t", 0), []
    longer = (min(n << doublings, MAX_CELLS) for doublings in range(1, MAX_CELLS.bit_length()))
    if enough := next((length for length in longer if works(n=length)), 0):
        found.append(boundary("n", n, enough))
    if t > 1 and works(t=1):
        found.append(boundary("t", t, 1))
    return f"; the nearest that works: {' or '.join(found)}" if found else ", at any n"
