"""What the rare-event estimator cannot do. It refuses rather than print a doubtful number."""

from flashsim.base.errors import ParameterError
from flashsim.channels import FlashChannel
from flashsim.config.resolver import Case
from flashsim.modulation import SharedRanks

MAX_LEVELS = 256
MAX_BURSTS = 16


def check_supported(case: Case) -> None:
    point, modulation = case.setup.point, case.code.modulation
    if point.estimator != "rare":
        return
    flash = point.channel if isinstance(point.channel, FlashChannel) else None
    unsupported = {
        "scrubbing": point.workload.periods > 1,
        "relative programming": flash and flash.program.mode == "relative",
        "shared ranks (multipermutation)": isinstance(modulation, SharedRanks),
        f"rankings of more than {MAX_LEVELS} cells": flash and modulation.levels > MAX_LEVELS,
        f"more than {MAX_BURSTS} bursts": point.workload.bursts > MAX_BURSTS,
    }
    for feature, used in unsupported.items():
        if used:
            raise ParameterError(("estimator",), f"`rare` does not support {feature}; use `plain`")
