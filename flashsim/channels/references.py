"""Choosing the read references that suit a page's condition."""

import numpy as np

from flashsim.base.arrays import Floats, Ints

_ANALOGUE_CANDIDATES = 1001


def best_references(
    volts: Floats, levels: Ints, defaults: Floats, settings: Floats | None
) -> Floats:
    """For each boundary, the setting that misreads the fewest of these cells.

    Without `settings`, any voltage between the two levels may be chosen. Where several are equally
    good, as in a gap with no errors, the middle one wins.
    """
    by_level = [np.sort(volts[levels == level]) for level in range(len(defaults) + 1)]
    chosen = defaults.copy()
    for boundary in range(len(defaults)):
        lower, upper = by_level[boundary], by_level[boundary + 1]
        if not len(lower) or not len(upper):
            continue
        if settings is None:
            candidates = np.linspace(np.median(lower), np.median(upper), _ANALOGUE_CANDIDATES)
        else:
            candidates = settings[boundary]
        errors = np.searchsorted(upper, candidates, "right") - np.searchsorted(lower, candidates)
        best = np.flatnonzero(errors == errors.min())
        chosen[boundary] = candidates[best[len(best) // 2]]
    return chosen
