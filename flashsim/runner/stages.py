"""The stages of a row: one for `plain` and `rare`, and up to three for `auto`.

Every choice depends on counts alone, so it is the same on any workers and after any interruption.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Generator
from typing import NamedTuple

from flashsim.config.points import PlannedRow
from flashsim.config.schema import StopRule
from flashsim.config.setup import Setup
from flashsim.estimators.rare.support import objection
from flashsim.runner.stopping import failures_wanted, words_to_floor
from flashsim.store.counts import Counts

CHEAP_CELLS = 50_000_000
"""Plain sampling of this many cells takes about as long as a point of `rare`."""

_DOUBTED_WORDS = 2**18
_DOUBTED_SOFT_WORDS = 2**21  # Steering is far less efficient for decoders that use the law.
_FEW_FAILURES = 10
_FEWEST_WORDS = 1000  # Fewer would not repay the pilot.


class Stage(NamedTuple):
    setup: Setup
    rule: StopRule
    gives_up: Callable[[Counts], bool] = lambda _: False
    note: str = ""


Stages = Generator[Stage, tuple[Counts, str | None], None]
"""Is sent each stage's counts, and its stop reason or None if it gave up. The last stage counts."""


def stages_of(row: PlannedRow) -> Stages:
    if row.setup.conditions.estimator != "auto":
        yield Stage(row.setup, row.stop)
        return
    plain, rare = (
        dataclasses.replace(
            row.setup, conditions=dataclasses.replace(row.setup.conditions, estimator=name)
        )
        for name in ("plain", "rare")
    )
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
    cause = objection(row._replace(setup=rare))
    if not cause and rule.words < _FEWEST_WORDS and not rare.is_sectorwise:
        cause = f"`rare` is not tried with fewer than {_FEWEST_WORDS:,} words"
    if not cause:
        patience = _DOUBTED_SOFT_WORDS if rare.decoder.needs_law else _DOUBTED_WORDS
        steered, _ = yield Stage(
            rare,
            rule if wanted < math.inf else rule.model_copy(update={"failures": 100}),
            functools.partial(_is_in_vain, patience),
        )
        if not (cause := _doubt(steered, trial, rule)):
            return
    yield Stage(plain, rule, note=cause)


def _is_in_vain(patience: int, counts: Counts) -> bool:
    if counts.replicates:  # Their stop rule knows when to end.
        return False
    will_never_vouch = counts.explored * patience < counts.words
    return will_never_vouch or (counts.words >= patience and counts.doubt() is not None)


def _doubt(steered: Counts, trial: Counts, rule: StopRule) -> str | None:
    if steered.replicates and not trial.failures:
        ceiling = steered.ceiling("rare")
        if ceiling and ceiling < max(1 / rule.words, rule.floor or 0):
            return None  # Even a mere bound says more than plain sampling could.
    estimate, check = steered.estimate("rare"), trial.estimate("plain")
    if estimate is None or check is None:
        return f"`rare` gave {steered.doubt()}"
    # Wide margins, as a sweep makes this test thousands of times.
    if trial.failures > 2 and not check.low / 4 < estimate.rate < check.high * 4:
        return "`rare` disagreed with plain sampling"
    return None
