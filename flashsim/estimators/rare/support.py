"""What the rare-event estimator cannot do. It refuses rather than print a doubtful number."""

from flashsim.base.errors import ParameterError
from flashsim.channels import FlashChannel
from flashsim.config.points import PlannedRow
from flashsim.modulation import SharedRanks

MAX_LEVELS = 256
MAX_BURSTS = 16


def check_supported(row: PlannedRow) -> None:
    conditions, modulation = row.setup.conditions, row.code.modulation
    if conditions.estimator != "rare":
        return
    flash = conditions.channel if isinstance(conditions.channel, FlashChannel) else None
    unsupported = {
        "scrubbing": conditions.workload.periods > 1,
        "relative programming": flash and flash.program.mode == "relative",
        "shared ranks (multipermutation)": isinstance(modulation, SharedRanks),
        f"rankings of more than {MAX_LEVELS} cells": flash and modulation.levels > MAX_LEVELS,
        f"more than {MAX_BURSTS} bursts": conditions.workload.bursts > MAX_BURSTS,
    }
    for feature, used in unsupported.items():
        if used:
            raise ParameterError(("estimator",), f"`rare` does not support {feature}; use `plain`")
