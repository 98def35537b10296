"""What a histogram's bins show before any fit: their edges, and which states they hold.

Random data put equally many cells in each state. So a sweep of K states has its valleys at the
quantiles j / K, which tells whether the erased state is among them, and parts it for a first guess.
"""

import numpy as np

from flashsim.base.arrays import Floats
from flashsim.base.errors import InputError
from flashsim.formats.measurements import Histogram, Measurements, Moments

_DEEP_VALLEY = 0.6  # Of its neighbours' peaks. States any closer are too alike to tell apart.
_CUT_OFF = 0.01  # Of a state's cells. An end bin with more shows that the sweep stopped short.


def edges_of(histogram: Histogram, every: list[Histogram]) -> Floats:
    """[low or high, bin]. A table may leave out empty bins, so the least step is their width."""
    if histogram.edges is not None:
        return np.array([histogram.edges[:-1], histogram.edges[1:]])
    steps = np.diff(histogram.voltages)
    if len(steps) <= 3:
        steps = np.concatenate([[np.inf], *(np.diff(each.voltages) for each in every)])
    return np.asarray(histogram.voltages + steps.min() * np.array([[-0.5], [0.5]]))


def _moments(histogram: Histogram, state: int, counts: Floats) -> Moments:
    mean = np.average(histogram.voltages, weights=counts)
    variance = np.average((histogram.voltages - mean) ** 2, weights=counts)
    return Moments(
        histogram.condition, state, float(mean), float(np.sqrt(variance)), histogram.place
    )


def moments_of(histogram: Histogram, pooled_states: range) -> list[Moments]:
    if histogram.state is not None:
        return [_moments(histogram, histogram.state, histogram.counts)]
    ends = np.append(0, histogram.counts.cumsum()) / histogram.counts.sum() * len(pooled_states)
    parts = (np.diff(np.clip(ends, k, k + 1)) for k in range(len(pooled_states)))
    return [_moments(histogram, *own) for own in zip(pooled_states, parts, strict=True)]


def _shallowest_valley(histogram: Histogram, states: int) -> float:
    """A valley holds few cells, so it is sought within a twentieth of a state of its quantile."""
    shares = np.append(0, histogram.counts.cumsum()) / histogram.counts.sum() * states
    volts = np.append(histogram.voltages[0], histogram.voltages)

    def width(places: Floats) -> Floats:
        return np.interp(places + 0.05, shares, volts) - np.interp(places - 0.05, shares, volts)

    peaks, valleys = width(np.arange(0.5, states)), width(np.arange(1.0, states))
    return float((np.minimum(peaks[1:], peaks[:-1]) / (valleys + 1e-300)).max(initial=0))


def _programmed_part(histogram: Histogram, levels: int) -> Histogram:
    """Without an erased state that lies below the sweep, wholly or in part."""
    counts, state = histogram.counts.copy(), histogram.counts.sum() / levels
    if counts[0] > _CUT_OFF * state:
        first = np.flatnonzero(counts.cumsum() <= max(counts[0], 1.1 * state))
        counts[: 1 + max(0, int(np.argmin(counts[first] + (first == 0) * counts.max())) - 1)] = 0
    kept = int(np.argmax(counts > 0)) if histogram.counts[0] > _CUT_OFF * state else 0
    edges = None if histogram.edges is None else histogram.edges[kept:]
    return histogram._replace(voltages=histogram.voltages[kept:], counts=counts[kept:], edges=edges)


def with_whole_states(data: Measurements, levels: int) -> tuple[Measurements, range]:
    """With the states that its sweeps without states hold. A state that is cut off is refused, as
    its shares are not known; but the erased one, which mostly is, is left out.
    """
    histograms, found = [], set()
    for histogram in data.histograms:
        if histogram.state is None:
            histogram = _programmed_part(histogram, levels)
            depth, count = min(
                (_shallowest_valley(histogram, k), k) for k in {levels, max(2, levels - 1)}
            )
            found.add(count)
            if depth > _DEEP_VALLEY or len(found) > 1:
                raise InputError(
                    f"{histogram.place}: this sweep does not show {levels} equally full states, or "
                    f"{levels - 1} without the erased one, alike in all sweeps. Check --levels; "
                    "it must pass the top state, and the data must be random"
                )
        elif histogram.edges is not None and (
            histogram.counts[[0, -1]].max() > _CUT_OFF * histogram.counts.sum()
        ):
            raise InputError(
                f"{histogram.place}: the sweep does not pass all of state {histogram.state}, so "
                "its shares are not known; extend it, or leave that state out"
            )
        histograms.append(histogram)
    return data._replace(histograms=histograms), range(levels - min(found, default=levels), levels)
