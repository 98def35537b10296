"""The command line."""

import gc
import io
import sys

from flashsim.base.errors import InputError, RunError
from flashsim.cli.application import app
from flashsim.cli.warning import showing_warnings


def main() -> None:
    """Exit with 0 when done, 2 for wrong input, 130 when interrupted, and 1 for anything else."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with showing_warnings():
            app(prog_name="flashsim")
    except (InputError, RunError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()  # Spares the interpreter a last collection, which takes most of a second.
