"""What a trace and a report hold: the data that their figures are drawn from."""

from dataclasses import dataclass, field

from flashsim.base.arrays import Floats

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

    def misplaced(self) -> list[tuple[int, str]]:
        """Each cell that is out of place, and how."""
        if self.translocations is None:
            pairs = enumerate(zip(self.written, self.read, strict=True))
            return [(cell, f"cell {cell}: {a} read as {b}") for cell, (a, b) in pairs if a != b]
        ranking, moves = list(self.written), []
        for source, destination in self.translocations:
            ranking.insert(destination, cell := ranking.pop(source))
            way = "falls" if destination > source else "rises"
            moves.append((cell, f"cell {cell} {way} from position {source} to {destination}"))
        return moves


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
    """Voltages by written `rank` (0 is the highest) or `level` (0 is the lowest)."""

    by: str
    means: list[float]
    deviations: list[float]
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
