"""`flashsim fit`."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from flashsim.base.errors import InputError, brief
from flashsim.cli.warning import stop_if_warned

_LOG_SECONDS = 20


def _pairs(option: str, texts: list[str] | None, form: str) -> dict[str, str]:
    pairs = {}
    for text in texts or []:
        # A user's header may hold an equals sign, and a key or a value does not.
        key, equals, value = (part.strip() for part in text.rpartition("="))
        if not (equals and key and value) or key in pairs:
            raise InputError(f"{option}: expected {form}, once for each, got {brief(text)}")
        pairs[key] = value
    return pairs


def _progress() -> Callable[[str], None]:
    """One line that is rewritten on a terminal; in a log, a line for each task and now and then."""
    task, due = "", 0.0

    def tell(text: str) -> None:
        nonlocal task, due
        if sys.stderr.isatty():
            print(f"{text:60}", end="\r", file=sys.stderr, flush=True)
        elif text.partition(",")[0] != task or time.monotonic() > due:
            task, due = text.partition(",")[0], time.monotonic() + _LOG_SECONDS
            print(text, file=sys.stderr, flush=True)

    return tell


def fit(
    data: Annotated[list[Path], Argument(metavar="DATA...", help="CSV or .xlsx.", readable=False)],
    levels: Annotated[int, Option(metavar="Q", help="Levels in a cell, from 2 to 16.")],
    out: Annotated[Path, Option(metavar="FILE", help="The preset to write, such as chip.yaml.")],
    start: Annotated[str | None, Option(metavar="PRESET", help="Values to start from.")] = None,
    free: Annotated[list[str] | None, Option(metavar="KEY", help="Fit this key too.")] = None,
    fix: Annotated[list[str] | None, Option(metavar="KEY=VALUE", help="Hold a key.")] = None,
    column: Annotated[
        list[str] | None, Option(metavar="THEIRS=OURS", help="Say what a header means.")
    ] = None,
    cells_per_rank: Annotated[int, Option(metavar="N", help="For multipermutation rows.")] = 64,
    gray: Annotated[str | None, Option(metavar="CODE", help="For pages, such as 2-3-2.")] = None,
    spacing: Annotated[
        float | None, Option(metavar="X", help="Distance between levels, in the tables' unit.")
    ] = None,
    unit: Annotated[
        str | None, Option(metavar="VOLTS", help="Size of the tables' step, such as 1.5mV.")
    ] = None,
    within: Annotated[
        float | None, Option(metavar="RATIO", help="Try to keep every miss within this.")
    ] = None,
    credit: Annotated[str, Option(metavar="TEXT", help="Who measured the chip.")] = "",
    workers: Annotated[int | None, Option(metavar="N", help="Local processes.")] = None,
    strict: Annotated[bool, Option("--strict", help="Treat a warning as wrong input.")] = False,
) -> None:
    """Fit the device to a chip's measurements, and write it as a preset."""
    from flashsim.analyses.fit.fitting import fit
    from flashsim.analyses.fit.writing import beside
    from flashsim.cli.output import print_table, tell
    from flashsim.config.yaml_reader import parse_yaml

    fixed = {
        key: parse_yaml(text, f"--fix {key}={text}", (key,))[0]
        for key, text in _pairs("--fix", fix, "KEY=VALUE").items()
    }
    show = _progress()

    def progress(text: str) -> None:
        stop_if_warned(strict)
        show(text)

    result = fit(
        data,
        levels,
        out,
        start,
        free or [],
        fixed,
        gray=parse_yaml(gray, "--gray", ())[0] if gray and "[" in gray else gray,
        spacing=spacing,
        unit=unit,
        within=within,
        credit=credit,
        workers=workers,
        progress=progress,
        columns=_pairs("--column", column, "THEIRS=OURS"),
        cells_per_rank=cells_per_rank,
    )
    tell(" " * 60 * sys.stderr.isatty())
    statuses = dict.fromkeys(result.fitted, "fitted") | dict.fromkeys(
        result.unfixed, "fitted, but not fixed by the data"
    )
    if states := " and ".join(map(str, result.unmeasured_states)):
        statuses["levels"] = f"fitted, but not measured for state {states}"
    rows = (
        [key, str(value), statuses.get(key, "assumed")]
        for key, value in sorted(result.values.items())
    )
    print_table(["key", "value", "status"], rows)
    print(f"\n{result}")
    tell(f"Wrote {out}, {beside(out, '.png').name} and {beside(out, '.csv').name}")
    stop_if_warned(strict)
