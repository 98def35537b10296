"""The errors that flashsim raises on purpose."""

import difflib
from collections.abc import Iterable

Key = tuple[str | int, ...]


class InputError(ValueError):
    """The user's input is wrong. The message says where and why."""


class ParameterError(InputError):
    """A wrong value, with its key, so that a caller who knows the file can add the line."""

    def __init__(self, key: Key, cause: str) -> None:
        super().__init__(key, cause)
        self.key = key
        self.cause = cause

    def __str__(self) -> str:
        return f"{dotted(self.key)}: {self.cause}" if self.key else self.cause

    def under(self, *prefix: str | int) -> "ParameterError":
        return ParameterError((*prefix, *self.key), self.cause)


class RunError(RuntimeError):
    """A run cannot go on, for a reason outside its input: a full disk, a lost cluster."""


class PluginError(RunError):
    """A plug-in raised an exception or returned something of the wrong shape."""


class FlashsimWarning(UserWarning):
    """The input runs, but its numbers may not be the ones meant. The message says where and why."""


def dotted(key: Key) -> str:
    return ".".join(str(part) for part in key)


def brief(value: object) -> str:
    """A value as a message quotes it, cut short if it is long."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def unknown(what: str, given: object, choices: Iterable[str]) -> str:
    """The message for a name that is not among `choices`, with the nearest that is."""
    names = list(choices)
    nearest = difflib.get_close_matches(str(given)[:80].lower(), names, n=1)
    if nearest:
        return f"unknown {what} {brief(given)}; did you mean '{nearest[0]}'?"
    return f"unknown {what} {brief(given)}; choose from: {', '.join(names) or '(none)'}"
