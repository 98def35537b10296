"""An experiment's raw data, and where each part of it came from."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from flashsim.base.errors import InputError, Key, ParameterError, dotted
from flashsim.base.text import read_text
from flashsim.config.yaml_reader import MAX_DEPTH, MAX_FILE_BYTES, parse_yaml

Given = str | os.PathLike[str] | Mapping[str, Any]


def parse_key(text: str) -> Key:
    """
    >>> parse_key("codes.0.n")
    ('codes', 0, 'n')
    """
    parts = (part.strip() for part in str(text).split("."))
    return tuple(int(part) if part.isdecimal() and len(part) < 9 else part for part in parts)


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


class Document:
    def __init__(self, given: Given) -> None:
        self.path: Path | None = None
        self._places: dict[Key, str] = {}
        if isinstance(given, Mapping):
            data = plain(given)
        else:
            self.path = Path(given)
            data, lines = parse_yaml(read_text(self.path, MAX_FILE_BYTES).text, str(self.path))
            self._places = {(): f"{self.path}:1"}
            self._places |= {key: f"{self.path}:{line}" for key, line in lines.items()}
        if not isinstance(data, dict):
            raise self.refusal(
                ParameterError(
                    (), "expected keys such as `codes:`; `flashsim init` writes an example"
                )
            )
        self.data: dict[str, Any] = data

    @property
    def folder(self) -> Path:
        """What relative paths start from."""
        return self.path.absolute().parent if self.path else Path.cwd()

    def attribute(self, key: Key, place: str) -> None:
        """Blame `place`, such as a command-line option, for whatever is wrong at or under `key`."""
        self._places = {k: p for k, p in self._places.items() if k[: len(key)] != key}
        self._places[key] = place
        for length in range(1, len(key)):
            self._places.setdefault(key[:length], place)

    def place_of(self, key: Key) -> str | None:
        prefixes = (key[:length] for length in range(len(key), -1, -1))
        return next((self._places[prefix] for prefix in prefixes if prefix in self._places), None)

    def refusal(self, error: ParameterError, at: Key | None = None) -> InputError:
        """The error, with the place of its key (or of `at`) in front."""
        place = self.place_of(error.key if at is None else at)
        return InputError(f"{place}: {error}" if place else str(error))
