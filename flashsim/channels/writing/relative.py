"""Relative programming: each rank is aimed a margin above where the rank below it landed."""

import numpy as np

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.compiled import helper, kernel
from flashsim.base.errors import ParameterError
from flashsim.channels.writing.writer import Rewritten, Writer, Written
from flashsim.device.page import Page
from flashsim.device.program import Levels, Program
from flashsim.modulation import BlockWords, Ranking
from flashsim.modulation.pushing import ROUNDING

_ERASED, _TOP, _MINIMAL = range(3)


@helper
def sort_by_level(levels: Ints | Levels, order: Ints, ends: Ints, filled: Ints) -> None:
    """A counting sort: level l gets the cells `order[ends[l]:ends[l + 1]]`. `ends[0]` must be 0,
    and `filled[level]` is room to work in.
    """
    filled.fill(0)
    for cell in range(len(levels)):
        filled[np.uint64(levels[cell])] += 1
    for level in range(len(filled)):
        ends[level + 1], filled[level] = ends[level] + filled[level], ends[level]
    for cell in range(len(levels)):
        order[np.uint64(filled[np.uint64(levels[cell])])] = cell
        filled[np.uint64(levels[cell])] += 1


@helper
def _push_ranks(
    volts: Floats, order: Ints, ends: Ints, offsets: Floats, margin: float, way: int, first: float
) -> float:
    """Raise one word's cells, from the lowest rank up, and give the highest voltage pushed to.
    Rank r is `order[ends[r]:ends[r + 1]]`. On erased cells, the lowest is aimed at `first`.
    """
    highest = below = pushed = -np.inf
    for place in range(len(volts) if way == _TOP else 0):
        highest = max(highest, volts[place])
    pushing = way == _ERASED
    for rank in range(len(ends) - 1):
        for place in range(ends[rank], ends[rank + 1] if way == _TOP else 0):
            pushing |= volts[np.uint64(order[place])] <= below
        aim, top = (max(highest, below) + margin if ends[rank] else first), below
        for place in range(ends[rank], ends[rank + 1]):
            cell = np.uint64(order[place])
            if pushing:
                volts[cell] = aim + offsets[cell]
                pushed = max(pushed, volts[cell])
            elif way == _MINIMAL and volts[cell] < below + margin * (1 - ROUNDING):
                volts[cell] = max(volts[cell], aim + offsets[cell])
                pushed = max(pushed, volts[cell])
            top = max(top, volts[cell])
        below = top
    return pushed


@kernel
def _push(
    volts: Floats,
    words: Ints,
    are_rankings: bool,
    offsets: Floats,
    level_charges: Floats,
    margin: float,
    way: int,
) -> Mask:
    """[word]: whether it stays within the window. `words` are rankings, or each cell's level."""
    (count, n), levels = volts.shape, len(level_charges)
    fits, order = np.empty(count, np.bool_), np.empty(n, np.int64)
    ends, filled = np.arange(levels + 1), np.empty(levels, np.int64)
    for row in range(count):
        word, first = words[row], level_charges[0]
        if are_rankings:
            for place in range(n):
                order[place] = word[n - 1 - place]
        else:
            sort_by_level(word, order, ends, filled)
            first = level_charges[word[order[0]]]
        pushed = _push_ranks(volts[row], order, ends, offsets[row], margin, way, first)
        fits[row] = pushed <= level_charges[-1] + ROUNDING * margin
    return fits


class Relative(Writer):
    """A rewrite under `push: top` leaves alone the lowest ranks that already stand in order, and
    sends each of the others a margin above everything. Under `minimal`, a cell rises only if it is
    not a margin above the rank below, and only that far.
    """

    title = "relative programming"
    aims_at_levels = False
    leaves_cells_independent = False

    @classmethod
    def suits(cls, program: Program) -> bool:
        return program.mode == "relative"

    def check(self, rewrites: bool) -> None:
        ranks = self.modulation.levels
        widest = np.ptp(self.level_charges) / (ranks - 1)
        if self.program.margin > widest * (1 + 1e-9):
            cause = f"{ranks} ranks fit the window only up to a margin of {widest:.4g}"
            raise ParameterError(("channel", "program", "margin"), cause)

    @property
    def _width(self) -> int:
        """The cells that are ranked together. Blocks share their ranks unless each must be free."""
        kind = self.modulation
        is_minimal = self.program.push == "minimal"
        are_apart = isinstance(kind, BlockWords) and (kind.are_rewritten or is_minimal)
        return kind.unit.n if are_apart else kind.n

    def _pushed(
        self, charges: Floats, words: Ints, are_rankings: bool, offsets: Floats, way: int
    ) -> tuple[Floats, Mask]:
        shape, margin = (-1, self._width), self.program.margin
        rows, moves = words.reshape(shape), offsets.reshape(shape)
        fits = _push(
            charges.reshape(shape), rows, are_rankings, moves, self.level_charges, margin, way
        )
        return charges, np.asarray(fits.reshape(len(words), -1).all(axis=1))

    def _offsets(self, shape: tuple[int, ...], page: Page) -> Floats:
        return self.program.landed(np.zeros(shape), page, None)

    def write(self, targets: Floats, page: Page) -> Written:
        levels, offsets = (
            np.searchsorted(self.level_charges, targets),
            self._offsets(targets.shape, page),
        )
        return Written(self._pushed(targets, levels, False, offsets, _ERASED)[0])

    def rewrite(self, words: Ints, held: Ints, charges: Floats, page: Page) -> Rewritten:
        offsets, kind = self._offsets(words.shape, page), self.modulation
        are_rankings = isinstance(kind.unit, Ranking) and self._width == kind.unit.n

        def pushed(own: Ints, way: int) -> tuple[Floats, Mask]:
            rows = own if are_rankings else kind.cell_levels(own)
            return self._pushed(charges.copy(), rows, are_rankings, offsets, way)

        way = _MINIMAL if self.program.push == "minimal" else _TOP
        new, fits = pushed(words, way)
        return Rewritten(Written(new), fits, lambda firsts: Written(pushed(firsts, _ERASED)[0]))
