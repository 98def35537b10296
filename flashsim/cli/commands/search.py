"""`flashsim search`."""

import itertools
import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Option

from flashsim.base.errors import InputError

_QUIET_SECONDS = 10


def search(
    n: Annotated[int, Option(help="Cells in a word, up to 11.")],
    distance: Annotated[int, Option(min=1, help="The minimum distance.")],
    out: Annotated[Path, Option(metavar="FILE", help="The codebook to write.")],
    metric: Annotated[str, Option(metavar="M", help="ulam, kendall, hamming, ...")] = "ulam",
    seconds: Annotated[
        float | None, Option(min=0, help="How long to search.  [default: 60]")
    ] = None,
    steps: Annotated[
        int | None, Option(min=1, help="Groups to try, in place of seconds: a repeatable search.")
    ] = None,
    seed: Annotated[int, Option(min=0, help="Picks the groups.")] = 0,
) -> None:
    """Search for a large short code, and write it as a codebook."""
    from flashsim.analyses.search.search import CodeSearch
    from flashsim.cli.output import require_writable, tell
    from flashsim.cli.progress import announce_compiling
    from flashsim.runner.interrupts import interruptible, interrupts_held
    from flashsim.store.files import write_text

    if steps and seconds is not None:
        raise InputError("give --seconds or --steps, and not both")
    require_writable(out)
    announce_compiling()
    found, done, said = CodeSearch(n, distance, metric, seed), 0, (1, 0.0)
    started, limit = time.monotonic(), math.inf if steps else 60 if seconds is None else seconds

    def take_steps(check: Callable[[], None]) -> None:
        """Apart, as on Python 3.14 a Ctrl-C at a loop's end can skip its function's `finally`."""
        nonlocal done, said
        for done, _ in enumerate(itertools.islice(found.steps(), steps), 1):
            check()
            size, elapsed = found.best.size, time.monotonic() - started
            if size > said[0] or elapsed > said[1] + _QUIET_SECONDS:
                tell(f"{elapsed:4.0f} s, step {done:,}: {size:,} words")
                said = size, elapsed
            if elapsed >= limit:
                break

    try:
        with interruptible() as check:
            take_steps(check)
    finally:
        with interrupts_held():
            if (best := found.best).size > 1:
                lines = [f"# A code of {metric} distance {distance} or more, from flashsim search"]
                lines += (" ".join(map(str, word)) for word in best.words().tolist())
                write_text(out, "\n".join(lines) + "\n")
                bound = ", which is the upper bound" * (best.size == found.bound)
                print(f"Wrote {best.size:,} words to {out} after {done:,} steps{bound}")
    if found.best.size < 2:
        raise InputError("no code of two words was found; allow more steps or seconds")
