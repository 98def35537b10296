"""Warnings on standard error, and `--strict`."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from typing import Any

from flashsim.base.errors import FlashsimWarning, InputError

_shown: set[str] = set()


@contextlib.contextmanager
def showing_warnings() -> Iterator[None]:
    """Print each of flashsim's own warnings once, as a plain line."""
    _shown.clear()
    with warnings.catch_warnings():
        usual = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
            if not issubclass(category, FlashsimWarning):
                usual(message, category, *rest, **more)
            elif str(message) not in _shown:
                _shown.add(str(message))
                print(f"warning: {message}", file=sys.stderr, flush=True)

        warnings.simplefilter("always", FlashsimWarning)
        warnings.showwarning = show
        yield


def stop_if_warned(strict: bool) -> None:
    if strict and _shown:
        raise InputError(f"--strict: stopped for the warning{'s' * (len(_shown) > 1)} above")
