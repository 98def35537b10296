"""Which reads of a page get a cell law of their own, and in what detail.

Each read has its own law while they all fit in memory. Beyond that, a read takes the law of the
nearest read on a grid. That can only cost a decoder or a controller a little: its counts are
still those of the words that it really decodes.
"""

import functools
import math
from collections.abc import Callable, Iterator
from typing import TypeVar

from flashsim.base.arrays import Ints
from flashsim.base.convergence import Fineness, Grid, Tolerance, refine
from flashsim.base.errors import InputError
from flashsim.channels.law.accuracy import COARSEST, DECODING
from flashsim.channels.law.cell_law import LAW_REACH, CellLaw
from flashsim.channels.law.wordlines import WordlineSearch
from flashsim.channels.timeline import NO_LAW, Timeline
from flashsim.device.variation import Wordline
from flashsim.modulation import BlockWords

Value = TypeVar("Value")

_BYTES = 360_000_000  # With the libraries and one measurement, a worker stays under 1 GB.
_MOST_BINS = 18_000  # Of a law, with the margins that sensing adds.
_PRECISE_INTERVALS = 16  # The sector estimator's own grid of reads is mostly part of this one.
_SEARCH_LINES = 256  # The search needs only the bulk of each level.
_REFERENCE_TOLERANCE = Tolerance(0.05, 0.2, 5)  # In ln(errors); most of it is no misplacement.


class LawSchedule:
    """With `is_precise`, the laws have all their tails, and fewer reads get one."""

    def __init__(self, timeline: Timeline, is_precise: bool = False) -> None:
        self._timeline, self._is_precise = timeline, is_precise
        self._count = len(timeline.read_times)

    @functools.cached_property
    def reads(self) -> list[int]:
        from flashsim.channels.law.reads import ReadGrid  # SciPy is slow to import.

        if self._is_precise:
            return ReadGrid(self._timeline).reads(_PRECISE_INTERVALS)
        chip, modulation = self._timeline.chip, self._timeline.modulation
        # A law holds its masses and its table; for references, both tails too. A search adds one.
        arrays = 4 if chip.uses_references else 2
        arrays += 2 * bool(chip.variation.offset or chip.variation.leakage)
        affordable = _BYTES // (8 * arrays * modulation.levels * _MOST_BINS)
        if self._count > max(1, affordable):
            (law,) = self._measure({}, 32, [self._count - 1])
            affordable = _BYTES // (arrays * law.masses.nbytes)
        if self._count <= max(1, affordable):
            return list(range(self._count))
        return ReadGrid(self._timeline).reads(max(1, affordable // 2 - 1), affordable // 2)

    @functools.cached_property
    def nearest(self) -> Ints:
        """For each read, the place in `reads` of its law."""
        from flashsim.channels.law.reads import nearest

        return nearest(self.reads, self._count)

    def for_each_read(self, values: list[Value]) -> list[Value]:
        return [values[place] for place in self.nearest]

    def _measure(self, wordline: Wordline, lines: int, reads: list[int]) -> Iterator[CellLaw]:
        from flashsim.channels.law.line_sampling import measure_laws

        detail = DECODING._replace(lines=lines, fault_tails=self._is_precise)
        return measure_laws(self._timeline, detail, wordline, reads)

    def measure(self, wordline: Wordline, most_lines: int = 1024) -> Iterator[CellLaw]:
        """The law at each of `reads`, with these draws fixed."""
        size = self._timeline.modulation.levels * (1 if self._is_precise else self._count)
        lines = min(most_lines, 2 ** max(5, (2**14 // size).bit_length() - 1))
        return self._measure(wordline, lines, self.reads)

    def converged(self) -> tuple[CellLaw, list[Grid]]:
        """The law of a page that is read once, on voltages that are fine enough for its best
        references; and that grid, if it did not converge.
        """
        from flashsim.channels.law.line_sampling import measure_laws

        @functools.cache
        def law(halvings: int) -> CellLaw:
            detail = DECODING._replace(
                bins=COARSEST.bins, most_bins=COARSEST.most_bins, fault_tails=True
            )
            detail = detail.finer({Grid.VOLTAGES: halvings})
            return next(measure_laws(self._timeline, detail))

        def log_errors(fineness: Fineness) -> float:
            own = law(fineness[Grid.VOLTAGES])
            return math.log(own.widened().crossings(own.best_voltages()).sum() + LAW_REACH)

        found = refine(log_errors, {Grid.VOLTAGES: _REFERENCE_TOLERANCE})
        return law(found.fineness[Grid.VOLTAGES]), found.unconverged

    def for_decoders(self, wordline: Wordline) -> list[CellLaw]:
        """The law at each read. One that mixes wordlines comes with a search that parts them."""
        if not self._timeline.has_law:
            raise InputError(f"there is no cell law: {NO_LAW}")

        @functools.cache
        def with_draws(*draws: tuple[str, float]) -> list[CellLaw]:
            return list(self.measure(dict(draws), _SEARCH_LINES))

        def measure(place: int, draws: Wordline) -> CellLaw:
            return with_draws(*draws.items())[place]

        laws = list(self.measure(wordline))
        for place, law in enumerate(() if wordline else laws):
            add_search(law, self._timeline, functools.partial(measure, place))
        return self.for_each_read(laws)


def add_search(law: CellLaw, timeline: Timeline, measure: Callable[[Wordline], CellLaw]) -> None:
    """Let a law of all wordlines tell them apart. `measure` gives it with some draws fixed."""
    variation, modulation = timeline.chip.variation, timeline.modulation
    blocks = modulation.blocks if isinstance(modulation, BlockWords) else 1
    if variation.offset or variation.leakage:
        law.wordline_search = functools.cache(lambda: WordlineSearch(variation, measure, blocks))
