"""What a run's rows are, apart from their counts."""

from typing import Any, NamedTuple

from flashsim.store.counts import Counts


class Axis(NamedTuple):
    """A swept key."""

    key: str
    column: str
    unit: str = ""
    log: bool | None = None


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

    def row(self, axes: list[Axis]) -> dict[str, Any]:
        """A row of results.csv. None stands for a number that is not known."""
        counts = self.counts
        rate, low, high = counts.estimate(self.estimator) or (None, None, None)
        cell_errors = counts.cell_errors_per_word(self.estimator)
        row = {
            "code": self.code,
            "decoder": self.decoder,
            "n": self.n,
            "bits": self.bits,
            "bits_per_cell": self.bits / self.n,
            **{axis.column: value for axis, value in zip(axes, self.values, strict=True)},
            "words": counts.words,
            "failures": counts.failures,
            "detected": counts.detected,
            "undetected": counts.undetected,
            "failure_rate": rate,
            "ci_low": low,
            "ci_high": high,
            "uber": None if rate is None else rate / self.bits,
            "cell_error_rate": None if cell_errors is None else cell_errors / self.n,
            "estimator": self.estimator,
            "stop_reason": self.stop_reason,
            "seconds": round(counts.seconds, 4),
        }
        if self.estimator == "rare":
            row["effective_failures"] = round(counts.effective_failures, 1)
            row["note"] = (counts.words and counts.doubt()) or ""
        return row


class Layout(NamedTuple):
    name: str
    axes: list[Axis]
    entries: list[StoredRow]
