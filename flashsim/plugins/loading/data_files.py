"""The files that a plug-in reads: those its parameters name, and those it opens when built."""

import contextlib
import contextvars
import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from flashsim.base.errors import InputError, RunError
from flashsim.base.text import read_bytes
from flashsim.plugins.libraries import is_installed

_MAX_DATA_BYTES = 10**9
_CODE_SUFFIXES = (".py", ".pyc", ".nbi", ".nbc")
_SYSTEM_FOLDERS = ("/proc/", "/sys/", "/dev/", "/etc/")


class DataFile(NamedTuple):
    """A file that a plug-in reads, known by its contents."""

    path: Path
    digest: str

    @classmethod
    def of(cls, path: Path) -> "DataFile":
        return cls(path, hashlib.sha256(read_bytes(path, _MAX_DATA_BYTES)).hexdigest())

    def is_intact(self) -> bool:
        try:
            return DataFile.of(self.path) == self
        except InputError:
            return False

    def changed(self) -> RunError:
        return RunError(f"{self.path} has changed since the run began; run it again")

    def content(self) -> bytes:
        if not self.is_intact():
            raise self.changed()
        return self.path.read_bytes()

    def _copy(self) -> Path:
        return Path(_scratch().name, self.digest, self.path.name)

    def receive(self, content: bytes) -> None:
        """Keep a copy, on a worker that may not share the disk."""
        if not self._copy().exists():
            self._copy().parent.mkdir(exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=_scratch().name, delete=False) as draft:
                draft.write(content)
            os.replace(draft.name, self._copy())

    def local_path(self) -> Path:
        """Where this machine has the very contents that the counts are stored under."""
        if self.is_intact():
            return self.path
        if not self._copy().exists():
            raise self.changed()
        return self._copy()


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="flashsim-")


def with_paths(value: Any, replace: Callable[[str | Path], str | Path]) -> Any:
    """`value` with `replace` applied to its texts and paths, inside lists and mappings too."""
    if type(value) is str or isinstance(value, Path):
        return type(value)(replace(value))
    if type(value) is dict:
        return {key: with_paths(item, replace) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(with_paths(item, replace) for item in value)
    return value


_watching: contextvars.ContextVar[dict[str, bool]] = contextvars.ContextVar("opened files")


def _note_opening(event: str, arguments: tuple[Any, ...]) -> None:
    watched = event in ("open", "ctypes.dlopen", "sqlite3.connect")
    opened = _watching.get(None) if watched else None
    if opened is not None and isinstance(arguments[0], str | os.PathLike):
        writes = event == "open" and bool(arguments[2] & (os.O_WRONLY | os.O_RDWR))
        path = os.path.abspath(arguments[0])
        opened[path] = opened.get(path, False) or writes


@functools.cache
def _start_listening() -> None:
    sys.addaudithook(_note_opening)  # It can never be removed, so only plug-ins pay for it.


@contextlib.contextmanager
def noting_reads(files: dict[Path, DataFile], known: Mapping[Path, DataFile]) -> Iterator[None]:
    """Add to `files` the user's files that are read inside, and neither written nor `known`."""
    _start_listening()
    opened: dict[str, bool] = {}
    token = _watching.set(opened)
    try:
        yield
    finally:
        _watching.reset(token)
    for name, written in opened.items():
        path = Path(name)
        ignored = written or name.endswith(_CODE_SUFFIXES) or name.startswith(_SYSTEM_FOLDERS)
        if not ignored and path not in known and os.path.isfile(path) and not is_installed(path):
            files[path] = DataFile.of(path)
