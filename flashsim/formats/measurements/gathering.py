"""Single values, gathered into error rates, moments and histograms."""

from collections import defaultdict, deque

import numpy as np

from flashsim.base.cautions import warn
from flashsim.base.errors import InputError, brief
from flashsim.formats.measurements.records import (
    Condition,
    ErrorRate,
    Histogram,
    Measurements,
    Moments,
)
from flashsim.formats.measurements.values import Value
from flashsim.formats.measurements.vocabulary import RATES


def gather(values: list[Value]) -> Measurements:
    _check_repeats(values)
    if any(value.wordline is not None and value.quantity not in RATES for value in values):
        warn("moments and histograms are not kept by wordline: all wordlines count as repeats")
    rates = [
        ErrorRate(v.condition, v.quantity, v.boundary, v.wordline, v.amount, v.place)
        for v in values
        if v.quantity in RATES
    ]
    return Measurements(rates, _moments(values), _histograms(values))


def _check_repeats(values: list[Value]) -> None:
    """Refuses rows that look like repeats only because something was not read."""
    firsts: dict[tuple[object, ...], Value] = {}
    overlaps = set()
    for value in values:
        key = (value.quantity, value.condition, value.state, value.boundary, value.voltage)
        first = firsts.setdefault((*key, value.wordline), value)
        if first is value or (first.amount == value.amount and value.quantity != "count"):
            continue
        texts = dict(first.unread)
        for column, text in value.unread:
            if texts.get(column, text) == text:
                continue
            difference = f"({brief(texts[column])} and {brief(text)})"
            raise InputError(
                f"{value.place}: this row and {first.place} differ only in "
                + (
                    f"column {brief(column)} {difference}, which is not read; say what it holds "
                    f'with --column "{column}=NAME", or pool them with --column "{column}=ignore"'
                    if column
                    else f"their names or titles {difference}; give that condition a column"
                )
            )
        if first.block != value.block and (first.block, value.block) not in overlaps:
            overlaps.add((first.block, value.block))
            warn(
                f"{value.place}: has the conditions of {first.place}, in another table, and "
                "counts as a repeat; if they differ, add a column that says how"
            )


def _moments(values: list[Value]) -> list[Moments]:
    rows: dict[tuple[str, Condition, int, str | None], dict[str, float]] = defaultdict(dict)
    for value in values:
        if value.quantity in ("mean", "sd") and value.state is not None:
            row = rows[value.place, value.condition, value.state, value.wordline]
            if value.quantity in row:
                raise InputError(
                    f"{value.place}: two columns hold the {value.quantity} of state "
                    f"{value.state}; rename or delete one"
                )
            row[value.quantity] = value.amount
    moments: list[Moments] = []
    # A mean and a standard deviation from different rows pair off in their order.
    lacking: dict[tuple[object, ...], deque[int]] = defaultdict(deque)
    for (place, condition, state, wordline), row in rows.items():
        mean, sd = row.get("mean"), row.get("sd")
        if len(row) == 1:
            has, lacks = ("mean", "sd") if sd is None else ("sd", "mean")
            if partners := lacking[condition, state, wordline, has]:
                index = partners.popleft()
                half = moments[index]
                moments[index] = half._replace(mean=mean) if sd is None else half._replace(sd=sd)
                continue
            lacking[condition, state, wordline, lacks].append(len(moments))
        moments.append(Moments(condition, state, mean, sd, place))
    return moments


def _histograms(values: list[Value]) -> list[Histogram]:
    groups: dict[tuple[Condition, int], list[Value]] = defaultdict(list)
    for value in values:
        if value.quantity == "count" and value.state is not None:
            groups[value.condition, value.state].append(value)
    histograms = []
    for (condition, state), bins in groups.items():
        voltages, which = np.unique(np.array([v.voltage for v in bins], float), return_inverse=True)
        counts = np.bincount(which, [value.amount for value in bins]).astype(np.float64)
        if counts.any():
            histograms.append(Histogram(condition, state, voltages, counts, bins[0].place))
        else:
            warn(f"{bins[0].place}: every count of state {state} is 0, so it is left out")
    return histograms
