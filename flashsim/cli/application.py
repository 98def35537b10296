"""The program, and the order of its commands."""

from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer import Option
from typer.core import TyperGroup

from flashsim.base.version import __version__
from flashsim.cli.commands.bounds import bounds
from flashsim.cli.commands.capacity import capacity
from flashsim.cli.commands.check import check
from flashsim.cli.commands.densest import densest
from flashsim.cli.commands.explore import explore
from flashsim.cli.commands.fit import fit
from flashsim.cli.commands.floor import floor
from flashsim.cli.commands.init import init
from flashsim.cli.commands.lifetime import lifetime
from flashsim.cli.commands.list import list_everything
from flashsim.cli.commands.plot import plot
from flashsim.cli.commands.report import report
from flashsim.cli.commands.retry_table import retry_table
from flashsim.cli.commands.run import run
from flashsim.cli.commands.schema import schema
from flashsim.cli.commands.search import search
from flashsim.cli.commands.table import table
from flashsim.cli.commands.trace import trace


class _Commands(TyperGroup):
    """The group of all commands."""

    def invoke(self, ctx: Any) -> Any:
        """Typer takes an EOFError for Ctrl-D at a prompt, and would print only "Aborted!"."""
        try:
            return super().invoke(ctx)
        except EOFError as error:
            raise RuntimeError("a file or a connection ended too soon") from error


app = typer.Typer(
    cls=_Commands,
    help="Simulate rank-modulated flash memory and the permutation codes that protect it.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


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


_COMMANDS: list[Callable[..., None]] = [init, run, plot, table, explore, schema, list_everything]
_COMMANDS += [bounds, search, check, trace, report, lifetime, densest, floor, capacity, fit]
_COMMANDS += [retry_table]
for _command in _COMMANDS:
    app.command(_command.__name__.removesuffix("_everything").replace("_", "-"))(_command)
