"""Words to target volts, and sensed volts to readings."""

from flashsim.modulation.base import Modulation
from flashsim.modulation.fixed_levels import FixedLevels
from flashsim.modulation.ranking import Ranking, SharedRanks

__all__ = ["FixedLevels", "Modulation", "Ranking", "SharedRanks"]
