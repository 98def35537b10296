"""The one kind of counter for what reads and writes cost, and the statistics that follow from it.

A *price* is a weight for each of some costs, such as their microseconds. Only costs are counted,
so prices can change without a new run. A word's reads share its wordline, as may other words. So
the intervals count wordlines, here called *trials*, and the second moments are those of each one's
totals. The counter's keys are:

    senses                 the total
    senses#                the reads that it is over
    senses@                the trials that those reads belong to
    attempts*senses        the total, over the trials, of this product
    attempts=2,senses=14   the reads that cost just this, for costs in whole numbers
"""

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.base.costs import MAX_ATTEMPTS, CostRange, Costs
from flashsim.estimators.intervals import Estimate, Sums

Prices = Mapping[str, float]


def counted(events: Sequence[Costs], together: int = 1) -> Counter[str]:
    """From the reads of a batch, or its writes, which all have the same costs. A trial is so many
    words `together`.
    """
    if not events or not (names := sorted(events[0])):
        return Counter()
    values = {name: np.array([event[name] for event in events]) for name in names}
    totals = {name: by_wordline(own.sum(axis=0), together) for name, own in values.items()}
    found = Counter({name: own.sum().item() for name, own in totals.items()})
    found.update({f"{name}#": own.size for name, own in values.items()})
    found.update({f"{name}@": len(own) for name, own in totals.items()})
    for a, b in itertools.combinations_with_replacement(names, 2):
        found[f"{a}*{b}"] += np.dot(totals[a], totals[b]).item()
    if whole := {name: own.ravel() for name, own in values.items() if own.dtype.kind == "i"}:
        rows = np.array([*whole.values()])
        # One number for each word's costs, as counting them in Python is as slow as a write.
        shape, lows = tuple(np.ptp(rows, axis=1) + 1), rows.min(axis=1, keepdims=True)
        cases, counts = np.unique(np.ravel_multi_index(rows - lows, shape), return_counts=True)
        for row, count in zip((np.unravel_index(cases, shape) + lows).T, counts, strict=True):
            found[",".join(map("{}={}".format, whole, row))] = int(count)
    return found


def by_wordline(values: Ints | Floats, together: int) -> Ints | Floats:
    """The totals of `values[word]`. The last wordline may be cut short."""
    return np.add.reduceat(values, np.arange(0, len(values), together)) if together > 1 else values


def histogram(counter: Counter[str], prices: Prices) -> list[tuple[float, int]]:
    """Each priced value, from the least, with how often it came."""
    found = Counter[float]()
    for key, count in counter.items() if prices else ():
        costs = dict(part.split("=") for part in key.split(",") if "=" in part)
        if costs.keys() >= prices.keys():
            found[round(sum(price * int(costs[name]) for name, price in prices.items()), 9)] += (
                count
            )
    return sorted(found.items())


def applicable(counter: Counter[str], prices: Prices, limits: CostRange) -> Prices:
    """Those of the costs that the row has. There are none if one was counted in only some of its
    reads, as when an earlier release stored the others.
    """
    own = {name: price for name, price in prices.items() if name in limits or counter[f"{name}#"]}
    events = {counter[f"{name}#"] for name in own}
    return own if len(events) == 1 and all(events) else {}


def _ends(counter: Counter[str], name: str, limits: CostRange) -> tuple[float, float]:
    """Where the limits are not known, each of the most attempts is like the cheapest read. A cost
    with no most, such as the writes that fit, has a geometric tail, and twice that seen will do.
    """
    usual = counter[name] / counter[f"{name}#"]
    seen = [value for value, _ in histogram(counter, {name: 1})]
    least, *most = limits.get(name) or (1, MAX_ATTEMPTS * min(seen, default=1))
    return min(least, *seen, usual), max(*most or [2 * max(seen)], *seen, usual)


def mean(counter: Counter[str], prices: Prices, limits: CostRange) -> Estimate:
    """For one read or write."""
    total = sum(price * counter[name] for name, price in prices.items())
    pairs = itertools.product(prices, repeat=2)
    squares = sum(prices[a] * prices[b] * counter["*".join(sorted((a, b)))] for a, b in pairs)
    least, most = np.dot([*prices.values()], [_ends(counter, name, limits) for name in prices])
    events, trials = (counter[next(iter(prices)) + mark] for mark in "#@")
    each = events / trials
    found = Sums(total / each, squares / each**2, trials).mean(float(least), float(most))
    return found._replace(rate=total / events)


def quantile(counter: Counter[str], prices: Prices, share: float) -> Estimate | None:
    """The least that this share of the reads stay within, given 1 / (1 - share) trials. The
    interval is that of order statistics, and with few trials it has no upper end.
    """
    found, first = histogram(counter, prices), next(iter(prices))
    # Stores of version 3 have the histogram of only one cost.
    trials = counter[f"{first}@"] * sum(count for _, count in found) // counter[f"{first}#"]
    if trials < round(1 / (1 - share)):
        return None
    from scipy.stats import binom  # Slow to import.

    values, counts = zip(*found, strict=True)
    ranks = binom.ppf([0.025, 0.975], trials, share) + np.array([0, 1])
    places = np.searchsorted(
        np.cumsum(counts) / sum(counts), np.append(share, ranks / trials) - 1e-12
    )
    return Estimate._make((*values, math.inf)[place] for place in places)
