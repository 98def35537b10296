"""What the rare-event estimator cannot do. It refuses rather than print a doubtful number."""

from flashsim.channels import FlashChannel
from flashsim.codes.sectors.concatenated import Concatenated
from flashsim.codes.sectors.ldpc import LDPC
from flashsim.config.points import PlannedRow
from flashsim.estimators.sectors.support import unsupported_features
from flashsim.modulation import Modulation, SharedRanks
from flashsim.plugins.blame import blaming_plugins

MAX_LEVELS = 256
MAX_BURSTS = 16
MAX_LATENTS = 48
MAX_FAULT_SOURCES = 3


def _varies(flash: FlashChannel, modulation: Modulation) -> bool:
    """An offset alone changes nothing where cells are compared only with each other."""
    sensing, variation = flash.sensing, flash.variation
    sees_offset = modulation.uses_references or sensing.retries or sensing.resolution
    return bool(variation.leakage or variation.noise or (variation.offset and sees_offset))


def objection(row: PlannedRow) -> str | None:
    """Why `rare` cannot serve this row, or None if it can."""
    shared, modulation = row.setup.conditions, row.code.modulation
    flash = shared.channel if isinstance(shared.channel, FlashChannel) else None
    unsupported: dict[str, object] = {
        "`ldpc`, as no such method finds an error floor": isinstance(row.code, LDPC),
        "relative programming": flash and flash.program.mode == "relative",
        f"rankings of more than {MAX_LEVELS} cells": flash and modulation.levels > MAX_LEVELS,
        f"more than {MAX_BURSTS} bursts": shared.workload.bursts > MAX_BURSTS,
    }
    if row.setup.is_sectorwise:
        unsupported |= unsupported_features(row)
    else:
        unsupported |= {
            "`concatenated` unless its outer decoder is `bounded`": isinstance(
                row.code, Concatenated
            ),
            "shared ranks (multipermutation) without `t` and the `bounded` decoder": isinstance(
                modulation, SharedRanks
            ),
            "scrubbing": shared.workload.periods > 1,
            "variation between wordlines": flash and _varies(flash, modulation),
        }
    feature = next((feature for feature, used in unsupported.items() if used), None)
    if not feature and flash and shared.mechanisms and not row.setup.is_sectorwise:
        from flashsim.channels.law.probe import Probe  # SciPy is slow to import.

        plugins = [blueprint.build() for blueprint in shared.mechanisms]
        with blaming_plugins():
            probe = Probe(flash.connect(modulation, shared.workload, plugins))
        if len(probe.draws) > MAX_LATENTS or len(probe.fault_sources) > MAX_FAULT_SOURCES:
            feature = f"over {MAX_LATENTS} draws for each cell or {MAX_FAULT_SOURCES} fault sources"
    return feature and f"`rare` does not support {feature}"
