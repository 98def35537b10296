"""What a run's rows are, apart from their counts."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from flashsim.base.costs import CostRange
from flashsim.estimators import costs
from flashsim.estimators.counts import Counts
from flashsim.estimators.intervals import Estimate
from flashsim.estimators.ldpc.counts import PARTS
from flashsim.store.cost_columns import COST_COLUMNS, CostColumn

RATES_WITH_INTERVALS = ("failure_rate", "uber", "rber", "undetected_rate", *PARTS)
LOWER_BOUNDED = ("failure_rate", "uber", *PARTS)  # Where the counts give only a lower bound.
LOWER_BOUND = "at least this rate, as no search can show that it found every trapping set"


class Axis(NamedTuple):
    """A swept key."""

    key: str
    column: str
    unit: str = ""
    log: bool | None = None
    group: str = ""  # The same for keys that move together.


class StoredRow(NamedTuple):
    """One code at one point, as the store keeps it: enough to show it without its experiment."""

    series: int
    code: str
    decoder: str
    n: int
    bits: float
    values: list[float | str]
    estimator: str
    counts: Counts = Counts()
    stop_reason: str = "interrupted"
    reads: int = 1  # Of each word: at every scrub, and at the end.
    rate: float | None = None
    label_bits: int = 0  # In a cell's Gray label; 0 where the data are no such labels.
    note: str | None = None  # Under `auto`: why `rare` was not used, or else empty.
    # The rest is for figures and tables, and is no column. Format version 1 has none of it.
    conditions: Sequence[str] = ()  # In words, without the swept keys.
    snr: float | None = None  # Es/N0 in dB, where the noise is Gaussian alone.
    family: str = ""  # The code's type.
    parameters: dict[str, float | str] = {}  # noqa: RUF012 (never changed)
    outdated: str = ""  # What an earlier release may have got wrong in these counts.
    prices: costs.Prices = {}  # noqa: RUF012  # Microseconds for one of each cost.
    cost_range: CostRange = {}  # noqa: RUF012
    mixed_pages: int = 1  # Under `page: all`: those that share the cells.

    @property
    def bits_per_cell(self) -> float:
        return self.bits * self.mixed_pages / self.n

    def estimate(self, column: str) -> Estimate | None:
        """One of the `RATES_WITH_INTERVALS` or `COST_COLUMNS`, or None where it is not known."""
        if cost := COST_COLUMNS.get(column):
            return self._cost(cost)
        if column in PARTS:
            return self.counts.parts().get(column)
        if column == "undetected_rate":
            return self.counts.undetected_estimate()
        if column == "rber":
            stored = self.n * self.label_bits
            # A cell that falls through shared ranks shifts another at each boundary.
            clump = 2**self.label_bits - 1 + self.label_bits
            errors = self.counts.bit_errors_per_word(stored, clump) if stored else None
            return errors and Estimate._make(value / stored for value in errors)
        failures = self.counts.estimate()
        if column == "failure_rate" or failures is None:
            return failures
        if self.reads > 1 and failures.rate == 1:  # No word lasted, so there is only a lower bound.
            return None
        return Estimate._make(self._per_read(value) / self.bits for value in failures)

    def is_lower_bound(self, column: str) -> bool:
        """Whether the column has a number, and the truth may lie above its interval."""
        is_bound = self.counts.is_lower_bound and column in LOWER_BOUNDED
        return is_bound and self.estimate(column) is not None

    def _weights(self, cost: CostColumn) -> costs.Prices:
        """Empty where the column has no number. A time needs the first of its costs."""
        counted = self.counts.costs
        if cost.timed and not counted[f"{cost.timed[0]}#"]:
            return {}
        return costs.applicable(counted, cost.weights(self.prices), self.cost_range)

    def histogram(self, column: str) -> list[tuple[float, int]]:
        """Each value of the cost whose mean a column is, with how many reads or writes had it."""
        cost = COST_COLUMNS[column]
        if cost.over and self.estimate(cost.over):  # The counters hold totals of several writes.
            return []
        return costs.histogram(self.counts.costs, self._weights(cost))

    def caveat(self) -> str | None:
        """Why its numbers may mislead, or why one is missing."""
        counted = self.counts.costs
        is_timed = any(self.prices.get(name) for name in ("passes", "iterations"))
        if is_timed and counted["passes#"] < counted["senses#"] and not self.estimate("latency_us"):
            return (
                "an earlier release stored these reads without counting transfers or iterations, "
                "so they have no latency. `--fresh` counts them anew"
            )
        return self.counts.caveat()

    def _cost(self, cost: CostColumn) -> Estimate | None:
        if not (weights := self._weights(cost)):
            return None
        if cost.share:
            return costs.quantile(self.counts.costs, weights, cost.share)
        found = costs.mean(self.counts.costs, weights, self.cost_range)
        if cost.in_bits:
            return Estimate._make(value * self.bits_per_cell for value in found)
        if cost.over and (per := self.estimate(cost.over)):
            # The two half-widths add up, which is enough however the two means are related.
            return Estimate(found.rate / per.rate, found.low / per.high, found.high / per.low)
        return found

    def ceiling(self, column: str) -> float | None:
        """What `failure_rate` or `uber` is below. That may be known where the rate is not."""
        bound = self.counts.ceiling()
        if bound is None or column == "failure_rate":
            return bound
        return self._per_read(bound) / self.bits

    def _per_read(self, per_word: float) -> float:
        """A word can fail only once, so the reads after its failure do not count."""
        if self.reads == 1 or per_word == 1:
            return per_word
        return -math.expm1(math.log1p(-per_word) / self.reads)

    def row(self, axes: list[Axis]) -> dict[str, Any]:
        """A row of results.csv. None stands for a number that is not known."""
        counts = self.counts
        rate, low, high = self.estimate("failure_rate") or (None, None, None)
        uber, rber, undetected = map(self.estimate, ("uber", "rber", "undetected_rate"))
        cell_errors = counts.cell_errors_per_word()
        row = {
            "code": self.code,
            "decoder": self.decoder,
            "n": self.n,
            "bits": self.bits,
            "bits_per_cell": self.bits_per_cell,
            **{axis.column: value for axis, value in zip(axes, self.values, strict=True)},
            "words": counts.words,
            "failures": counts.failures,
            "detected": counts.detected,
            "undetected": counts.undetected,
            "failure_rate": rate,
            "ci_low": low,
            "ci_high": high,
            "uber": uber and uber.rate,
            "cell_error_rate": None if cell_errors is None else cell_errors / self.n,
            "estimator": self.estimator,
            "stop_reason": self.stop_reason,
            "seconds": round(counts.seconds, 4),
        }
        if self.estimator == "rare":
            row["effective_failures"] = round(counts.effective_failures, 1)
            doubt = counts.words and counts.doubt()
            row["note"] = f"no estimate: {doubt}" if doubt else ""
            if self.is_lower_bound("failure_rate"):
                row["note"] = LOWER_BOUND
        elif self.note is not None:
            row |= {"effective_failures": round(counts.effective_failures), "note": self.note}
        return row | {
            "rber": rber and rber.rate,
            "undetected_rate": undetected and undetected.rate,
            "rate": self.rate,
            **{name: (cost := self.estimate(name)) and cost.rate for name in COST_COLUMNS},
            **{name: (part := self.estimate(name)) and part.rate for name in PARTS},
        }


class Layout(NamedTuple):
    """A run's name, its swept keys and its rows."""

    name: str
    axes: list[Axis]
    entries: list[StoredRow]
