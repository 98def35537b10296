"""The stop rules."""

import math

from flashsim.config.schema import StopRule
from flashsim.estimators.choice import ESTIMATORS
from flashsim.estimators.counts import Counts


def _goal_met(rule: StopRule, counts: Counts) -> str | None:
    if rule.failures and counts.effective_failures >= rule.failures:
        return "failures"
    if rule.precision and counts.effective_failures:
        estimate = counts.estimate()
        if estimate and estimate.relative_half_width <= rule.precision:
            return "precision"
    if rule.floor and (ceiling := counts.ceiling()) and ceiling < rule.floor:
        return "floor"
    return None


def stop_reason(rule: StopRule, counts: Counts) -> str | None:
    """The first rule that these counts meet."""
    estimator = ESTIMATORS[counts.method]
    if estimator.may_stop(counts) and (goal := _goal_met(rule, counts)):
        return goal
    if estimator.is_exhausted(counts, rule.words if rule.failures or rule.precision else None):
        return "unreachable"
    if rule.time and counts.seconds >= rule.time * 3600:
        return "time"
    return "words" if counts.words >= rule.words else None


def failures_wanted(rule: StopRule) -> float:
    """Roughly how many failures meet the rule; infinite if it counts only words or time."""
    return min(rule.failures or math.inf, 4 / rule.precision**2 if rule.precision else math.inf)


def words_to_floor(rule: StopRule, counts: Counts) -> float:
    return ESTIMATORS[counts.method].words_for_floor(counts, rule.floor) if rule.floor else math.inf


def expected_words(rule: StopRule, counts: Counts) -> float:
    """Roughly where the point will stop. This guides the scheduling, never the counts."""
    wanted = failures_wanted(rule)
    if not counts.words:
        return rule.words if wanted == math.inf and not (rule.time or rule.floor) else 1
    by_time = counts.words * (rule.time or math.inf) * 3600 / max(counts.seconds, 1e-9)
    by_failures = ESTIMATORS[counts.method].words_for_failures(counts, wanted)
    return min(rule.words, by_failures, by_time, words_to_floor(rule, counts))
