"""What the sector estimator cannot do."""

from flashsim.channels import FlashChannel
from flashsim.codes.sectors.concatenated import Concatenated
from flashsim.codes.sectors.multipermutation import Multipermutation
from flashsim.config.points import PlannedRow
from flashsim.decoders import HARD_DECODERS
from flashsim.device.sensing import Sensing

MAX_READS = 400
MIN_CELLS_PER_RANK = 32
MAX_RANKS = 32


def is_binned(sensing: Sensing) -> bool:
    return bool(sensing.retries or sensing.resolution)


def blocks_see_offset(code: Concatenated, sensing: Sensing) -> bool:
    """It cancels only where the inner decoder is known to use nothing but an analogue order."""
    return is_binned(sensing) or type(code.inner_decoder) not in HARD_DECODERS


def unsupported_features(row: PlannedRow) -> dict[str, object]:
    """Each feature, and whether the row has it."""
    code, flash = row.code, row.setup.conditions.channel
    assert isinstance(flash, FlashChannel)
    features: dict[str, object] = {
        f"more than {MAX_READS} scrubs": row.setup.conditions.workload.periods > MAX_READS + 1
    }
    if isinstance(code, Concatenated):
        features["all three kinds of variation under binned sensing or a decoder of voltages"] = (
            blocks_see_offset(code, flash.sensing) and all(spread for _, spread in flash.variation)
        )
    if isinstance(code, Multipermutation):
        ranks = code.modulation.levels
        features |= {
            "shared ranks under read retry or a `resolution`, where cells tie": is_binned(
                flash.sensing
            ),
            f"shared ranks of fewer cells than {MIN_CELLS_PER_RANK} or than t": (
                (code.n - code.parity_cells) // ranks < max(MIN_CELLS_PER_RANK, code.t)
            ),
            f"more than {MAX_RANKS} shared ranks": ranks > MAX_RANKS,
        }
    return features
