"""Progress on standard error: a live bar on a terminal, and a line every few minutes in a log."""

import contextlib
import functools
import sys
import time
from collections.abc import Iterator

from rich import progress as bars
from rich.console import Console

from flashsim.base.compiled import on_compile
from flashsim.cli.output import tell
from flashsim.runner.executors import COMPILING
from flashsim.runner.scheduling import Progress
from flashsim.runner.session import Reporter

_LOG_SECONDS = 300

_tell_once = functools.cache(tell)


def announce_compiling() -> None:
    on_compile(lambda: _tell_once(COMPILING))


@contextlib.contextmanager
def progress_display() -> Iterator[Reporter]:
    display = bars.Progress(
        bars.SpinnerColumn(),
        bars.BarColumn(bar_width=20),
        bars.TextColumn("{task.description}"),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    )
    bar = display.add_task("starting", total=None)
    logged = time.monotonic()

    def report(progress: Progress) -> None:
        nonlocal logged
        if progress.notice:
            _tell_once(progress.notice)
        if display.live.is_started:
            display.update(
                bar,
                description=progress.summary,
                completed=progress.finished,
                total=progress.total,
            )
        elif time.monotonic() - logged > _LOG_SECONDS:
            logged = time.monotonic()
            tell(progress.summary)

    with display if sys.stderr.isatty() else contextlib.nullcontext():
        yield report
