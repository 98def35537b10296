"""Nested data as experiment files hold it, and the dotted keys that lead into it."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from flashsim.base.errors import InputError, Key, ParameterError, dotted

MAX_DEPTH = 20


def parse_key(text: str) -> Key:
    """
    >>> parse_key("codes.0.n")
    ('codes', 0, 'n')
    """
    parts = (part.strip() for part in str(text).split("."))
    return tuple(int(part) if part.isdecimal() and len(part) < 9 else part for part in parts)


def value_at(data: Any, key: Key) -> Any:
    """What a key leads to, in mappings, lists and objects alike; None if it leads nowhere."""
    for step in key:
        if isinstance(data, Mapping):
            data = data.get(step)
        elif isinstance(step, int):
            data = data[step] if isinstance(data, list | tuple) and step < len(data) else None
        else:
            data = getattr(data, step, None)
    return data


def leaves(data: object, key: Key = ()) -> Iterator[tuple[Key, Any]]:
    """All that is not a mapping, with the way to it. A dotted name is taken as several steps."""
    if not isinstance(data, dict):
        yield key, data
        return
    for name, value in data.items():
        yield from leaves(value, (*key, *parse_key(name)))


def with_value(data: Any, key: Key, value: object, depth: int = 0) -> Any:
    """A copy of `data` with `value` at `key`. Parts off the way to it are shared."""
    if depth == len(key):
        return value
    step = key[depth]
    if isinstance(step, int) and isinstance(data, list) and step < len(data):
        return [*data[:step], with_value(data[step], key, value, depth + 1), *data[step + 1 :]]
    if isinstance(step, str) and (data is None or isinstance(data, dict)) and depth < MAX_DEPTH:
        data = data or {}
        return data | {step: with_value(data.get(step), key, value, depth + 1)}
    raise ParameterError(key, f"no such key: the file's {dotted(key[:depth])} has no {step!r}")


def plain(value: Any, depth: int = 0) -> Any:
    """A copy made of dicts, lists and Python's own scalars."""
    if depth > MAX_DEPTH:
        raise InputError(f"the experiment is nested beyond the limit of {MAX_DEPTH} levels")
    if isinstance(value, Mapping):
        return {str(key): plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item, depth + 1) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value
