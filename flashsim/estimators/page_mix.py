"""`page: all`: an equal mix of a cell's pages, under any estimator.

    rate = the mean over the pages of each one's rate.

A batch gives each page an equal share of its words, on noise of its own. That leaves a little less
scatter than a random choice of pages would, so the intervals still hold. Where a batch is a
replicate of a whole estimate, the mean of the pages' replicates is one replicate of the mix.
"""

import dataclasses
import functools
from collections import Counter
from collections.abc import Sequence
from typing import Any

from flashsim.estimators.base import Batches
from flashsim.estimators.counts import Counts
from flashsim.estimators.sectors.counts import ReplicateCounts

# The counters of a replicate that are in proportion to its rate. The others count events.
_RATES = (
    *("rates", "ceilings", "error_terms", "few_words_terms", "sample_biases"),
    *("waterfalls", "floors", "known_to_first", "known_to_second"),
)


class PageMix:
    """From an estimator at work on each page."""

    def __init__(self, pages: Sequence[Batches]) -> None:
        self._pages = pages

    def run(self, batch: int, words: int) -> Counts:
        count, parts = len(self._pages), []
        for place, page in enumerate(self._pages):
            share = (words + (place + batch) % count) // count  # Spare words go round.
            found = page.run(count * batch + place, max(1, share))
            parts.append(found if share else dataclasses.replace(found, **vars(Counts())))
        total = functools.reduce(Counts.plus, parts).as_one_page()
        return _as_one_replicate(total, parts) if isinstance(total, ReplicateCounts) else total


def _as_one_replicate(total: ReplicateCounts, parts: Sequence[Any]) -> ReplicateCounts:
    sums, count = vars(total), len(parts)
    means: dict[str, Any] = {name: sums[name] / count for name in _RATES if name in sums}
    means |= {f"{n}_squared": mean**2 for n, mean in means.items() if f"{n}_squared" in sums}
    # It is the rate times a relative variance, and the pages' variances add up.
    variance = sum(part.rates * part.known_variances for part in parts) / count**2
    means["known_variances"] = variance / means["rates"] if variance else 0.0
    if "classes" in sums:
        means["classes"] = Counter({key: own / count for key, own in sums["classes"].items()})
    return dataclasses.replace(total, replicates=1, **means)
