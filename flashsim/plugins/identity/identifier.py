"""What counts are stored under.

A built-in class is known by its name and its settings. Anything else is known by what will run:
its fingerprint, and the contents of the files that it reads. Where that cannot be had, it gets an
identity that no other run shares, so its counts are never reused.
"""

import contextlib
import dataclasses
import functools
import hashlib
import json
import os
import pickle
import sys
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from flashsim.base.cautions import warn
from flashsim.base.text import TextFile
from flashsim.plugins.identity.blueprint import Blueprint, as_written
from flashsim.plugins.identity.fingerprint import Fingerprint
from flashsim.plugins.identity.transport import Transport
from flashsim.plugins.libraries import UntraceableError
from flashsim.plugins.loading.bundle import Bundle
from flashsim.plugins.loading.data_files import DataFile, noting_reads, with_paths
from flashsim.plugins.loading.finding import NamedClass

_PICKLE_PROTOCOL = 4  # Seeds depend on it, and Python 3.14 has another default.


class Identifier:
    """Serves one reading of one experiment, so nothing here outlives a change to the code."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._bundles: dict[Path, Bundle] = {}
        self._named: dict[Path, DataFile] = {}
        # A plug-in may remember what it has read, so each file counts for all later ones too.
        self._opened: dict[Path, DataFile] = {}

    def run_file(self, name: Path) -> ModuleType:
        path = self._folder / name
        if path not in self._bundles:
            self._bundles[path] = Bundle.read(path)
        with self.noting_reads():
            return self._bundles[path].main()

    @contextlib.contextmanager
    def noting_reads(self) -> Iterator[None]:
        with noting_reads(self._opened, self._named):
            yield

    def located(self, name: str | Path) -> str | Path:
        """The full path of the file that a parameter names; any other text as it is."""
        path = self._folder / name
        if not ("." in str(name) or isinstance(name, Path)) or not os.path.isfile(path):
            return name
        if path not in self._named:
            self._named[path] = DataFile.of(path)
        return path

    def settings(self, chosen: Mapping[str, Any]) -> str:
        """The form is fixed: stored hashes and seeds depend on it."""

        def content(value: object) -> object:
            located = self.located(value) if isinstance(value, str | Path) else None
            return self._named[located].digest if located in self._named else value

        contents = {key: content(value) for key, value in chosen.items()}
        try:
            return json.dumps(contents, sort_keys=True, default=_digest)
        except TypeError:  # A mapping's keys cannot be sorted, or are not text.
            return json.dumps({k: _digest(v) for k, v in contents.items()}, sort_keys=True)

    def blueprint(
        self, named: NamedClass, arguments: dict[str, Any], settings: str, is_plugin: bool
    ) -> Blueprint:
        """`shown` and `written` are left for the caller to fill in."""
        draft = functools.partial(Blueprint, named.name, settings=settings, shown={}, written={})
        if not is_plugin:
            return draft(f"{named.name} {settings}", transport=Transport((named.kind, arguments)))
        files: dict[str, DataFile] = {}

        def track(name: str | Path) -> str | Path:
            if (path := self.located(name)) in self._named:
                files[str(path)] = self._named[Path(path)]
            return path

        contents = named.kind, with_paths(arguments, track)
        bundles, home = list(self._bundles.values()), named.kind.__module__
        aliases = {path: file.digest for path, file in files.items()}
        trace = Fingerprint(home.partition(".")[0], bundles, aliases)
        try:
            identity = trace.of(contents)
            transport = Transport(contents, bundles, trace.homes, trace.imports)
        except UntraceableError as error:
            warn(
                f"cannot tell whether {named.name.rpartition(':')[2]} has changed, as {error}; "
                "its rows are computed anew in every run"
            )
            identity = uuid.uuid4().hex
            importable = (
                name for name in trace.homes if hasattr(sys.modules.get(name), "__spec__")
            )
            transport = Transport(contents, bundles, reloaded=importable)
        return draft(
            identity, transport=transport, is_plugin=True, named_files=tuple(files.values())
        )

    def with_reads(self, blueprint: Blueprint) -> Blueprint:
        """A plug-in's blueprint, tied to the files that have been opened so far."""
        opened = tuple(self._opened.values())
        identity = " ".join([blueprint.identity, *sorted(file.digest for file in opened)])
        return dataclasses.replace(blueprint, identity=identity, opened_files=opened)


def _digest(value: Any) -> str:
    if isinstance(value, TextFile):
        return hashlib.sha256(value.text.encode()).hexdigest()
    # A pickle of these would differ between processes, or from one edit of a file to the next.
    unordered = isinstance(value, set | frozenset) and any(isinstance(v, str) for v in value)
    if not unordered and not callable(value):
        with contextlib.suppress(Exception):
            return hashlib.sha256(pickle.dumps(value, _PICKLE_PROTOCOL)).hexdigest()
    return str(as_written(value)) if unordered else getattr(value, "__qualname__", "")
