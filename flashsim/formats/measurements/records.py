"""What the reader returns. A `place` is "file:line", or "file[sheet]:line" in a workbook."""

from typing import NamedTuple

from flashsim.base.arrays import Floats


class Condition(NamedTuple):
    """What the chip went through before it was read, with the experiment file's defaults."""

    pe_cycles: float = 1000.0
    reads: float = 0.0
    celsius: float = 30.0
    hours: float = 0.0
    scheme: str = "mlc"  # or "multipermutation"
    read: str = "optimal"  # or "fixed"


class ErrorRate(NamedTuple):
    """One measured rate of errors."""

    condition: Condition
    kind: str  # "rber" or "cell_error_rate"
    boundary: int | None  # 1 is the lowest; None is all of them together.
    wordline: str | None
    value: float
    place: str
    page: int | None = None
    offset: float | None = None  # Of the fixed references: of all, or of that of `boundary`.
    bits: float | None = None  # That were read, where the errors were counted.


class Moments(NamedTuple):
    """The measured mean and standard deviation of one state's voltages."""

    condition: Condition
    state: int  # 0 is the lowest.
    mean: float | None
    sd: float | None
    place: str


class Histogram(NamedTuple):
    """Measured counts of cells, by voltage."""

    condition: Condition
    state: int | None  # None for all of them together.
    voltages: Floats  # Rising bin centres, with a gap wherever the table leaves a bin out.
    counts: Floats
    place: str
    edges: Floats | None = None  # Of a sweep, whose steps may be uneven.

    @property
    def cells(self) -> float:
        """Shares say nothing of how many cells there were, so they stand for a million."""
        return float(self.counts.sum()) if (self.counts % 1 == 0).all() else 1e6


class BestOffset(NamedTuple):
    """The best reference at a boundary less the fixed one; or the spread of that over wordlines."""

    condition: Condition
    kind: str  # "best_offset" or "best_offset_sd"
    boundary: int
    wordline: str | None
    value: float
    place: str


class Measurements(NamedTuple):
    """All that some files hold."""

    error_rates: list[ErrorRate]
    moments: list[Moments]
    histograms: list[Histogram]
    page_names: tuple[tuple[int, str], ...] = ()  # Each page's number, and what a table calls it.
    voltage_unit: str = ""  # "V", "mV" or "steps", if a table names one.
    best_offsets: tuple[BestOffset, ...] = ()
