"""A run's folder: one run at a time, and no file touched that flashsim did not write."""

import contextlib
import errno
from collections.abc import Iterator
from pathlib import Path

import filelock

from flashsim.base.errors import InputError
from flashsim.store.database import STORE_NAME, Store
from flashsim.store.files import delete_all_or_none

CONFIG_NAME = "config.yaml"
CONFIG_HEADER = "# Written by flashsim"
CSV_NAME = "results.csv"
FIGURE_NAMES = ("failure_rate.png", "failure_rate.pdf")
_OUTPUTS = (CONFIG_NAME, CSV_NAME, *FIGURE_NAMES)
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


@contextlib.contextmanager
def claimed(folder: Path, fresh: bool, source: Path | None) -> Iterator[Store]:
    """The folder's store, under a lock that ends with this process however it ends.

    `source` is the experiment file, which survives even `fresh`.
    """
    path = folder / STORE_NAME
    # A soft lock could outlive a killed run, and SQLite needs real locks anyway.
    lock = filelock.FileLock(folder / ".lock", fallback_to_soft=False)
    try:
        if path.exists():
            Store(path).close()
        _refuse_foreign_files(folder)
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(f"{folder}: another run is using this folder") from None
    except OSError as error:
        cause = error.strerror
        if error.errno in _NO_LOCKS:
            cause = "its file system has no working locks; choose a folder on another"
        raise InputError(f"{folder}: cannot hold the results: {cause}") from None
    try:
        if fresh:
            ours = [folder / name for name in (*_OUTPUTS, STORE_NAME, f"{STORE_NAME}-journal")]
            delete_all_or_none([file for file in ours if not is_same_file(file, source)])
        with contextlib.closing(Store(path)) as store:
            yield store
    finally:
        lock.release()


def is_same_file(path: Path, other: Path | None) -> bool:
    return other is not None and path.exists() and other.exists() and path.samefile(other)


def _refuse_foreign_files(folder: Path) -> None:
    config = folder / CONFIG_NAME
    if config.is_file() and config.read_bytes().startswith(CONFIG_HEADER.encode()):
        return
    for name in [CONFIG_NAME] if (folder / STORE_NAME).exists() else _OUTPUTS:
        if (folder / name).exists():
            raise InputError(
                f"{folder / name}: was not written by a run in this folder, and would be "
                "overwritten; move it, or choose another folder"
            )
