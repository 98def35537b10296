"""The commands and their options."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from flashsim.base.version import __version__
from flashsim.cli.commands.fit import fit
from flashsim.cli.warning import stop_if_warned

app = typer.Typer(
    help="Simulate rank-modulated flash memory and the permutation codes that protect it.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

File = Annotated[Path, Argument(metavar="FILE", help="An experiment file.", readable=False)]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Set a dotted key, ending any sweep over it."),
]
Sweeps = Annotated[
    list[str] | None, Option("--sweep", metavar="KEY=A,B,C", help="Add a sweep, or replace one.")
]
Folder = Annotated[Path | None, Option(metavar="DIR", help="The folder for the results.")]
Picture = Annotated[Path | None, Option(metavar="FILE", help="The figure: .png, .pdf or .svg.")]
Workers = Annotated[
    int | None, Option(metavar="N", help="Local processes; by default one for each core.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to run on.")]
WhichCode = Annotated[str, Option(help="A code's place in the file, from 0, or its label.")]
Strict = Annotated[bool, Option("--strict", help="Treat a warning as wrong input: exit with 2.")]
Runs = Annotated[list[Path], Argument(metavar="DIR...", help="Folders of stored runs.")]
Column = Annotated[str, Option(metavar="COLUMN", help="A column of results.csv.")]
Where = Annotated[
    list[str] | None,
    Option(metavar="KEY=VALUE", help="Keep only these rows. Repeat it for more keys or values."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"flashsim {__version__}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Options that come before any command."""


@app.command()
def init(
    template: Annotated[str, Argument(help="See `flashsim list`.")] = "retention",
    out: Annotated[Path | None, Option(metavar="FILE", help="By default TEMPLATE.yaml.")] = None,
) -> None:
    """Write a commented, runnable experiment file."""
    from flashsim.cli.commands.init import write_template

    write_template(template, out)


@app.command()
def run(
    file: File,
    out: Folder = None,
    settings: Settings = None,
    sweeps: Sweeps = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    fresh: Annotated[bool, Option("--fresh", help="Discard the folder's stored counts.")] = False,
    strict: Strict = False,
    skip_impossible: Annotated[
        bool,
        Option(
            "--skip-impossible", help="Leave out, and list, points where a code does not exist."
        ),
    ] = False,
) -> None:
    """Run or resume an experiment, print its table, and plot it."""
    from flashsim.cli.commands.run import experiment_from, run_experiment

    experiment = experiment_from(file, settings, sweeps, strict, skip_impossible)
    run_experiment(experiment, out, workers, scheduler, fresh)
    stop_if_warned(strict)


@app.command()
def plot(
    folders: Runs,
    x: Annotated[
        str | None, Option(metavar="KEY", help="A swept key, a column such as rate, or snr.")
    ] = None,
    y: Column = "failure_rate",
    out: Picture = None,
    panel: Annotated[
        list[str] | None, Option(metavar="KEY", help="A panel for each value; also code or run.")
    ] = None,
    where: Where = None,
    width: Annotated[
        str | None, Option(metavar="3.5in", help="For print, with 8 pt text: in, cm, mm or pt.")
    ] = None,
    math: Annotated[bool, Option("--math", help="Set $...$ in labels as mathematics.")] = False,
) -> None:
    """Redraw or overlay stored runs. Two swept numbers give heat maps, and more keys panels."""
    from flashsim.cli.commands.plot import plot_runs

    plot_runs(folders, x, y, out, panel or [], where or [], width, math)


@app.command()
def table(
    folders: Runs,
    kind: Annotated[
        str | None,
        Option("--format", metavar="markdown|latex", help="Markdown, unless --out ends in .tex."),
    ] = None,
    y: Column = "failure_rate",
    where: Where = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Else standard output.")] = None,
) -> None:
    """Write stored rows as a table for a paper."""
    from flashsim.cli.commands.table import tabulate_runs

    tabulate_runs(folders, kind, y, where or [], out)


@app.command()
def explore(
    folders: Runs,
    out: Annotated[
        Path | None,
        Option(metavar="FILE.html", help="By default explore.html in the first folder."),
    ] = None,
    where: Where = None,
) -> None:
    """Write one page, which works offline, with a control for each swept key."""
    from flashsim.cli.commands.explore import explore_runs

    explore_runs(folders, where or [], out)


@app.command()
def schema() -> None:
    """Print the experiment file's JSON Schema, with which an editor completes and checks it."""
    import json

    from flashsim.config.json_schema import experiment_schema

    print(json.dumps(experiment_schema(), indent=1))


@app.command("list")
def list_everything() -> None:
    """List the codes, decoders, presets and templates."""
    from flashsim.cli.commands.list import print_catalogue

    print_catalogue()


@app.command()
def bounds(
    n: Annotated[int, Option(min=3, max=2048, help="Cells in a word.")],
    max_t: Annotated[int, Option(min=1, max=100, help="The most errors to tabulate.")] = 8,
    out: Picture = None,
) -> None:
    """Tabulate and draw code sizes and rates against the bounds."""
    from flashsim.cli.commands.bounds import show_bounds

    show_bounds(n, max_t, out)


@app.command()
def check(
    file: Annotated[Path, Argument(metavar="FILE", help="A codebook.", readable=False)],
    metric: Annotated[str, Option(metavar="M", help="ulam, kendall, hamming, ...")] = "ulam",
    rows: Annotated[
        str, Option(metavar="order|ranks", help="Rows list cells in order, or give their ranks.")
    ] = "order",
    header: Annotated[
        bool | None,
        Option("--header/--no-header", help="The first row is a header, or is a word."),
    ] = None,
    as_json: Json = False,
    strict: Strict = False,
) -> None:
    """Measure a codebook's length, size and minimum distance."""
    from flashsim.cli.commands.check import check_codebook

    check_codebook(file, metric, rows, as_json, header)
    stop_if_warned(strict)


@app.command()
def trace(
    file: File,
    code: WhichCode = "0",
    word: Annotated[int | None, Option(help="By default the first that fails.")] = None,
    settings: Settings = None,
    out: Picture = None,
    strict: Strict = False,
) -> None:
    """Show one word's voltages over time, its events, and why it failed.

    Swept keys take their last value, unless --set gives another.
    """
    from flashsim.cli.commands.report import show_trace
    from flashsim.cli.commands.run import experiment_from

    show_trace(experiment_from(file, settings, None, strict), code, word, out)


@app.command()
def report(
    file: File,
    code: WhichCode = "0",
    words: Annotated[int, Option(help="Words to simulate.")] = 20_000,
    settings: Settings = None,
    out: Picture = None,
    as_json: Json = False,
    strict: Strict = False,
) -> None:
    """Show the channel's voltages, distances and translocations.

    Swept keys take their last value, unless --set gives another.
    """
    from flashsim.cli.commands.report import show_report
    from flashsim.cli.commands.run import experiment_from

    show_report(experiment_from(file, settings, None, strict), code, words, out, as_json)


@app.command()
def lifetime(
    file: File,
    target: Annotated[float, Option(metavar="RATE", help="For example 1e-15.")],
    column: Annotated[
        str, Option("--column", "--y", metavar="COLUMN", help="uber or failure_rate.")
    ] = "uber",
    out: Folder = None,
    settings: Settings = None,
    sweeps: Sweeps = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    strict: Strict = False,
) -> None:
    """Find how far the swept key can go before the rate passes a target."""
    from flashsim.cli.commands.run import experiment_from, run_lifetime

    experiment = experiment_from(file, settings, sweeps, strict)
    run_lifetime(experiment, target, column, out, workers, scheduler, strict)
    stop_if_warned(strict)


@app.command()
def capacity(
    file: File,
    out: Folder = None,
    settings: Settings = None,
    sweeps: Sweeps = None,
    strict: Strict = False,
) -> None:
    """Find the most bits per cell that any code could store on each code's modulation."""
    from flashsim.cli.commands.capacity import show_capacities
    from flashsim.cli.commands.run import experiment_from

    show_capacities(experiment_from(file, settings, sweeps, strict), out)


app.command()(fit)
