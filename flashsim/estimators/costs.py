"""The one kind of counter for what reads and writes cost, and the statistics that follow from it.

A *price* is a weight for each of some costs, such as their microseconds. Only costs are counted,
so prices can change without a new run. A word's reads share its wordline, so the intervals count
words, and the second moments are those of each word's totals. The counter's keys are:

    senses                 the total
    senses#                the reads that it is over
    attempts*senses        the total, over the words, of this product
    attempts=2,senses=14   the reads that cost just this
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from flashsim.base.costs import MAX_ATTEMPTS, CostRange, Costs
from flashsim.estimators.intervals import Estimate, Sums

Prices = Mapping[str, float]


def counted(events: Sequence[Costs]) -> Counter[str]:
    """From the reads of a batch, or its writes. They all have the same costs."""
    if not events or not (names := sorted(events[0])):
        return Counter()
    values = np.array([[event[name] for event in events] for name in names])
    totals = dict(zip(names, values.sum(axis=1), strict=True))
    found = Counter({name: int(own.sum()) for name, own in totals.items()})
    found.update({f"{name}#": values[0].size for name in names})
    for a, b in itertools.combinations_with_replacement(names, 2):
        found[f"{a}*{b}"] = int(totals[a] @ totals[b])
    for row, count in Counter(zip(*values.reshape(len(names), -1).tolist(), strict=True)).items():
        found[",".join(map("{}={}".format, names, row))] = count
    return found


def _histogram(counter: Counter[str], prices: Prices) -> Iterator[tuple[float, int]]:
    """Each priced value, with how often it came."""
    for key, count in counter.items():
        costs = dict(part.split("=") for part in key.split(",") if "=" in part)
        if costs.keys() >= prices.keys():
            yield sum(price * int(costs[name]) for name, price in prices.items()), count


def _ends(counter: Counter[str], name: str, limits: CostRange) -> tuple[float, float]:
    """Where the limits are not known, each of the most attempts is like the cheapest read."""
    seen = [value for value, _ in _histogram(counter, {name: 1})] or [1]
    least, most = limits.get(name) or (1, MAX_ATTEMPTS * min(seen))
    return min(least, *seen), max(most, *seen, counter[name] / counter[f"{name}#"])


def mean(counter: Counter[str], prices: Prices, limits: CostRange, words: int) -> Estimate | None:
    """For one read or write. None if it has no such costs."""
    prices = {name: price for name, price in prices.items() if price and counter[name]}
    if not prices:
        return None
    total = sum(price * counter[name] for name, price in prices.items())
    pairs = itertools.product(prices, repeat=2)
    squares = sum(prices[a] * prices[b] * counter["*".join(sorted((a, b)))] for a, b in pairs)
    least, most = np.dot([*prices.values()], [_ends(counter, name, limits) for name in prices])
    events = counter[f"{next(iter(prices))}#"]
    each = events / words
    found = Sums(total / each, squares / each**2, words).mean(float(least), float(most))
    return found._replace(rate=total / events)


def quantile(counter: Counter[str], prices: Prices, share: float, words: int) -> Estimate | None:
    """The least that this share of the reads stay within, given 1 / (1 - share) words. The interval
    is that of order statistics, and with few words it has no upper end.
    """
    found = sorted(_histogram(counter, prices))
    if not found or words < round(1 / (1 - share)):
        return None
    from scipy.stats import binom  # Slow to import.

    values, counts = zip(*found, strict=True)
    ranks = binom.ppf([0.025, 0.975], words, share) + np.array([0, 1])
    places = np.searchsorted(
        np.cumsum(counts) / sum(counts), np.append(share, ranks / words) - 1e-12
    )
    return Estimate._make((*values, math.inf)[place] for place in places)
