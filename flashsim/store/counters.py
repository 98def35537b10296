"""Counts as the store writes them: each counter under its name."""

from collections.abc import Mapping

from flashsim.estimators.counts import Counts
from flashsim.estimators.importance.counts import WeightedCounts
from flashsim.estimators.sectors.counts import ReplicateCounts

_KINDS = {kind.method: kind for kind in (Counts, WeightedCounts, ReplicateCounts)}


def counts_from(method: str, counters: Mapping[str, float]) -> Counts:
    """A counter that was not stored is 0, and one that the method lacks is left out."""
    zeros = vars(_KINDS[method]())
    return _KINDS[method](**{key: type(zero)(counters.get(key, 0)) for key, zero in zeros.items()})
