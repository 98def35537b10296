"""A run's folder: one run and one experiment at a time, and no user's file touched."""

import contextlib
import errno
from collections.abc import Iterator, Sequence
from pathlib import Path

import filelock

from flashsim.base.cautions import warn
from flashsim.base.errors import InputError
from flashsim.store.cost_columns import COST_COLUMNS
from flashsim.store.database import STORE_NAME, Store
from flashsim.store.files import delete_all_or_none, write_text
from flashsim.store.layout import RATES_WITH_INTERVALS

CONFIG_NAME = "config.yaml"
CONFIG_HEADER = "# Written by flashsim"
CSV_NAME = "results.csv"
FIGURE_NAMES = ("failure_rate.png", "failure_rate.pdf")
_OUTPUTS = (CONFIG_NAME, CSV_NAME, *FIGURE_NAMES)
# Each holds the digest of the experiment that some outputs belong to.
_MARK_NAME, CAPACITY_MARK_NAME = ".experiment", ".capacity"
# An analysis's table is told from a user's file of that name by these columns.
_SEARCHES = {"lifetime": {b"key", b"target", b"outcome"}, "densest": {b"family", b"outcome"}}
_CAPACITY = {"capacity": {b"code", b"hard_low", b"soft_low"}}
# The figures of `plot`, `explore`, `trace` and `report`. Nothing tells these from a user's.
_DRAWN = {"overlay", "explore", "trace", "report", "cell_error_rate"}
_DRAWN |= {*RATES_WITH_INTERVALS, *COST_COLUMNS, *_SEARCHES, *_CAPACITY}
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
            analysed = _files_of(folder, _SEARCHES | _CAPACITY)
            _delete(folder, [*_OUTPUTS, *analysed, STORE_NAME, f"{STORE_NAME}-journal"], source)
        with contextlib.closing(Store(path)) as store:
            yield store
    finally:
        lock.release()


def hand_over(
    folder: Path, experiment: str, source: Path | None, drawn: Sequence[str] = ()
) -> None:
    """Delete the outputs that a run of the experiment with this digest would leave stale.
    `drawn` are the figures that it draws besides those of every run.

    It is done first, so it holds however the run ends. The counts stay in the store.
    """
    marks = (
        _first_line(folder / name).decode(errors="replace")
        for name in (_MARK_NAME, CAPACITY_MARK_NAME)
    )
    marked, of_capacity = marks
    is_other, had_run = marked != experiment, marked or (folder / CSV_NAME).exists()
    stale = _files_of(folder, _SEARCHES) * is_other
    stale += _files_of(folder, _CAPACITY) * (of_capacity != experiment)
    _delete(folder, [*[*_OUTPUTS, *drawn] * is_other, *stale], source)
    if stale:
        warn(f"{folder}: removed {', '.join(stale)}, which may be of another experiment")
    if not is_other:
        return
    write_text(folder / _MARK_NAME, experiment)
    figures = (folder / f"{stem}.{kind}" for stem in _DRAWN for kind in ("png", "pdf", "html"))
    if had_run and (left := sorted(path.name for path in figures if path.exists())):
        warn(f"{folder}: {', '.join(left)} may show an earlier experiment; redraw or remove")


def refuse_own_table(path: Path) -> None:
    """So that a slip in `--out` cannot overwrite what a run or an analysis wrote."""
    is_results = path.name.lower() == CSV_NAME and (path.parent / STORE_NAME).exists()
    if is_results or path.name in _files_of(path.parent, _SEARCHES | _CAPACITY):
        raise InputError(f"{path}: holds a run's own results; choose another name")


def _files_of(folder: Path, analyses: dict[str, set[bytes]]) -> list[str]:
    """The tables that these analyses wrote in the folder, and the figures of those tables."""
    names = []
    for stem, columns in analyses.items():
        if columns <= set(_first_line(folder / f"{stem}.csv").split(b",")):
            names += [f"{stem}.csv"] + [f"{stem}.png", f"{stem}.pdf"] * (stem != "densest")
    return [name for name in names if (folder / name).is_file()]


def _first_line(path: Path) -> bytes:
    with contextlib.suppress(OSError), path.open("rb") as file:
        return file.readline(2**16).strip()
    return b""


def _delete(folder: Path, names: list[str], source: Path | None) -> None:
    delete_all_or_none([folder / name for name in names if not is_same_file(folder / name, source)])


def is_same_file(path: Path, other: Path | None) -> bool:
    return other is not None and path.exists() and other.exists() and path.samefile(other)


def _refuse_foreign_files(folder: Path) -> None:
    if _first_line(folder / CONFIG_NAME).startswith(CONFIG_HEADER.encode()):
        return
    for name in [CONFIG_NAME] if (folder / STORE_NAME).exists() else _OUTPUTS:
        if (folder / name).exists():
            raise InputError(
                f"{folder / name}: was not written by a run in this folder, and would be "
                "overwritten; move it, or choose another folder"
            )
