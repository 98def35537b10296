"""Writing a run's table, configuration and figures. Nothing that befalls a figure costs a table."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from flashsim.base.cautions import warn
from flashsim.base.errors import RunError
from flashsim.runner.interrupts import interruptible, interrupts_held
from flashsim.runner.results import Results
from flashsim.store.files import write_csv
from flashsim.store.folder import CSV_NAME, FIGURE_NAMES


def write_outputs(results: Results, folder: Path, write_config: Callable[[], None]) -> None:
    """The table goes first: if a spreadsheet has it locked, the old outputs still agree."""
    figures = [folder / name for name in FIGURE_NAMES]
    with interruptible() as check:
        with interrupts_held():
            try:
                write_csv(folder / CSV_NAME, results.rows)
                figures = [path for path in figures if _remove_old(path)]
                write_config()
            except RunError as error:
                raise RunError(
                    f"{error}. The counts are saved: run again, without --fresh, to write them out"
                ) from None
        if figures:
            write_figure(results.plot, figures, CSV_NAME, check)


def write_figure(
    draw: Callable[[], Any], paths: list[Path], table: str, check: Callable[[], None]
) -> None:
    """`check` raises if the failure was really a Ctrl-C."""
    try:
        from flashsim.figures.style import save  # Even importing Matplotlib can fail.

        save(draw(), *paths)
    except Exception as error:
        check()
        cause = str(error).strip().partition("\n")[0]
        warn(
            f"{paths[0].parent}: {table} is written, but drawing failed "
            f"({type(error).__name__}: {cause}). `flashsim plot` tries again"
        )


def _remove_old(figure: Path) -> bool:
    try:
        figure.unlink(missing_ok=True)
    except OSError as error:
        warn(f"{figure}: cannot be replaced ({error.strerror}), so it still shows an earlier run")
        return False
    return True
