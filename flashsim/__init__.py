"""Simulate rank-modulated flash memory and the permutation codes that protect it.

The names in `__all__` are public. They load on first use, so that `flashsim --help` is quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from flashsim.base.version import __version__

if TYPE_CHECKING:
    from flashsim import permutations
    from flashsim.analyses.capacity.capacity import capacity
    from flashsim.analyses.densest.densest import densest
    from flashsim.analyses.fit.fitting import fit
    from flashsim.analyses.lifetime import lifetime
    from flashsim.analyses.report import channel_report
    from flashsim.analyses.retry_table.design import retry_table
    from flashsim.analyses.trace import trace
    from flashsim.base.errors import FlashsimWarning, InputError, PluginError, RunError
    from flashsim.channels.reading.reader import Reader
    from flashsim.codes.base import Code
    from flashsim.codes.rewriting.base import RewritingCode
    from flashsim.codes.ulam.components import HammingComponent
    from flashsim.decoders import Decoder
    from flashsim.device.mechanism import Mechanism
    from flashsim.modulation import Levels, SharedRanks
    from flashsim.permutations import ball_size, distance, translocate
    from flashsim.pieces.channel import make_channel
    from flashsim.pieces.code import make_code
    from flashsim.pieces.decoder import make_decoder
    from flashsim.plugins.checks.contract import check_code
    from flashsim.runner.results import Results, load
    from flashsim.runner.run import run

__all__ = [
    "Code",
    "Decoder",
    "FlashsimWarning",
    "HammingComponent",
    "InputError",
    "Levels",
    "Mechanism",
    "PluginError",
    "Reader",
    "Results",
    "RewritingCode",
    "RunError",
    "SharedRanks",
    "__version__",
    "ball_size",
    "capacity",
    "channel_report",
    "check_code",
    "densest",
    "distance",
    "fit",
    "lifetime",
    "load",
    "make_channel",
    "make_code",
    "make_decoder",
    "permutations",
    "retry_table",
    "run",
    "trace",
    "translocate",
]

_HOMES = {
    "base.errors": ("FlashsimWarning", "InputError", "PluginError", "RunError"),
    "channels.reading.reader": ("Reader",),
    "codes.base": ("Code",),
    "codes.rewriting.base": ("RewritingCode",),
    "modulation": ("Levels", "SharedRanks"),
    "codes.ulam.components": ("HammingComponent",),
    "plugins.checks.contract": ("check_code",),
    "pieces.channel": ("make_channel",),
    "pieces.code": ("make_code",),
    "pieces.decoder": ("make_decoder",),
    "decoders": ("Decoder",),
    "device.mechanism": ("Mechanism",),
    "permutations": ("ball_size", "distance", "translocate"),
    "runner.results": ("Results", "load"),
    "analyses.capacity.capacity": ("capacity",),
    "analyses.densest.densest": ("densest",),
    "analyses.fit.fitting": ("fit",),
    "analyses.report": ("channel_report",),
    "analyses.retry_table.design": ("retry_table",),
    "analyses.trace": ("trace",),
    "analyses.lifetime": ("lifetime",),
    "runner.run": ("run",),
}


def __getattr__(name: str) -> Any:
    if name == "permutations":
        return importlib.import_module("flashsim.permutations")
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"flashsim.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'flashsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
