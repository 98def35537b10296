"""`flashsim init`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from flashsim.base.errors import InputError, unknown

_PACKAGE = Path(__file__).parents[2]


def templates() -> dict[str, Path]:
    """A wheel carries the shipped experiments inside the package; a checkout has them beside it."""
    folder = (
        _PACKAGE / "templates" if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent / "configs"
    )
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def init(
    template: Annotated[str, Argument(help="See `flashsim list`.")] = "retention",
    out: Annotated[Path | None, Option(metavar="FILE", help="By default TEMPLATE.yaml.")] = None,
) -> None:
    """Write a commented, runnable experiment file."""

    name = template.lower().replace("_", "-").removesuffix(".yaml")
    if name not in templates():
        raise InputError(unknown("template", template, templates()))
    path = out or Path(f"{name}.yaml")
    try:
        with path.open("xb") as file:
            file.write(templates()[name].read_bytes())
    except FileExistsError:
        raise InputError(f"{path}: already exists; choose another name with --out") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    print(f"Wrote {path}. Run it with: flashsim run {shlex.quote(str(path))}")
