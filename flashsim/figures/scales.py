"""Whether an axis is logarithmic."""

import math
from collections.abc import Sequence

from flashsim.store.layout import Axis


def is_logarithmic(axis: Axis, values: Sequence[float]) -> bool:
    """Where the sweep asked for it, or where its values span decades and are not evenly spaced."""
    positive = [value for value in values if value > 0]
    if axis.log is not None:
        return axis.log and bool(positive)
    wide = len(positive) > 1 and max(positive) >= 20 * min(positive) and min(values) >= 0
    ordered = sorted(set(values))
    even = len(ordered) > 2 and math.isclose(ordered[1] - ordered[0], ordered[-1] - ordered[-2])
    return wide and not even
