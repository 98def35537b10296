"""Writing and deleting files so that a failure leaves the old state or the new, never half."""

import contextlib
import csv
import io
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from flashsim.base.errors import InputError, RunError


def _draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.part")


def _cause(error: OSError) -> str:
    """Windows reports a file that is open in a spreadsheet as a matter of permission."""
    hint = ". If another program has it open, close it" * isinstance(error, PermissionError)
    return f"{error.strerror or error}{hint}"


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path that takes the place of `path` once it is written."""
    draft = _draft_of(path)
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        raise RunError(f"{path}: cannot be written: {_cause(error)}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def delete_all_or_none(paths: Sequence[Path]) -> None:
    """Each is first moved aside, which fails where deleting would, but can be undone."""
    with contextlib.ExitStack() as undo:
        for path in filter(os.path.lexists, paths):
            try:
                if path.is_dir():
                    raise IsADirectoryError("it is a folder")
                path.replace(_draft_of(path))
            except OSError as error:
                cause = f"{path}: cannot be deleted: {_cause(error)}. Nothing was deleted"
                raise InputError(cause) from None
            undo.callback(_draft_of(path).replace, path)
        undo.pop_all()
    for path in paths:
        with contextlib.suppress(OSError):
            _draft_of(path).unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def _inert(value: object) -> object:
    """Spreadsheets run a cell that starts like a formula, unless an apostrophe comes first."""
    formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if formula else value


def csv_text(lines: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, line) for line in lines)
    return text.getvalue()


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    columns = list(dict.fromkeys(key for row in rows for key in row))
    write_text(path, csv_text([columns, *(map(row.get, columns) for row in rows)]))
