"""`flashsim floor`."""

import itertools
from typing import Any

from flashsim.cli.options import File, Folder, Scheduler, Settings, Strict, Sweeps, Workers
from flashsim.cli.warning import stop_if_warned

_SHOWN_CLASSES = 8


def floor(
    file: File,
    out: Folder = None,
    settings: Settings = None,
    sweeps: Sweeps = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    strict: Strict = False,
) -> None:
    """List the trapping sets behind each LDPC row's error floor, and plot the rate's two parts."""
    from flashsim.analyses.floor import Floors
    from flashsim.cli.output import print_table, tell
    from flashsim.cli.progress import progress_display
    from flashsim.cli.reading import experiment_from
    from flashsim.figures.series import shown

    experiment = experiment_from(file, settings, sweeps, strict)
    floors = Floors(experiment, out)
    with progress_display() as report:
        found = floors.run(workers, scheduler, report)

    def title(row: dict[str, Any]) -> str:
        swept = (f"{s.key} = {shown(row[s.column], s.unit)}" for s in experiment.sweeps)
        point = ", ".join([row["code"], *swept])
        if row["failure_rate"] is None:
            return f"{point}: {row['note']}"
        rates = f"at least {row['failure_rate']:.2e}, of which the floor is {row['floor']:.2e}"
        return f"{point}: {rates}"

    for point, rows in itertools.groupby(found, title):
        lines = [
            [
                f"({r['bits']}, {r['odd_checks']})",
                f"{r['sets']:,}",
                f"{r['share']:.1%}",
                r["example"],
            ]
            for r in rows
            if r["sets"] is not None
        ]
        if lines:
            headings = ["bits, odd checks", "sets listed", "share", "the bits of one"]
            print_table(headings, lines[:_SHOWN_CLASSES], point)
        else:
            print(f"\n{point}")
    tell(f"Wrote floor.csv, floor.png and the points behind them to {floors.folder}")
    stop_if_warned(strict)
