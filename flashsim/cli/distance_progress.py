"""Progress on standard error while a codebook's distance is measured."""

import contextlib
import sys
import time
from collections.abc import Iterator

from flashsim.cli.output import tell
from flashsim.permutations.closest import watching

_MANY_WORDS = 20_000  # These are announced at once. Fewer are shown only if they prove slow.
_QUIET_SECONDS = 2
_LOG_SECONDS = 15


@contextlib.contextmanager
def measuring_display(detail: str = "") -> Iterator[None]:
    """One line that is rewritten on a terminal, and a line now and then in a log."""
    live, due, shown = sys.stderr.isatty(), 0.0, False

    def show(words: int, share: float) -> None:
        nonlocal due, shown
        now = time.monotonic()
        if not share and not shown:
            due = now + (0 if words >= _MANY_WORDS else _QUIET_SECONDS)
        if now >= due or (shown and share == 1):
            text = f"Measuring the minimum distance{detail}: {int(100 * share)}%"
            shown, due = share < 1, now + (0.25 if live else _LOG_SECONDS)
            if live and shown:
                print(text, end="\r", file=sys.stderr, flush=True)
            else:
                tell(text)

    try:
        with watching(show):
            yield
    finally:
        if live and shown:
            tell("")
