"""What a trace and a report hold: the data that their figures are drawn from."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from flashsim.base.arrays import Floats, Ints

MOST_SHOWN_CELLS = 256  # Of a trace. More would fill a screen, and blacken a figure.

_VERDICTS = {
    "correct": "decoded correctly",
    "detected": "failed: the decoder declared a failure (detected)",
    "undetected": "failed: the decoder returned a wrong word (undetected)",
}


@dataclass(frozen=True)
class TraceRecord:
    """A word at its first failing read, or else at its last."""

    title: str
    word: int
    written: list[int]
    read: list[int]
    translocations: list[tuple[int, int]] | None
    """(source, destination) positions, in order; None if the words are not rankings."""
    verdict: str
    """`correct`, `detected` or `undetected`."""
    hours: float
    events: list[tuple[float, str, int | None]]
    """(hours, kind, cell); the cell is None where the whole page is affected."""
    curves: list[Floats]
    """For each cell, a row of hours and a row of stored volts."""
    sensed: list[float]
    attempts: list[dict[str, int]] = field(default_factory=list)
    """Of a reader: each one's `senses`, its `bit_errors`, and whether it `decoded`."""
    ranking_cells: int = 0
    """The cells of each ranking in the word; 0 if its entries are levels, shared ranks or bits."""
    writes: list[dict[str, Any]] = field(default_factory=list)
    """Under rewriting: each one's `number`, the cells' `volts` after it, and whether they were
    `erased` just before it. Of very many, only the latest."""
    window: tuple[float, float] | None = None
    pulses: dict[str, Any] = field(default_factory=dict)
    """Of the write that was stored, if it had any: their `heights`, the `staircases` that they
    form, and the cells' `volts` before the first and after each."""

    def writes_made(self) -> str:
        erasures, last = sum(write["erased"] for write in self.writes), self.writes[-1]
        among = f" among the last {len(self.writes):,}" * (len(self.writes) < last["number"])
        erased = f"{erasures or 'no'} erasure{'s' * (erasures > 1)}{among}"
        return f"{last['number']:,}, with {erased}; the last reaches {max(last['volts']):.4g} V"

    @property
    def outcome(self) -> str:
        """The verdict in words."""
        return _VERDICTS[self.verdict]

    def attempts_made(self) -> list[str]:
        return [
            f"{number}: {made['senses']} sensing steps, {made['bit_errors']} bit errors, "
            + ("decoded" if made["decoded"] else "not decoded")
            for number, made in enumerate(self.attempts, 1)
        ]

    @property
    def is_long(self) -> bool:
        """Whether it has too many cells to show each."""
        return len(self.written) > MOST_SHOWN_CELLS

    def places(self) -> tuple[Ints, Ints]:
        """[cell], as written and as read: its position in its ranking, or else its entry."""
        words = np.array([self.written, self.read])
        if self.ranking_cells:
            words = words.reshape(2, -1, self.ranking_cells).argsort(axis=2).reshape(2, -1)
        return words[0], words[1]

    def misplaced(self) -> list[tuple[int, str]]:
        """Each cell that is out of place, and how. Positions are those of the written word and of
        the reading, and not those between one translocation and the next.
        """
        before, after = self.places()
        cells = np.flatnonzero(before != after).tolist()
        if not self.ranking_cells:
            return [(cell, f"cell {cell}: {before[cell]} read as {after[cell]}") for cell in cells]
        if self.translocations is not None:
            ranking, cells = list(self.written), []
            for source, destination in self.translocations:
                cells.append(ranking.pop(source))
                ranking.insert(destination, cells[-1])
        return [(cell, f"cell {cell} {_move(before[cell], after[cell])}") for cell in cells]


def _move(before: int, after: int) -> str:
    if before == after:
        return f"keeps position {before}, but cells have passed it both ways"
    return f"{'falls' if after > before else 'rises'} from position {before} to {after}"


@dataclass(frozen=True)
class HistogramRecord:
    """A measured histogram beside a fitted model. Both are shares of its cells, for each bin."""

    condition: str
    state: int | None  # None for all states together.
    voltages: Floats
    measured: Floats
    model: Floats


@dataclass(frozen=True)
class VoltageStatistics:
    """Voltages by written `rank` (0 is the highest) or `level` (0 is the lowest). One that
    no cell held has no mean.
    """

    by: str
    means: list[float | None]
    deviations: list[float | None]
    edges: list[float]
    counts: list[list[int]]


@dataclass(frozen=True)
class ReportRecord:
    """Distributions map a value to its share. Those that do not apply are None."""

    title: str
    words: int
    cell_error_rate: float
    voltages: VoltageStatistics | None
    """As sensed: with the read's noise, and under read retry, the middles of bins."""
    ulam: dict[int, float] | None
    kendall: dict[int, float] | None
    translocations: dict[int, float] | None
    """By signed length, in shortest explanations: a fall is positive, a rise negative. A swap of
    neighbours could be either, and has length 1."""
    erasures_per_word: float | None
    stored_voltages: VoltageStatistics | None = None
    """What the cells hold when they are read."""
    references: list[float] | None = None
    """Those that the read compares cells with, or that its retry settings lie around."""
    conditions: str = ""
