"""Counts as the store writes them: each under its name, and a `Counter`'s as `name.key`."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from flashsim.estimators.counts import Counts


def counters_of(counts: Counts) -> dict[str, float]:
    counters: dict[str, Any] = {}
    for name, value in vars(counts).items():
        is_histogram = isinstance(value, Counter)
        counters |= {f"{name}.{k}": v for k, v in value.items()} if is_histogram else {name: value}
    return counters


def counts_from(method: str, counters: Mapping[str, float]) -> Counts:
    """A counter that was not stored is 0, and one that the method lacks is left out."""
    kind = Counts.kind(method)
    values: dict[str, Any] = vars(kind())
    for key, value in counters.items():
        name, _, place = key.partition(".")
        if name in values and place and value:
            values[name][place] = int(value) if float(value).is_integer() else value
        elif key in values:
            values[key] = type(values[key])(value)
    return kind(**values)
