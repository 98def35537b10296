"""Whether a point meets a target rate. It is *met* if its whole interval is below the target, and
*missed* if it is all above.
"""

from typing import NamedTuple

from flashsim.base.cautions import warn
from flashsim.base.errors import InputError
from flashsim.config.experiment import Experiment
from flashsim.store.layout import StoredRow


class Probe(NamedTuple):
    """One measured row, as it stands to the target."""

    x: float
    rate: float | None  # As a multiple of the target.
    met: bool | None  # None if the interval holds the target, or there is no estimate.
    entry: StoredRow
    goal: float  # The failure rate that would just meet the target.

    @property
    def is_judged(self) -> bool:
        """Whether it has a verdict, or at least a rate."""
        return self.met is not None or bool(self.rate)

    @property
    def failures(self) -> float:
        """The failure rate, or else a bound from `rare`, or else 0."""
        if estimate := self.entry.estimate("failure_rate"):
            return estimate.rate
        return self.entry.ceiling("failure_rate") or 0.0


def check_target(experiment: Experiment, target: float, column: str) -> None:
    if column not in ("uber", "failure_rate"):
        raise InputError(f"the target applies to uber or failure_rate, not to {column!r}")
    if not 0 < target < 1:
        raise InputError(f"the target must be between 0 and 1, got {target}")
    longest = max(experiment.rows, key=lambda row: row.code.bits)
    if column == "uber" and target * longest.code.bits >= 1:
        warn(
            f"{longest.label} meets a uber of {target:g} even if every word fails, as uber counts "
            f"a failed word once in its {longest.code.bits:,.0f} bits; lower the target, or apply "
            "it to failure_rate"
        )


def probe_of(entry: StoredRow, target: float, column: str, axis: int = 0) -> Probe:
    x, estimate = entry.values[axis], entry.estimate(column)
    assert not isinstance(x, str)
    goal = min(1.0, target * entry.bits * entry.reads) if column == "uber" else target
    if estimate is None:
        if (ceiling := entry.ceiling(column)) is not None and ceiling < target:
            return Probe(x, None, True, entry, goal)
        failed_throughout = entry.counts.estimate() is not None
        return Probe(x, None, False if failed_throughout else None, entry, goal)
    met = None if estimate.low <= target <= estimate.high else estimate.high < target
    return Probe(x, estimate.rate / target, met, entry, goal)
