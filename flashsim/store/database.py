"""The store: every batch's counts, in SQLite. Nothing in it is ever overwritten but the layout."""

import contextlib
import json
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from flashsim.base.errors import InputError, RunError
from flashsim.estimators.counts import Counts
from flashsim.store import earlier_versions
from flashsim.store.counters import counters_of, counts_from
from flashsim.store.layout import Axis, Layout, StoredRow

STORE_NAME = "store.sqlite"
FORMAT_VERSION = 4
MAX_CHUNK_BATCHES = 256
_APPLICATION_ID = int.from_bytes(b"flsm")

_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE chunks (
    setup TEXT, first_batch INTEGER, batches INTEGER, words INTEGER, counts BLOB, counters TEXT,
    PRIMARY KEY (setup, first_batch, words)
);
CREATE TABLE layout (name TEXT, axes TEXT);
CREATE TABLE entries (position INTEGER PRIMARY KEY, entry TEXT);
COMMIT;
"""


class Store:
    """Opening changes nothing, so a store that is refused stays untouched."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._failures():
            self._database = sqlite3.connect(path, timeout=30)
        try:
            self._version = self._check_format()
        except BaseException:
            self._database.close()
            raise

    def _check_format(self) -> int:
        """The format version, or 0 for a file that is still empty."""
        with self._failures():
            application, version, tables = (
                self._database.execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("application_id", "user_version", "schema_version")
            )
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path}: written in the newer format version {version}, and this flashsim "
                f"reads up to version {FORMAT_VERSION}. Upgrade flashsim, or choose another folder"
            )
        if tables and application != _APPLICATION_ID:
            raise InputError(f"{self.path}: not a flashsim store; choose another folder")
        return int(version) if tables else 0

    @contextlib.contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            raise RunError(
                f"{self.path}: {error}. If the disk is full, make room and run again: "
                "the counts saved so far are intact"
            ) from None
        except (sqlite3.DatabaseError, zlib.error) as error:
            raise InputError(
                f"{self.path}: damaged, or not a flashsim store ({error}); "
                "move it away to start again"
            ) from None

    def begin(self, layout: Layout) -> None:
        """Make `layout` the one that `flashsim plot` shows.

        This also migrates an earlier version, in the same transaction. Its chunks stay as they are.
        """
        with self._failures():
            if not self._version:
                self._database.executescript(_SCHEMA)
            self._database.execute("DELETE FROM layout")
            if self._version in (1, 2):
                self._database.execute("ALTER TABLE chunks ADD COLUMN counters TEXT")
            self._database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            self._version = FORMAT_VERSION
            self._database.execute("DELETE FROM entries")
            axes = json.dumps([axis._asdict() for axis in layout.axes])
            self._database.execute("INSERT INTO layout VALUES (?, ?)", (layout.name, axes))
        for position, entry in enumerate(layout.entries):
            self.update(position, entry)

    def update(self, position: int, entry: StoredRow) -> None:
        with self._failures():
            counts = {"method": entry.counts.method, "counters": counters_of(entry.counts)}
            record = (position, json.dumps(entry._asdict() | {"counts": counts}))
            self._database.execute("INSERT OR REPLACE INTO entries VALUES (?, ?)", record)

    def layout(self) -> Layout:
        with self._failures():
            found = self._version and self._database.execute("SELECT * FROM layout").fetchone()
            if not found:
                raise InputError(f"{self.path}: holds no results yet")
            records = self._database.execute("SELECT entry FROM entries ORDER BY position")
            entries = [self._entry(json.loads(text)) for (text,) in records]
        layout = Layout(found[0], [Axis(**axis) for axis in json.loads(found[1])], entries)
        if self._version < FORMAT_VERSION:
            return earlier_versions.completed(layout, self.path.parent, self._version)
        return layout

    def _entry(self, fields: dict[str, Any]) -> StoredRow:
        if self._version < 3:
            counts = earlier_versions.counts_of(fields["counts"], fields["estimator"])
        else:
            counters = earlier_versions.with_costs(fields["counts"]["counters"])
            counts = counts_from(fields["counts"]["method"], counters)
        if timing := fields.pop("timing", None):  # Version 3 has it by position.
            fields["prices"] = dict(zip(("senses", "attempts"), timing, strict=True))
        return StoredRow(**fields)._replace(counts=counts)

    def add(self, setup: str, first_batch: int, batches: Sequence[Counts]) -> None:
        counters = list(map(counters_of, batches))
        names = list({name: None for own in counters for name in own})
        values = np.array([[own.get(name, 0) for name in names] for own in counters], "<f8")
        chunk = (setup, first_batch, len(batches), sum(batch.words for batch in batches))
        record = (*chunk, zlib.compress(values.T.tobytes()), " ".join(names))
        with self._failures():
            self._database.execute("INSERT OR IGNORE INTO chunks VALUES (?, ?, ?, ?, ?, ?)", record)

    def chunks_holding(self, setup: str, method: str, batch: int) -> list[tuple[int, list[Counts]]]:
        """Each stored run of batches that includes this one, after the number of its first."""
        with self._failures():
            records = self._database.execute(
                "SELECT first_batch, batches, counts, counters FROM chunks WHERE setup = ?"
                " AND first_batch BETWEEN ? AND ? AND first_batch + batches > ?",
                (setup, batch - MAX_CHUNK_BATCHES, batch, batch),
            )
            return [(first, _unpack(method, *chunk)) for first, *chunk in records]

    def commit(self) -> None:
        with self._failures():
            self._database.commit()

    def close(self) -> None:
        self._database.close()


def in_memory() -> contextlib.AbstractContextManager[Store]:
    return contextlib.closing(Store(Path(":memory:")))


def _unpack(method: str, batches: int, blob: bytes, counters: str | None) -> list[Counts]:
    names = counters.split() if counters else earlier_versions.COUNTERS
    values = np.frombuffer(zlib.decompress(blob), "<f8").reshape(-1, batches).T.tolist()
    named = (dict(zip(names, batch, strict=False)) for batch in values)
    return [counts_from(method, earlier_versions.with_costs(each)) for each in named]
