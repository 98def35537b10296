"""The cell law: the distribution of a cell's sensed voltage, given its level, tails included."""

from flashsim.channels.law.cell_law import CellLaw
from flashsim.channels.law.measuring import Detail, measure_laws

__all__ = ["CellLaw", "Detail", "measure_laws"]
