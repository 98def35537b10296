"""Words to target volts, and sensed volts to readings."""

from flashsim.modulation.base import Modulation
from flashsim.modulation.blocks import BlockWords
from flashsim.modulation.fixed_levels import FixedLevels, Levels, PageBits
from flashsim.modulation.parity_ranks import SharedRanksWithParity
from flashsim.modulation.ranking import Ranking, SharedRanks

__all__ = [
    "BlockWords",
    "FixedLevels",
    "Levels",
    "Modulation",
    "PageBits",
    "Ranking",
    "SharedRanks",
    "SharedRanksWithParity",
]
