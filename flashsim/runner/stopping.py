"""The stop rules."""

import math

from flashsim.config.schema import StopRule
from flashsim.store import replicates
from flashsim.store.counts import MIN_EFFECTIVE_SAMPLES, Counts

MIN_RARE_WORDS = 2**15
"""The defensive part of the mixture needs this many words to show a cause that the pilot missed."""

_PATIENCE = 2**18
"""After this many steered words, a point stops if no estimate can come within its budget."""


def _failures(counts: Counts, estimator: str) -> float:
    return counts.failures if estimator == "plain" else counts.effective_failures


def _hopeless(rule: StopRule, counts: Counts) -> bool:
    over_budget = counts.explored * rule.words < counts.words
    return counts.words >= _PATIENCE and (over_budget or not counts.weights_fourth)


def _goal_met(rule: StopRule, counts: Counts, estimator: str) -> str | None:
    if rule.failures and _failures(counts, estimator) >= rule.failures:
        return "failures"
    if rule.precision and (counts.failures or counts.replicates):
        estimate = counts.estimate(estimator)
        if estimate and estimate.relative_half_width <= rule.precision:
            return "precision"
    if rule.floor and (ceiling := counts.ceiling(estimator)) and ceiling < rule.floor:
        return "floor"
    return None


def stop_reason(rule: StopRule, counts: Counts, estimator: str) -> str | None:
    """The first rule that these counts meet."""
    if counts.replicates:
        if goal := _goal_met(rule, counts, estimator):
            return goal
        if replicates.are_exhausted(counts):
            return "unreachable"
    elif estimator == "plain" or (counts.words >= MIN_RARE_WORDS and not counts.doubt()):
        if goal := _goal_met(rule, counts, estimator):
            return goal
    elif (rule.failures or rule.precision) and _hopeless(rule, counts):
        return "unreachable"
    if rule.time and counts.seconds >= rule.time * 3600:
        return "time"
    return "words" if counts.words >= rule.words else None


def failures_wanted(rule: StopRule) -> float:
    """Roughly how many failures meet the rule; infinite if it counts only words or time."""
    return min(rule.failures or math.inf, 4 / rule.precision**2 if rule.precision else math.inf)


def words_to_floor(rule: StopRule, counts: Counts) -> float:
    """Roughly how many plain words bring the interval below the floor, at the rate seen so far."""
    rate = counts.failures / counts.words if counts.words else 0
    if not rule.floor or rate >= rule.floor:
        return math.inf
    # After w words the interval ends near rate + 2 sqrt(rate / w) + 3.7 / w.
    gap = rule.floor - rate
    root = (math.sqrt(rate) + math.sqrt(rate + 3.7 * gap)) / gap
    return root * root


def expected_words(rule: StopRule, counts: Counts, estimator: str) -> float:
    """Roughly where the point will stop. This steers the scheduling, never the counts."""
    wanted = failures_wanted(rule)
    if not counts.words:
        return rule.words if wanted == math.inf and not (rule.time or rule.floor) else 1
    if counts.replicates:
        batches = max(replicates.FEWEST, counts.replicates + 1)
        return min(rule.words, batches * counts.words / counts.replicates)
    least = 0
    if estimator == "rare":
        wanted, least = max(wanted, MIN_EFFECTIVE_SAMPLES), MIN_RARE_WORDS
    by_failures = max(least, counts.words * wanted / max(_failures(counts, estimator), 1))
    by_time = counts.words * (rule.time or math.inf) * 3600 / max(counts.seconds, 1e-9)
    by_floor = words_to_floor(rule, counts)
    if estimator == "rare" and rule.floor:  # It may end as soon as there is an estimate.
        by_floor = max(least, 2 * counts.words)
    return min(rule.words, by_failures, by_time, by_floor)
