"""Tables on standard output, and figures on disk."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from flashsim.base.errors import InputError
from flashsim.store.files import write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_PRETTY_ROWS = 200


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], title: str = "") -> None:
    """Cells are plain text, never markup. Only a terminal wraps them."""
    lines = list(rows)
    if title:
        print(f"\n{title}")
    if len(lines) > _MAX_PRETTY_ROWS:  # Rich takes a millisecond a row.
        widths = [max(map(len, column)) for column in zip(headings, *lines, strict=True)]
        for line in (headings, *lines):
            print("  ".join(map(str.ljust, line, widths)).rstrip())
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(Text(heading), overflow="fold")
    for line in lines:
        table.add_row(*map(Text, line))
    Console(width=None if sys.stdout.isatty() else 1000).print(table)


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _make_folder_of(path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def require_writable(path: Path) -> None:
    """Before long work, whose result would otherwise be lost."""
    _make_folder_of(path)
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        cause = "it is a folder" if path.is_dir() else "its folder is read-only"
        raise InputError(f"{path}: cannot be written: {cause}")


def write_document(text: str, path: Path, suffixes: Sequence[str]) -> None:
    """The suffix is checked, so that a slip cannot overwrite a run's own files."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
    _make_folder_of(path)
    write_text(path, text)
    tell(f"Wrote {path}")


def write_figure(figure: "Figure", out: Path | None, *defaults: Path) -> None:
    from flashsim.figures.style import save

    paths = [out] if out else defaults
    _make_folder_of(paths[0])
    save(figure, *paths)
    tell(f"Wrote {' and '.join(map(str, paths))}")
