"""Telling a plug-in's exception from flashsim's own."""

import contextlib
import traceback
from collections.abc import Iterator

from flashsim.base.errors import PluginError
from flashsim.plugins.libraries import FOUNDATIONS


@contextlib.contextmanager
def plugin_tracebacks() -> Iterator[None]:
    """Report a plug-in's exception with a traceback that starts in the plug-in."""
    try:
        yield
    except PluginError:
        raise
    except (Exception, SystemExit) as caught:
        error: BaseException = caught
        while type(error.__cause__) is type(error) and error.__cause__.args == error.args:
            error = error.__cause__  # SimPy raises copies of what a process raised.
        frame = error.__traceback__
        while frame and frame.tb_frame.f_globals.get("__name__", "").split(".")[0] in FOUNDATIONS:
            frame = frame.tb_next
        if frame is None and not isinstance(error, SyntaxError):
            raise
        report = "".join(traceback.format_exception(type(error), error, frame)).rstrip()
        raise PluginError(f"a plug-in raised an exception:\n{report}") from error
