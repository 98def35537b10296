"""Telling a code that does not exist at a point from a mistake, which is never skipped."""

import traceback
from collections.abc import Iterator
from typing import Any, NamedTuple

from flashsim.base.cautions import under
from flashsim.base.errors import ParameterError
from flashsim.config.schema import presented
from flashsim.plugins.building import checked_code
from flashsim.plugins.catalogue import Catalogue


class SkippedRow(NamedTuple):
    """A code that does not exist at one point, and why."""

    series: int
    values: tuple[float | str, ...]
    refusal: ParameterError


def absence(entry: Any, index: int, catalogue: Catalogue) -> ParameterError | None:
    """The refusal of a code whose parameters are each valid, but give no code together."""
    if not isinstance(entry, dict):
        return None
    try:
        with under("codes", index):
            shared = presented(catalogue.class_of("code", entry).kind)
            catalogue.code({k: v for k, v in entry.items() if k not in shared})
    except ParameterError as error:
        chain = list(_chain(error))
        frames = [frame for link in chain for frame, _ in traceback.walk_tb(link.__traceback__)]
        was_being_built = any(frame.f_code is checked_code.__code__ for frame in frames)
        if was_being_built and all(map(_is_deliberate, chain)):
            return error
        raise
    return None


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or (
            error.__context__ if isinstance(error, ParameterError) else None
        )


def _is_deliberate(error: BaseException) -> bool:
    """A plug-in refuses with a ValueError of its own. One from a library that it calls is a bug."""
    if isinstance(error, ParameterError):
        return True
    modules = [frame.f_globals for frame, _ in traceback.walk_tb(error.__traceback__)]
    theirs = [m for m in modules if not m.get("__name__", "").startswith("flashsim.")]
    return not theirs or theirs[0] is modules[-1]
