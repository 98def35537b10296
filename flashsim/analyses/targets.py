"""Whether a point meets a target rate. It is *met* if its whole interval is below the target, and
*missed* if it is all above. For a gain, such as the writes that fit, it is the other way round.
"""

import math
from collections.abc import Collection, Iterable
from typing import NamedTuple

from flashsim.base.cautions import Caution, warn
from flashsim.base.errors import InputError, ParameterError
from flashsim.config.experiment import Experiment
from flashsim.config.points import PlannedRow
from flashsim.estimators.choice import rare_estimator
from flashsim.estimators.intervals import clopper_pearson
from flashsim.runner.stages import CHEAP_CELLS
from flashsim.store.cost_columns import COST_COLUMNS, ITERATING, PULSES, READER, UNTIL_FULL
from flashsim.store.layout import StoredRow


class Standing(NamedTuple):
    """One measured row, as it stands to the target."""

    x: float
    rate: float | None  # As a multiple of the target.
    met: bool | None  # None if the interval holds the target, or there is no estimate.
    entry: StoredRow
    goal: float  # The failure rate that would just meet the target.
    spread: float = 0.0  # The width of its interval, in the logarithm.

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


def check_target(
    experiment: Experiment, target: float, column: str, costs: Collection[str] = COST_COLUMNS
) -> None:
    if column not in (columns := ("uber", "failure_rate", *costs)):
        raise InputError(f"the target applies to {' or '.join(columns)}, not to {column!r}")
    if column in costs:
        _check_cost(experiment, target, column)
        return
    if not 0 < target < 1:
        raise InputError(f"the target must be between 0 and 1, got {target}")
    longest = max(experiment.rows, key=lambda row: row.code.bits)
    if column == "uber" and target * longest.code.bits >= 1:
        warn(
            f"{longest.label} meets a uber of {target:g} even if every word fails, as uber counts "
            f"a failed word once in its {longest.code.bits:,.0f} bits; lower the target, or apply "
            "it to failure_rate"
        )


def check_reach(
    experiment: Experiment, rows: Iterable[PlannedRow], target: float, column: str
) -> None:
    """Refuse a search among `rows` in which none could be shown to meet the target.

    At best, plain sampling sees no failure in N words. Its interval then ends at ln(40) / N.
    """
    if column in COST_COLUMNS:
        return
    beyond = []
    for row in rows:
        conditions = row.setup.conditions
        goal = _goal(target, column, row.code.bits, conditions.workload.periods)
        trials = max(1, row.stop.words // _dependent_words(row))
        if goal == 1 or (least := clopper_pearson(0, trials).high) <= goal:
            return
        objection = rare_estimator(row).objection(row)
        if not objection and conditions.estimator != "plain":
            return
        beyond.append((row, objection, goal, least))
    row, objection, goal, least = min(beyond, key=lambda item: item[1] is not None)
    together = _dependent_words(row)
    limit = (
        f"Plain sampling needs {math.log(40) / goal * together:.2g} words without a failure, and "
        f"`stop.words` allows {row.stop.words:,}"
    )
    key, asked = ("codes", row.series), f"that {row.label} meets a {column} of {target:g}"
    if objection:
        # Rounded up, so that the advice can be followed as it stands.
        reach = 1.05 * target * least / goal
        advice = f"Give a target of {reach:.1e} or more, allow" if reach < 1 else "Allow"
        cause = f"no estimator can show {asked}. {objection}. {limit}. {advice} more words"
        with experiment.document.locating():
            raise ParameterError(key, f"{cause}, or leave this entry out")
    if row.stop.words * row.code.n > CHEAP_CELLS:  # A quicker run soon says so itself.
        caution = Caution(key, f"this run cannot show {asked}. {limit}; use `estimator: auto`")
        warn(experiment.document.placed(key, str(caution)))


def _dependent_words(row: PlannedRow) -> int:
    flash, workload = row.setup.conditions.flash, row.setup.conditions.workload
    return flash.dependent_words(row.code.modulation, workload) if flash else 1


def _goal(target: float, column: str, bits: float, reads: int) -> float:
    """The failure rate that just meets the target."""
    return min(1.0, target * bits * reads) if column == "uber" else target


def _check_cost(experiment: Experiment, target: float, column: str) -> None:
    if not 0 < target < math.inf:
        raise InputError(f"the target must be above 0, got {target}")
    with experiment.document.locating():
        for row in experiment.rows:
            cost, conditions = COST_COLUMNS[column], row.setup.conditions
            has = {
                READER: row.reader.makes_attempts,
                ITERATING: row.counts_iterations,
                UNTIL_FULL: conditions.workload.fills,
                PULSES: bool(conditions.flash and conditions.flash.program.pulses),
            }
            if not has.get(cost.source, True):
                cause = f"has no `{column}`; give it {cost.source}"
                raise ParameterError(("codes", row.series), cause)
            if not cost.weights(conditions.flash.timing.prices if conditions.flash else {}):
                cause = f"is needed for `{column}`, as in {{sense: 39 us}}"
                raise ParameterError(("channel", "timing"), cause)


def standing_of(entry: StoredRow, target: float, column: str, axis: int = 0) -> Standing:
    x, estimate = entry.values[axis], entry.estimate(column)
    assert not isinstance(x, str)
    goal = _goal(target, column, entry.bits, entry.reads)
    if estimate is None and column in COST_COLUMNS:
        return Standing(x, None, None, entry, goal)
    if estimate is None:
        if (ceiling := entry.ceiling(column)) is not None and ceiling < target:
            return Standing(x, None, True, entry, goal)
        failed_throughout = entry.counts.estimate() is not None
        return Standing(x, None, False if failed_throughout else None, entry, goal)
    met = None if estimate.low <= target < estimate.high else estimate.high <= target
    if column in COST_COLUMNS and COST_COLUMNS[column].is_gain:
        met = None if estimate.low < target <= estimate.high else estimate.low >= target
    # A percentile moves in jumps, so being near the target does not make it unclear.
    is_smooth = estimate.low > 0 and not (column in COST_COLUMNS and COST_COLUMNS[column].share)
    spread = math.log(estimate.high / estimate.low) if is_smooth else 0.0
    return Standing(x, estimate.rate / target, met, entry, goal, spread)
