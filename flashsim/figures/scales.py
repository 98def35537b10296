"""Whether an axis is logarithmic, and which familiar durations it shows."""

import math
from collections.abc import Sequence

from flashsim.store.layout import Axis

_LANDMARKS = {
    "1 s": 1 / 3600,
    "1 min": 1 / 60,
    "1 h": 1,
    "1 day": 24,
    "1 month": 730,
    "1 year": 8760,
    "10 years": 87600,
}


def is_logarithmic(axis: Axis, values: Sequence[float]) -> bool:
    """Where the sweep asked for it, or where its values span decades and are not evenly spaced."""
    positive = [value for value in values if value > 0]
    if axis.log is not None:
        return axis.log and bool(positive)
    wide = len(positive) > 1 and max(positive) >= 20 * min(positive) and min(values) >= 0
    ordered = sorted(set(values))
    even = len(ordered) > 2 and math.isclose(ordered[1] - ordered[0], ordered[-1] - ordered[-2])
    return wide and not even


def landmarks_within(low: float, high: float, inches: float) -> dict[str, float]:
    """Named durations in hours, as many as a logarithmic axis of that length has room for."""
    decades_apart = 0.55 * (1.2 * math.log10(high / low) + 0.1) / inches
    marks: dict[str, float] = {}
    for name, hours in reversed(_LANDMARKS.items()):
        is_clear = all(math.log10(other / hours) > decades_apart for other in marks.values())
        if low <= hours <= high and is_clear:
            marks[name] = hours
    return marks
