"""Warnings: input that runs, but whose numbers may not be the ones that the user meant."""

import contextlib
import contextvars
import warnings
from collections.abc import Iterator
from typing import NamedTuple

from flashsim.base.errors import FlashsimWarning, Key, ParameterError, dotted


class Caution(NamedTuple):
    """A warning that waits for its file and line."""

    key: Key
    cause: str

    def __str__(self) -> str:
        return f"{dotted(self.key)}: {self.cause}" if self.key else self.cause


_collected: contextvars.ContextVar[list[Caution]] = contextvars.ContextVar("cautions")


def warn(cause: str, key: Key = ()) -> None:
    """Warn the user, or hand the warning to a caller who knows its file and line."""
    if (found := _collected.get(None)) is not None:
        found.append(Caution(key, cause))
    else:
        warnings.warn(str(Caution(key, cause)), FlashsimWarning, stacklevel=2)


@contextlib.contextmanager
def collecting() -> Iterator[list[Caution]]:
    """Hold back the warnings given inside, in a list."""
    found: list[Caution] = []
    token = _collected.set(found)
    try:
        yield found
    finally:
        _collected.reset(token)


@contextlib.contextmanager
def under(*key: str | int) -> Iterator[None]:
    """Put `key` in front of the keys of the errors and warnings inside."""
    try:
        with collecting() as found:
            yield
    except ParameterError as error:
        raise error.under(*key) from None
    for caution in found:
        warn(caution.cause, (*key, *caution.key))
