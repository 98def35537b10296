"""`flashsim densest`."""

from typing import Annotated, Any

from typer import Option

from flashsim.cli.options import File, Folder, Scheduler, Settings, Strict, Sweeps, Workers
from flashsim.cli.warning import stop_if_warned


def densest(
    file: File,
    target: Annotated[float, Option(metavar="RATE", help="For example 1e-15.")],
    column: Annotated[
        str, Option("--column", metavar="COLUMN", help="uber or failure_rate.")
    ] = "uber",
    out: Folder = None,
    settings: Settings = None,
    sweeps: Sweeps = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    strict: Strict = False,
) -> None:
    """Find the densest code of each family that meets a target, sweeping codes.t or codes.rate."""
    from flashsim.analyses.densest.densest import Densest
    from flashsim.analyses.densest.search import ONLY_A_BOUND
    from flashsim.cli.output import print_table, tell
    from flashsim.cli.progress import progress_display
    from flashsim.cli.reading import experiment_from
    from flashsim.figures.series import shown

    experiment = experiment_from(file, settings, sweeps, strict)
    search = Densest(experiment, target, column, out)
    stop_if_warned(strict)
    with progress_display() as report:
        found = search.run(workers, scheduler, report)
    others = [sweep for sweep in experiment.sweeps if sweep.column in found[0]]
    strength = "t" if "t" in found[0] else "rate"

    def winner(row: dict[str, Any]) -> list[str]:
        if not row["code"]:
            return ["-"] * 5
        rate = f"{row['value']:.2e}" if row["value"] else f"< {row['ci_high']:.2e}"
        rate = "at least " * (ONLY_A_BOUND in row["note"]) + rate
        return [
            row["code"],
            shown(row[strength]),
            str(row["n"]),
            f"{row['bits_per_cell']:.3f}",
            rate,
        ]

    headings = ["family", *(sweep.key.split(".", 1)[-1] for sweep in others), "outcome"]
    print_table(
        [*headings, "code", strength, "n", "bits/cell", column, "note"],
        (
            [
                row["family"],
                *(shown(row[sweep.column], sweep.unit) for sweep in others),
                row["outcome"],
                *winner(row),
                row["note"],
            ]
            for row in found
        ),
    )
    tell(f"Wrote densest.csv and the points behind it to {search.folder}")
    stop_if_warned(strict)
