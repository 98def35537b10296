"""Which rows importance sampling serves. It refuses rather than print a doubtful number."""

from flashsim.channels import FlashChannel
from flashsim.codes.sectors.mapped_ldpc import ldpc_of
from flashsim.config.points import PlannedRow
from flashsim.config.setup import Setup
from flashsim.estimators.base import Batches, Estimator, rare_objection
from flashsim.estimators.importance.counts import WeightedCounts
from flashsim.modulation import Modulation, RankedBlocks, SharedRanks
from flashsim.plugins.checks.coder import Coder
from flashsim.plugins.checks.tracebacks import plugin_tracebacks

MAX_LATENTS = 48  # Each has a table for every level.
MAX_FAULT_SOURCES = 3  # The strata are a grid with an axis for each.


def _varies(flash: FlashChannel, modulation: Modulation) -> bool:
    """An offset alone changes nothing where cells are compared only with each other."""
    sensing, variation = flash.sensing, flash.variation
    sees_offset = modulation.uses_references or sensing.is_binned
    return bool(variation.leakage or variation.noise or (variation.offset and sees_offset))


def _has_too_many_draws(row: PlannedRow, flash: FlashChannel) -> bool:
    from flashsim.channels.law.probe import Probe  # SciPy is slow to import.

    shared = row.setup.conditions
    plugins = [blueprint.build() for blueprint in shared.mechanisms]
    with plugin_tracebacks():
        probe = Probe(flash.timeline(row.code.modulation, shared.workload, plugins))
    return len(probe.draws) > MAX_LATENTS or len(probe.fault_sources) > MAX_FAULT_SOURCES


class ImportanceSampling(Estimator):
    """For short words: the device and the decoder run on biased draws."""

    counts = WeightedCounts
    fewest_words = 1000  # Fewer would not repay the pilot.

    def objection(self, row: PlannedRow) -> str | None:
        shared, modulation = row.setup.conditions, row.code.modulation
        flash = shared.flash
        unsupported: dict[str, object] = {
            "`ldpc`, as no such method finds an error floor": ldpc_of(row.code),
            "`concatenated` unless its outer decoder is `bounded`": isinstance(
                modulation, RankedBlocks
            ),
            "shared ranks (multipermutation) without `t` and the `bounded` decoder": isinstance(
                modulation, SharedRanks
            ),
            "a `reader` unless the decoder is `bounded`": row.setup.reader,
            "scrubbing": shared.workload.periods > 1,
            "variation between wordlines": flash and _varies(flash, modulation),
        }
        if (cause := rare_objection(row, unsupported)) or not (flash and shared.mechanisms):
            return cause
        feature = f"over {MAX_LATENTS} draws for each cell or {MAX_FAULT_SOURCES} fault sources"
        return rare_objection(row, {feature: _has_too_many_draws(row, flash)})

    def start(self, setup: Setup, coder: Coder) -> Batches:
        from flashsim.estimators.importance.simulation import (
            BiasedSimulation,  # SciPy is slow to import.
        )

        return BiasedSimulation(setup, coder)
