"""`flashsim lifetime`."""

from typing import Annotated, Any

from typer import Option

from flashsim.cli.options import (
    File,
    Folder,
    Scheduler,
    Settings,
    Strict,
    Sweeps,
    Workers,
)
from flashsim.cli.warning import stop_if_warned


def lifetime(
    file: File,
    target: Annotated[float, Option(metavar="RATE", help="For example 1e-15.")],
    column: Annotated[
        str,
        Option(
            "--column",
            "--y",
            metavar="COLUMN",
            help="uber, failure_rate, or a cost such as senses.",
        ),
    ] = "uber",
    out: Folder = None,
    settings: Settings = None,
    sweeps: Sweeps = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    strict: Strict = False,
) -> None:
    """Find how far the swept key can go before the rate passes a target."""
    from flashsim.analyses.lifetime import Lifetimes
    from flashsim.cli.output import print_table, tell
    from flashsim.cli.progress import progress_display
    from flashsim.cli.reading import experiment_from
    from flashsim.figures.series import shown

    experiment = experiment_from(file, settings, sweeps, strict)
    search = Lifetimes(experiment, target, column, out)
    stop_if_warned(strict)
    with progress_display() as report:
        found = search.run(workers, scheduler, report)
    sweep = experiment.sweeps[0]

    def crossing(row: dict[str, Any]) -> list[str]:
        if row["value"] is None:
            return [row["outcome"], ""]
        value, low, high = (shown(row[key], sweep.unit) for key in ("value", "ci_low", "ci_high"))
        return [f"{row['outcome']} " * (row["outcome"] != "crossed") + value, f"{low} to {high}"]

    print_table(
        ["code", "n", "bits/cell", f"{sweep.key} at {column} = {target:g}", "95% interval", "note"],
        (
            [r["code"], str(r["n"]), f"{r['bits_per_cell']:.2f}", *crossing(r), r["note"]]
            for r in found
        ),
    )
    tell(f"Wrote lifetime.csv, lifetime.png and the points behind them to {search.folder}")
    stop_if_warned(strict)
