"""An experiment's raw data, and where each part of it came from."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from flashsim.base.cautions import Caution, warn
from flashsim.base.errors import InputError, Key, ParameterError
from flashsim.base.nested import plain
from flashsim.base.text import read_text
from flashsim.config.yaml_reader import MAX_FILE_BYTES, parse_yaml

Given = str | os.PathLike[str] | Mapping[str, Any]


class Document:
    """An experiment's raw data, with the line or the flag that each key came from."""

    def __init__(self, given: Given) -> None:
        self.path: Path | None = None
        self.overridden: list[Key] = []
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
        self.data: dict[str, Any] = ({"name": self.path.stem} if self.path else {}) | data

    @property
    def folder(self) -> Path:
        """What relative paths start from."""
        return self.path.absolute().parent if self.path else Path.cwd()

    def attribute(self, key: Key, place: str) -> None:
        """Name `place`, such as a command-line option, in messages about anything under `key`."""
        self._places = {k: p for k, p in self._places.items() if k[: len(key)] != key}
        self._places[key] = place
        self.overridden.append(key)
        for length in range(1, len(key)):
            self._places.setdefault(key[:length], place)

    def is_overridden(self, key: Key) -> bool:
        return any(key[: len(changed)] == changed for changed in self.overridden)

    def place_of(self, key: Key) -> str | None:
        prefixes = (key[:length] for length in range(len(key), -1, -1))
        return next((self._places[prefix] for prefix in prefixes if prefix in self._places), None)

    def warn_of(self, cautions: list[Caution]) -> None:
        for caution in dict.fromkeys(cautions):
            warn(self.placed(caution.key, str(caution)) if caution.key else caution.cause)

    def refusal(self, error: ParameterError, at: Key | None = None) -> InputError:
        """The error, with the place of its key (or of `at`) in front."""
        return InputError(self.placed(error.key if at is None else at, str(error)))

    def placed(self, key: Key, message: str) -> str:
        place = self.place_of(key)
        return f"{place}: {message}" if place else message

    @contextlib.contextmanager
    def locating(self) -> Iterator[None]:
        """Add the file and the line to a ParameterError."""
        try:
            yield
        except ParameterError as error:
            raise self.refusal(error) from None
