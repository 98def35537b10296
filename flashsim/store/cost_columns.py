"""The columns that give what reading and writing cost, or gain. Tables, figures and lifetimes take
them from here.
"""

from collections.abc import Mapping
from typing import NamedTuple

READER, UNTIL_FULL = "a `reader` that makes attempts", "`workload.rewrites: until-full`"
ITERATING = "LDPC under `min-sum` or `sum-product`"
PULSES = "`channel.program.pulses`"
_OF_A_READ = ("senses", "attempts", "passes", "iterations")


class CostColumn(NamedTuple):
    """A mean or a quantile of one counted cost, or of the time that several take."""

    title: str
    format: str  # In the table of a run.
    cost: str | None = None  # None is a time, by `channel.timing`.
    share: float | None = None  # For a quantile.
    source: str = READER  # What a row needs in order to have the cost.
    is_gain: bool = False  # Whether more is better.
    in_bits: bool = False  # Whether it is multiplied by `bits_per_cell`.
    over: str | None = None  # A column that it is divided by, where the row has that.
    timed: tuple[str, ...] = ()  # For a time: the costs that it is made of.

    @property
    def needs(self) -> str:
        """Besides the `source`."""
        words = [f"{round(1 / (1 - self.share))} words"] if self.share else []
        return " and ".join(["`channel.timing`"] * bool(self.timed) + words)

    def weights(self, prices: Mapping[str, float]) -> dict[str, float]:
        """Of each cost in this column, given the microseconds for one of each."""
        return {self.cost: 1} if self.cost else {n: prices[n] for n in self.timed if prices.get(n)}


COST_COLUMNS = {
    "attempts": CostColumn("Attempts per read", ".2f", "attempts"),
    "senses": CostColumn("Sensing steps per read", ".1f", "senses"),
    "senses_p99": CostColumn("Sensing steps, 99th percentile", "d", "senses", 0.99),
    "latency_us": CostColumn("Mean read latency (µs)", ",.0f", timed=_OF_A_READ),
    "latency_p99_us": CostColumn(
        "Read latency, 99th percentile (µs)", ",.0f", share=0.99, timed=_OF_A_READ
    ),
    "iterations": CostColumn("Decoder iterations per read", ".1f", "iterations", source=ITERATING),
    "writes_per_erase": CostColumn(
        "Writes per erasure", ".2f", "writes", source=UNTIL_FULL, is_gain=True
    ),
    "bits_per_erase": CostColumn(
        "Bits per cell and erasure", ".2f", "writes", source=UNTIL_FULL, is_gain=True, in_bits=True
    ),
    "charge_per_bit": CostColumn(
        "Volts erased per bit written", ".3g", "removed", source=UNTIL_FULL, over="bits_per_erase"
    ),
    # Under `until-full`, the counters hold the totals between two erasures.
    "pulses": CostColumn(
        "Pulses per write", ",.1f", "pulses", source=PULSES, over="writes_per_erase"
    ),
    "verifies": CostColumn(
        "Verifying steps per write", ",.1f", "verifies", source=PULSES, over="writes_per_erase"
    ),
    "program_us": CostColumn(
        "Mean programming time (µs)",
        ",.0f",
        source=PULSES,
        over="writes_per_erase",
        timed=("pulses", "verifies"),
    ),
    "top_volts": CostColumn("Highest cell of a wordline (V)", ".2f", "top", source=PULSES),
}
