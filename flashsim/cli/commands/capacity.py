"""`flashsim capacity`."""

import sys
from typing import Any

from flashsim.cli.options import (
    File,
    Folder,
    Settings,
    Strict,
    Sweeps,
)


def _progress(done: int, total: int) -> None:
    if sys.stderr.isatty():
        print(f"{done}/{total} points", end="\r", file=sys.stderr, flush=True)


def _figure(row: dict[str, Any], name: str) -> str:
    from flashsim.figures.capacity import is_lower_bound

    if row[name] is None:
        return "-"
    if is_lower_bound(row, name):  # Its interval would look like one for the figure itself.
        return f"at least {row[name]:.3f}"
    return f"{row[name]:.3f} ({row[f'{name}_low']:.3f} to {row[f'{name}_high']:.3f})"


def capacity(
    file: File,
    out: Folder = None,
    settings: Settings = None,
    sweeps: Sweeps = None,
    strict: Strict = False,
) -> None:
    """Find the most bits per cell that any code could store on each code's modulation."""
    from flashsim.analyses.capacity.capacity import capacity_folder, find_capacities
    from flashsim.cli.output import print_table, tell
    from flashsim.cli.reading import experiment_from
    from flashsim.figures.series import shown

    experiment = experiment_from(file, settings, sweeps, strict)
    rows, swept = find_capacities(experiment, out, _progress), experiment.sweeps
    print_table(
        ["code", "n", *(s.key.split(".", 1)[-1] for s in swept), "code's", "hard", "soft", "note"],
        (
            [
                row["code"],
                str(row["n"]),
                *(shown(row[s.column], s.unit) for s in swept),
                f"{row['bits_per_cell']:.3f}",
                _figure(row, "hard"),
                _figure(row, "soft"),
                row["note"],
            ]
            for row in rows
        ),
        "Bits per cell, with 95% intervals",
    )
    tell(f"Wrote capacity.csv, capacity.png and capacity.pdf to {capacity_folder(experiment, out)}")
