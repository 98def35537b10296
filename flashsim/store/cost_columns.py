"""The columns that give what a read costs. Tables, figures and lifetimes take them from here."""

from typing import NamedTuple


class CostColumn(NamedTuple):
    """A mean or a quantile of one counted cost, or of the time that all of them take."""

    title: str
    format: str  # In the table of a run.
    cost: str | None = None  # None is the time, by `channel.timing`.
    share: float | None = None  # For a quantile.

    @property
    def needs(self) -> str:
        """Besides the costs themselves."""
        if self.cost is None:
            return "`channel.timing`"
        return f"{round(1 / (1 - self.share))} words" if self.share else ""


COST_COLUMNS = {
    "attempts": CostColumn("Attempts per read", ".2f", "attempts"),
    "senses": CostColumn("Sensing steps per read", ".1f", "senses"),
    "senses_p99": CostColumn("Sensing steps, 99th percentile", "d", "senses", 0.99),
    "latency_us": CostColumn("Mean read latency (µs)", ",.0f"),
}
