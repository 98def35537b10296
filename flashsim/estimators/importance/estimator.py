"""Which rows importance sampling serves. It refuses rather than print a doubtful number."""

from flashsim.channels import FlashChannel
from flashsim.config.points import PlannedRow
from flashsim.config.setup import Setup
from flashsim.estimators.base import Batches, Estimator, rare_objection
from flashsim.estimators.importance.counts import WeightedCounts
from flashsim.estimators.intervals import MIN_EFFECTIVE_SAMPLES
from flashsim.modulation import BlockWords, Modulation, SharedRanks
from flashsim.plugins.checks.coder import Coder
from flashsim.plugins.checks.tracebacks import plugin_tracebacks

MAX_LATENTS = 48  # Each has a table for every level.
MAX_FAULT_SOURCES = 3  # The strata are a grid with an axis for each.

FEWEST_WORDS = 2**15
"""The defensive part of the mixture needs this many words to show a cause that the pilot missed."""

_PATIENCE = 2**18  # Eight times the fewest. Then a point stops if no estimate can come.
_SETTLED = 0.02  # The relative variance of the variance, when 50 words hold all of it.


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


class ImportanceSampling(Estimator[WeightedCounts]):
    """For short words: the device and the decoder run on biased draws."""

    counts = WeightedCounts
    fewest_words = 1000  # Fewer would not repay the pilot.

    def objection(self, row: PlannedRow) -> str | None:
        shared, modulation = row.setup.conditions, row.code.modulation
        flash = shared.flash
        unsupported: dict[str, object] = {
            "`concatenated` unless its outer decoder is `bounded`": isinstance(
                modulation, BlockWords
            ),
            "shared ranks, but for cells under `multipermutation` with `t` and the "
            "`bounded` decoder": isinstance(modulation, SharedRanks),
            "a `reader` unless the decoder is `bounded`": row.setup.reader,
            "`page: all` for such a short word; sweep `codes.page`": row.mixed,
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

    def may_stop(self, counts: WeightedCounts) -> bool:
        """Weights with a long tail first pass the checks just when they lack their largest."""
        is_settled = counts.weights_fourth <= _SETTLED * counts.weights_squared**2
        enough = FEWEST_WORDS if is_settled or not counts.long_tailed_batches else _PATIENCE
        return counts.words >= enough and not counts.doubt()

    def found_nothing(self, counts: WeightedCounts) -> bool:
        return not (counts.weights_fourth or counts.unbiasable_words or counts.unconverged_voltages)

    def is_exhausted(self, counts: WeightedCounts, budget: int | None) -> bool:
        if counts.unconverged_voltages:
            return True
        if budget is None or self.may_stop(counts) or counts.words < _PATIENCE:
            return False
        return counts.explored * budget < counts.words or not counts.weights_fourth

    def is_in_vain(self, counts: WeightedCounts, patience: int) -> bool:
        will_never_vouch = counts.explored * patience < counts.words
        return will_never_vouch or (counts.words >= patience and counts.doubt() is not None)

    def words_for_failures(self, counts: WeightedCounts, failures: float) -> float:
        wanted = max(failures, MIN_EFFECTIVE_SAMPLES)
        return max(FEWEST_WORDS, super().words_for_failures(counts, wanted))

    def words_for_floor(self, counts: WeightedCounts, floor: float) -> float:
        return max(FEWEST_WORDS, 2 * counts.words)  # It may end as soon as there is an estimate.
