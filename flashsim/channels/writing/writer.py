"""The interface of a writer."""

from abc import ABC, abstractmethod
from types import MappingProxyType
from typing import ClassVar, NamedTuple

from flashsim.base.arrays import Floats
from flashsim.base.costs import Costs
from flashsim.base.errors import ParameterError
from flashsim.device.page import Page
from flashsim.device.program import Program
from flashsim.modulation import Modulation


class Written(NamedTuple):
    """The charges [word, cell] after a write, and what it cost each word, by the cost's name."""

    charges: Floats
    costs: Costs = MappingProxyType({})


class Writer(ABC):
    """A way to program cells. It holds no state, so one serves every page of a chip."""

    title: ClassVar[str]
    """Its name in messages."""

    aims_at_levels: ClassVar[bool]
    """Whether each cell goes to its level's own voltage. Only then do a level's own parameters
    apply, do references make sense, and does the word stay within the window."""

    leaves_cells_independent: ClassVar[bool]
    """Whether a cell lands where it does whatever the others do. Far tails rest on that."""

    def __init__(self, program: Program, level_charges: Floats) -> None:
        self.program, self.level_charges = program, level_charges

    @classmethod
    @abstractmethod
    def suits(cls, program: Program) -> bool:
        """Whether these parameters ask for this writer."""

    def check(self, modulation: Modulation, rewrites: int) -> None:
        """Raise ParameterError, keyed from the top of the file, for words that it cannot write."""
        if rewrites:
            raise ParameterError(("workload", "rewrites"), "needs `program.mode: relative`")

    @abstractmethod
    def write(self, targets: Floats, page: Page, held: Floats | None = None) -> Written:
        """Write over the charges `held`, or onto erased cells. It may overwrite `targets`, each of
        which is one of the `level_charges`.
        """
