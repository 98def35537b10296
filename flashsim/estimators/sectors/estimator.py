"""Which rows the sector estimator serves."""

from flashsim.codes import Code
from flashsim.codes.sectors.concatenated import Concatenated
from flashsim.codes.sectors.mlc import MLC
from flashsim.codes.sectors.multipermutation import Multipermutation
from flashsim.config.corrections import has_few_words
from flashsim.config.points import PlannedRow
from flashsim.config.setup import Setup
from flashsim.decoders.base import Bounded
from flashsim.estimators.base import Batches, Estimator, rare_objection
from flashsim.estimators.sectors.counts import FEWEST, ReplicateCounts
from flashsim.plugins.checks.coder import Coder

MAX_SCRUBS = 400  # A year of daily ones. The time grows in proportion.
MIN_CELLS_PER_RANK = 32  # With fewer, the boundaries between ranks are far from independent.
MAX_RANKS = 32  # The kinds of multi-level error grow as the square.

# Where `mlc` passes from importance sampling to this estimator. That method needs more words with
# each error in a failure, and its memory grows with the cells; but it follows a plug-in to lower
# error rates than the plug-in's cell law does.
_SECTOR_BITS = 4096
_MOST_BIASED_ERRORS = 8
_MOST_BIASED_CELLS = 16_384

_MOST_SAMPLED_BITS = 8  # Importance sampling meets each of so few words a hundred times.

_DECIDING_MEMBERS = ("modulation", "sample", "words_from", "decode_batch")


def fails_like(code: Code, kind: type[Code]) -> bool:
    """Whether it is of this kind, or of a subclass that writes and decodes the same words."""
    return isinstance(code, kind) and all(
        getattr(type(code), name, None) is getattr(kind, name, None) and name not in vars(code)
        for name in _DECIDING_MEMBERS
    )


class Replicating(Estimator[ReplicateCounts]):
    """One whose every batch is a replicate of the whole estimate."""

    fewest_batches = FEWEST
    most_replicates = 100  # Those that still disagree after so many will not come to agree.

    def batch_words(self, setup: Setup, budget: int) -> int:
        """A small budget is cut into enough replicates."""
        return min(setup.batch_words, max(1, budget // (2 * FEWEST)))

    def is_exhausted(self, counts: ReplicateCounts, budget: int | None) -> bool:
        return counts.replicates >= self.most_replicates or not counts.could_improve

    def words_for_failures(self, counts: ReplicateCounts, failures: float) -> float:
        return max(FEWEST, counts.replicates + 1) * counts.words / counts.replicates

    def words_for_floor(self, counts: ReplicateCounts, floor: float) -> float:
        return self.words_for_failures(counts, 1)


class SectorTails(Replicating):
    """For codes that fail when a count of errors passes t: the tail of that count is computed."""

    counts = ReplicateCounts

    def suits(self, row: PlannedRow) -> bool:
        shared, code = row.setup.conditions, row.code
        if not (flash := shared.flash) or row.setup.decoder.kind is not Bounded:
            return False
        if not fails_like(code, MLC):
            return fails_like(code, Concatenated) or (
                fails_like(code, Multipermutation) and code.t > 0
            )
        if flash.variation.is_on or shared.workload.periods > 1 or row.setup.reader:
            return True
        # Importance sampling seldom finds several cells that each need a strike and noise to err.
        is_page, width = code.modulation.cells != code.modulation, code.modulation.label_bits
        if (is_page or (flash.radiation.rate and code.t)) and not shared.mechanisms:
            return True
        # It biases no messages, so it could miss a rare word whose levels cause most failures.
        if code.bits > _MOST_SAMPLED_BITS and has_few_words(code.bits, code.t, width):
            return True
        bits = code.n * width
        is_long = code.n > _MOST_BIASED_CELLS if shared.mechanisms else bits >= _SECTOR_BITS
        return is_long or code.t > _MOST_BIASED_ERRORS

    def objection(self, row: PlannedRow) -> str | None:
        code, shared = row.code, row.setup.conditions
        flash, is_sorted = shared.flash, not row.setup.reader
        assert flash
        unsupported: dict[str, object] = {
            f"more than {MAX_SCRUBS} scrubs": shared.workload.periods > MAX_SCRUBS + 1
        }
        if isinstance(code, Concatenated):
            sees_offset = flash.sensing.is_binned or not code.inner_coder.sees_only_order
            unsupported[
                "all three kinds of variation under binned sensing or a decoder of voltages"
            ] = sees_offset and all(spread for _, spread in flash.variation)
        if isinstance(code, Multipermutation) and not row.reader.makes_attempts:
            ranks, fewest = (
                code.modulation.levels,
                max(MIN_CELLS_PER_RANK, code.t * is_sorted),
            )
            or_t = " or than t" * is_sorted
            unsupported |= {
                "shared ranks under read retry or a `resolution`, where cells tie": (
                    flash.sensing.is_binned
                ),
                f"shared ranks of fewer cells than {MIN_CELLS_PER_RANK}" + or_t: (
                    (code.n - code.parity_cells) // ranks < fewest
                ),
                f"more than {MAX_RANKS} shared ranks": ranks > MAX_RANKS,
            }
        return rare_objection(row, unsupported)

    def start(self, setup: Setup, coder: Coder) -> Batches:
        from flashsim.estimators.sectors.simulation import SectorSimulation  # It imports SciPy.

        return SectorSimulation(setup, coder)
