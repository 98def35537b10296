"""The interface of a writer."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from types import MappingProxyType
from typing import ClassVar, NamedTuple

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.costs import CostRange, Costs
from flashsim.base.errors import ParameterError
from flashsim.device.history import Course
from flashsim.device.page import Page
from flashsim.device.program import Program
from flashsim.modulation import Modulation

HIGHEST = "top"
"""The cost that is the highest voltage after a write. Unlike the others, it does not add up."""


class Written(NamedTuple):
    """The charges [word, cell] after a write, and what it cost each word, by the cost's name."""

    charges: Floats
    costs: Costs = MappingProxyType({})
    course: Callable[[int], Course] | None = None  # Of one word, if the write had pulses.


class Rewritten(NamedTuple):
    """A write without an erasure. It means nothing where a word does not fit."""

    written: Written
    fits: Mask
    on_erased: Callable[[Ints], Written]  # Makes this write of some words after an erasure instead.


class Writer(ABC):
    """A way to program cells. It holds no state, so one serves every page of a chip."""

    title: ClassVar[str]
    """Its name in messages."""

    aims_at_levels: ClassVar[bool]
    """Whether each cell goes to its level's own voltage. Only then do a level's own parameters
    apply, do references make sense, and does the word stay within the window."""

    leaves_cells_independent: ClassVar[bool]
    """Whether a cell lands where it does whatever the others do. Far tails rest on that."""

    has_lasting_flaws: ClassVar[bool] = False
    """Whether a cell that lands badly is likely to do so again after a scrub."""

    def __init__(
        self,
        program: Program,
        modulation: Modulation,
        level_volts: Floats,
        neutral: float,
        together: int,
    ) -> None:
        """A wordline holds so many words `together`."""
        self.program, self.modulation, self.together = program, modulation, together
        self.level_charges, self.neutral = level_volts - neutral, neutral

    @classmethod
    @abstractmethod
    def suits(cls, program: Program) -> bool:
        """Whether these parameters ask for this writer."""

    def check(self, rewrites: bool) -> None:
        """Raise ParameterError, keyed from the top of the file, for words that it cannot write."""
        if rewrites:
            raise ParameterError(("workload", "rewrites"), f"{self.title} cannot rewrite")

    def cost_range(self) -> CostRange:
        return {}

    @abstractmethod
    def write(self, targets: Floats, page: Page) -> Written:
        """On erased cells. It may overwrite `targets`, each one of the `level_charges`."""

    def rewrite(self, words: Ints, held: Ints, charges: Floats, page: Page) -> Rewritten:
        """Over the words `held`, whose cells have `charges`. For those whose `check` allows it."""
        raise NotImplementedError
