"""Writing a run's table, configuration and figures. Nothing that befalls a figure costs a table."""

import functools
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from flashsim.base.cautions import warn
from flashsim.base.errors import RunError
from flashsim.runner.interrupts import interruptible, interrupts_held
from flashsim.runner.results import Results
from flashsim.store.cost_columns import COST_COLUMNS
from flashsim.store.files import write_csv
from flashsim.store.folder import CSV_NAME, FIGURE_NAMES
from flashsim.store.layout import StoredRow

_DRAWN_COSTS = ("senses", "latency_us", "latency_p99_us")


def cost_figures(entries: Sequence[StoredRow]) -> dict[str, list[str]]:
    """The columns that a run of these rows draws beside its failure rates, with their files."""
    reads = [entry for entry in entries if "senses" in entry.cost_range]
    return {
        column: [f"{column}.png", f"{column}.pdf"]
        for column in _DRAWN_COSTS
        if any(COST_COLUMNS[column].weights(entry.prices) for entry in reads)
    }


def write_outputs(
    results: Results, folder: Path, write_config: Callable[[], None], costs: Mapping[str, list[str]]
) -> None:
    """The table goes first: if a spreadsheet has it locked, the old outputs still agree."""
    names: dict[str, Sequence[str]] = {"failure_rate": FIGURE_NAMES, **costs}
    with interruptible() as check:
        with interrupts_held():
            try:
                write_csv(folder / CSV_NAME, results.rows)
                figures = {
                    column: [folder / name for name in own if _remove_old(folder / name)]
                    for column, own in names.items()
                }
                write_config()
            except RunError as error:
                raise RunError(
                    f"{error}. The counts are saved: run again, without --fresh, to write them out"
                ) from None
        for column, paths in figures.items():
            is_known = any(row[column] is not None for row in results.rows)
            if paths and (column not in costs or (is_known and not results._interrupted)):
                options = {"y": column} if column in costs else {}
                draw: Callable[..., Any] = results.plot
                write_figure(functools.partial(draw, **options), paths, CSV_NAME, check)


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
