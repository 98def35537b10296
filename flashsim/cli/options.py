"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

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
