"""The stages of a row: one for `plain` and `rare`, and up to three for `auto`.

Every choice depends on counts alone, so it is the same on any workers and after any interruption.
"""

import math
from collections.abc import Callable, Generator
from typing import NamedTuple

from flashsim.config.points import PlannedRow
from flashsim.config.schema import StopRule
from flashsim.config.setup import Setup
from flashsim.estimators.choice import PLAIN, rare_estimator, setup_for
from flashsim.estimators.counts import Counts
from flashsim.runner.stopping import failures_wanted, words_to_floor

CHEAP_CELLS = 50_000_000
"""Plain sampling of this many cells takes about as long as a point of `rare`."""

_DOUBTED_WORDS = 2**18
_DOUBTED_SOFT_WORDS = 2**21  # Importance sampling is far less efficient for soft decoders.
_FEW_FAILURES = 10


class Stage(NamedTuple):
    """One estimator's turn at a row, until its rule ends it or it is abandoned."""

    setup: Setup
    rule: StopRule
    is_abandoned: Callable[[Counts], bool] = lambda _: False
    note: str = ""


Stages = Generator[Stage, tuple[Counts, str | None], None]
"""Is sent each stage's counts, and its stop reason or None if abandoned. The last stage counts."""


def stages_of(row: PlannedRow) -> Stages:
    estimator = rare_estimator(row)
    plain, rare = setup_for(row, PLAIN), setup_for(row, estimator)
    if (asked := row.setup.conditions.estimator) != "auto":
        yield Stage(rare if asked == "rare" else plain, row.stop)
        return
    rule, wanted = row.stop, failures_wanted(row.stop)

    def is_costly(counts: Counts) -> bool:
        at_best = (counts.failures + 2 * math.sqrt(counts.failures) + 2) / counts.words
        cheap = min(rule.words, CHEAP_CELLS / plain.n)
        return at_best * cheap < wanted < math.inf and words_to_floor(rule, counts) > cheap

    trial, reason = yield Stage(plain, rule, is_costly)
    if reason in ("failures", "precision", "floor") or (
        wanted == math.inf and trial.failures >= _FEW_FAILURES
    ):
        return
    cause = estimator.objection(row)
    if not cause and rule.words < estimator.fewest_words:
        cause = f"`rare` is not tried with fewer than {estimator.fewest_words:,} words"
    if not cause:
        patience = _DOUBTED_SOFT_WORDS if rare.decoder.needs_law else _DOUBTED_WORDS
        found, _ = yield Stage(
            rare,
            rule if wanted < math.inf else rule.model_copy(update={"failures": 100}),
            lambda counts: estimator.is_in_vain(counts, patience),
        )
        if not (cause := _doubt(found, trial, rule)):
            return
    yield Stage(plain, rule, note=cause)


def _doubt(rare: Counts, trial: Counts, rule: StopRule) -> str | None:
    ceiling = None if trial.failures else rare.ceiling()
    if ceiling and ceiling < max(1 / rule.words, rule.floor or 0):
        return None  # Even a mere bound says more than plain sampling could.
    if (estimate := rare.estimate()) is None:
        return f"`rare` gave no estimate: {rare.doubt()}"
    if estimate.is_contradicted_by(trial.failures, trial.words):
        return "`rare` disagreed with plain sampling"
    return None
