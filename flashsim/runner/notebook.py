"""Progress in a notebook. Anywhere else, a call from Python shows nothing."""

import contextlib
import html
import sys
import time
from collections.abc import Iterator

from flashsim.runner.scheduling import Progress
from flashsim.runner.session import Reporter

_REFRESH_SECONDS = 0.25


@contextlib.contextmanager
def notebook_progress() -> Iterator[Reporter | None]:
    """A bar that is rewritten in place, and removed at the end."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if getattr(shell, "kernel", None) is None:
        yield None
        return
    handle = sys.modules["IPython.display"].display({"text/plain": ""}, raw=True, display_id=True)
    due = 0.0

    def report(progress: Progress) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _REFRESH_SECONDS
            text = ". ".join(filter(None, [progress.summary, progress.notice]))
            bar = f'<progress value="{progress.finished}" max="{progress.total}"></progress>'
            handle.update({"text/plain": text, "text/html": f"{bar} {html.escape(text)}"}, raw=True)

    try:
        yield report
    finally:
        handle.update({"text/plain": ""}, raw=True)
