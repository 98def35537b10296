"""The columns that give what reading and writing cost, or gain. Tables, figures and lifetimes take
them from here.
"""

from typing import NamedTuple

READER, UNTIL_FULL = "a `reader` that makes attempts", "`workload.rewrites: until-full`"


class CostColumn(NamedTuple):
    """A mean or a quantile of one counted cost, or of the time that all of them take."""

    title: str
    format: str  # In the table of a run.
    cost: str | None = None  # None is the time, by `channel.timing`.
    share: float | None = None  # For a quantile.
    source: str = READER  # What a row needs in order to have the cost.
    is_gain: bool = False  # Whether more is better.
    in_bits: bool = False  # Whether it is multiplied by `bits_per_cell`.
    over: str | None = None  # A column that it is divided by.

    @property
    def needs(self) -> str:
        """Besides the `source`."""
        if self.cost is None:
            return "`channel.timing`"
        return f"{round(1 / (1 - self.share))} words" if self.share else ""


COST_COLUMNS = {
    "attempts": CostColumn("Attempts per read", ".2f", "attempts"),
    "senses": CostColumn("Sensing steps per read", ".1f", "senses"),
    "senses_p99": CostColumn("Sensing steps, 99th percentile", "d", "senses", 0.99),
    "latency_us": CostColumn("Mean read latency (µs)", ",.0f"),
    "writes_per_erase": CostColumn(
        "Writes per erasure", ".2f", "writes", source=UNTIL_FULL, is_gain=True
    ),
    "bits_per_erase": CostColumn(
        "Bits per cell and erasure", ".2f", "writes", source=UNTIL_FULL, is_gain=True, in_bits=True
    ),
    "charge_per_bit": CostColumn(
        "Volts erased per bit written", ".3g", "removed", source=UNTIL_FULL, over="bits_per_erase"
    ),
}
