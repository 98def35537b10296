"""Which rows the estimator for LDPC serves."""

from flashsim.channels.reading.medians import Medians
from flashsim.codes.sectors.ldpc import LDPC
from flashsim.codes.sectors.mapped_ldpc import ldpc_of
from flashsim.codes.sectors.multipermutation import Multipermutation
from flashsim.config.points import PlannedRow
from flashsim.config.setup import Setup
from flashsim.decoders.belief_propagation import MinSum, SumProduct
from flashsim.estimators.base import Batches, rare_objection
from flashsim.estimators.ldpc.counts import FloorCounts
from flashsim.estimators.sectors.estimator import Replicating, fails_like
from flashsim.plugins.checks.coder import Coder

MIN_CELLS_PER_RANK = 64  # With fewer, one stray median causes most failures.


class LdpcTails(Replicating):
    """The waterfall and the floor, each by a method of its own."""

    counts = FloorCounts
    most_replicates = 24  # A bound that may be twice too low does not repay more.

    def suits(self, row: PlannedRow) -> bool:
        return bool(ldpc_of(row.code))

    def objection(self, row: PlannedRow) -> str | None:
        code, shared, flash = row.code, row.setup.conditions, row.setup.conditions.flash
        unit, has_medians = code.modulation.unit, isinstance(row.reader, Medians)
        acting = flash.influences(shared.workload) if flash else ()
        unsupported = {
            "LDPC on a channel without voltages": not flash,
            "LDPC with decoders other than `min-sum` and `sum-product`": (
                row.setup.decoder.kind not in (MinSum, SumProduct)
            ),
            "a subclass that changes the words of an LDPC code": not (
                fails_like(code, LDPC) or fails_like(code, Multipermutation)
            ),
            "LDPC under scrubs, as a cell's flaws outlast them. For one period, give its length "
            "as `workload.retention`": shared.workload.periods > 1,
            "LDPC under a `gradient`, as cells then differ by their place": any(
                getattr(each, "gradient", 0) for each, _ in acting
            ),
            "`llr` on shared ranks that are read by sorting, which pairs their errors. Give a "
            "`reader`": row.setup.decoder.shown.get("llr")
            and not (row.setup.reader or code.modulation.uses_references),
            "LDPC under `medians` with read retry or a `resolution`, where cells tie": (
                has_medians and flash and flash.sensing.is_binned
            ),
            f"LDPC under `medians` with fewer than {MIN_CELLS_PER_RANK} cells in a rank": (
                has_medians and unit.n < MIN_CELLS_PER_RANK * unit.levels
            ),
        }
        if row.reader.adapts:
            return (
                "`rare` does not support a reader that adapts, as its later attempts depend on the "
                "errors of earlier ones. Run its last attempt alone: a hard read as `retry` with "
                "one row, or soft reads as the reader `soft`"
            )
        return rare_objection(row, unsupported)

    def start(self, setup: Setup, coder: Coder) -> Batches:
        from flashsim.estimators.ldpc.simulation import LdpcSimulation  # It imports SciPy.

        return LdpcSimulation(setup, coder)
