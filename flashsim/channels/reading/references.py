"""Choosing the read references that suit a page's condition."""

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.channels.timeline import Sensed, Timeline
from flashsim.device.noise import Noise
from flashsim.device.sensing import Sensing

_TRAINING_CELLS = 2**20  # Part of released counts, like the two below.
_ANALOGUE_CANDIDATES = 1001
_TAIL_SHARES = np.array([0.05, 0.0005])


def learnt_references(timeline: Timeline) -> Floats:
    """The best ones on a training page, which is the same for every batch. Fitting them to the
    words being counted would flatter the result and correlate those words.
    """
    chip, modulation, learnt = timeline.chip, timeline.modulation, []
    noise = Noise("training", (max(1, _TRAINING_CELLS // modulation.n), modulation.n))
    levels = modulation.cell_levels(modulation.random_words(noise.shape[0], noise.stream("words")))

    def learn(sensed: Sensed) -> None:
        learnt.append(best_references(sensed.analogue, levels, chip.references, chip.sensing))

    timeline.live(lambda: timeline.level_charges[levels], noise, learn)
    return learnt[0]


def best_references(analogue: Floats, levels: Ints, defaults: Floats, sensing: Sensing) -> Floats:
    """For each boundary, the setting that misreads the fewest of these cells.

    Without read retry, any voltage between the two levels may be chosen. Where several are equally
    good, as in a gap with no errors, the one nearest to where the two tails would meet wins.
    """
    by_level = [np.sort(analogue[levels == level]) for level in range(len(defaults) + 1)]
    chosen = defaults.copy()
    for boundary in range(len(defaults)):
        lower, upper = by_level[boundary], by_level[boundary + 1]
        if not len(lower) or not len(upper):
            continue
        candidates = np.linspace(np.median(lower), np.median(upper), _ANALOGUE_CANDIDATES)
        if sensing.retries:
            candidates = sensing.settings(defaults)[boundary]
        errors = np.searchsorted(sensing.digitised(upper, defaults), candidates, "right")
        errors -= np.searchsorted(sensing.digitised(lower, defaults), candidates)
        best = candidates[errors == errors.min()]
        chosen[boundary] = best[np.abs(best - _meeting_point(lower, upper)).argmin()]
    return chosen


def _meeting_point(lower: Floats, upper: Floats) -> float:
    """Where the two levels' tails are equally rare, if each goes on widening as it does."""
    low_inner, low_outer = np.quantile(lower, 1 - _TAIL_SHARES)
    high_inner, high_outer = np.quantile(upper, _TAIL_SHARES)
    widths = np.array([low_outer - low_inner, high_inner - high_outer]) + 1e-12
    return float(
        low_outer + (high_outer - low_outer) * np.clip(widths[0] / widths.sum(), 0.05, 0.95)
    )
