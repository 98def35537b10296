"""The store: every batch's counts, in SQLite. Nothing in it is ever overwritten but the layout."""

import contextlib
import json
import operator
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from flashsim.base.errors import InputError, RunError
from flashsim.store.counts import Counts
from flashsim.store.layout import Axis, Layout, StoredRow
from flashsim.store.version_1 import with_reads

STORE_NAME = "store.sqlite"
FORMAT_VERSION = 2
MAX_CHUNK_BATCHES = 256
_APPLICATION_ID = int.from_bytes(b"flsm")

_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE chunks (
    setup TEXT, first_batch INTEGER, batches INTEGER, words INTEGER, counts BLOB,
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

        This also migrates version 1, in the same transaction. Its chunks stay as they are.
        """
        with self._failures():
            if not self._version:
                self._database.executescript(_SCHEMA)
            self._database.execute("DELETE FROM layout")
            self._database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            self._version = FORMAT_VERSION
            self._database.execute("DELETE FROM entries")
            axes = json.dumps([axis._asdict() for axis in layout.axes])
            self._database.execute("INSERT INTO layout VALUES (?, ?)", (layout.name, axes))
        for position, entry in enumerate(layout.entries):
            self.update(position, entry)

    def update(self, position: int, entry: StoredRow) -> None:
        with self._failures():
            record = (position, json.dumps(entry._asdict()))
            self._database.execute("INSERT OR REPLACE INTO entries VALUES (?, ?)", record)

    def layout(self) -> Layout:
        with self._failures():
            found = self._version and self._database.execute("SELECT * FROM layout").fetchone()
            if not found:
                raise InputError(f"{self.path}: holds no results yet")
            records = self._database.execute("SELECT entry FROM entries ORDER BY position")
            entries = [StoredRow(**json.loads(text)) for (text,) in records]
        entries = [entry._replace(counts=Counts(*entry.counts)) for entry in entries]
        layout = Layout(found[0], [Axis(**axis) for axis in json.loads(found[1])], entries)
        return with_reads(layout, self.path.parent) if self._version == 1 else layout

    def add(self, setup: str, first_batch: int, batches: Sequence[Counts]) -> None:
        blob = zlib.compress(np.array(batches, "<f8").T.tobytes())
        record = (setup, first_batch, len(batches), sum(batch.words for batch in batches), blob)
        with self._failures():
            self._database.execute("INSERT OR IGNORE INTO chunks VALUES (?, ?, ?, ?, ?)", record)

    def chunks_holding(self, setup: str, batch: int) -> list[tuple[int, list[Counts]]]:
        """Each stored run of batches that includes this one, after the number of its first."""
        with self._failures():
            records = self._database.execute(
                "SELECT first_batch, batches, counts FROM chunks WHERE setup = ?"
                " AND first_batch BETWEEN ? AND ? AND first_batch + batches > ?",
                (setup, batch - MAX_CHUNK_BATCHES, batch, batch),
            )
            return [(first, _unpack(blob, batches)) for first, batches, blob in records]

    def commit(self) -> None:
        with self._failures():
            self._database.commit()

    def close(self) -> None:
        self._database.close()


def _unpack(blob: bytes, batches: int) -> list[Counts]:
    """An older chunk has fewer fields, and the rest are 0."""
    fields = np.frombuffer(zlib.decompress(blob), "<f8").reshape(-1, batches)
    kinds, missing = [type(zero) for zero in Counts()], Counts()[len(fields) :]
    return [
        Counts._make([*map(operator.call, kinds, batch), *missing]) for batch in fields.T.tolist()
    ]
