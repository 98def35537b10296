"""Counts of cells, in bins or from a sweep of the read level, as histograms."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.base.cautions import warn
from flashsim.formats.measurements.long_table import Value
from flashsim.formats.measurements.records import Condition, Histogram
from flashsim.formats.measurements.vocabulary import CELL_COUNTS

_READ_NOISE = 0.01  # Of the cells. A sweep's count may fall back by so much between two reads.
_FEWEST_STEPS = 4  # Fewer bins may all rise by chance.
_FULL = 10  # Cells. A bin that should hold so many is empty by chance once in 20,000 times.
_STEEP_FALL = 0.1  # From bin to bin. What lies beyond such an end is a tenth of its bin at most.


def histograms_of(values: list[Value]) -> list[Histogram]:
    groups: dict[tuple[Condition, int | None], dict[str, list[Value]]] = defaultdict(dict)
    for value in (value for value in values if value.quantity in CELL_COUNTS):
        groups[value.condition, value.keys.get("state")].setdefault(value.quantity, []).append(
            value
        )
    histograms: list[Histogram] = []
    holes: list[str] = []
    for (condition, state), kinds in groups.items():
        own = kinds[min(kinds, key=lambda kind: (kind != "cells_below", kind))]
        volts, which = np.unique([value.keys["voltage"] for value in own], return_inverse=True)
        counts = np.asarray(np.bincount(which, [value.amount for value in own]), np.float64)
        if not counts.any():
            warn(f"{own[0].place}: every count of state {state} is 0, so it is left out")
        elif own[0].quantity in ("cells_below", "cells_above"):
            # Repeated sweeps add up, and a level that some of them skipped is made up to the rest.
            repeats = np.bincount(which)
            bins = _differences(own[0], volts, np.round(counts / repeats * repeats.min(), 12))
            histograms.append(Histogram(condition, state, *bins[:2], own[0].place, bins[2]))
        else:
            _refuse_cumulative(own[0], counts)
            histograms.append(Histogram(condition, state, volts, counts, own[0].place))
            places = {value.keys["voltage"]: value.place for value in own}
            holes += (
                f"{places[volts[at]]}: a count is missing {side} the voltage {volts[at]:g}"
                + f" of state {state}" * (state is not None)
                for at, side in _holes(histograms[-1], np.bincount(which))
            )
    if holes:
        warn(
            f"{holes[0]}, and is read as 0, though the bins beside it are full ({len(holes)} in "
            "all); add it, or write 0 to be sure. Bins must be equally wide"
        )
    return histograms


def _holes(histogram: Histogram, repeats: Ints) -> Iterator[tuple[int, str]]:
    """A table may leave out empty bins. These are the bins at or beside which it leaves out one
    that can hardly have been empty. `repeats[bin]` is the number of rows that were added up.
    """
    cells = histogram.counts / histogram.counts.sum() * histogram.cells
    steps = np.diff(histogram.voltages)
    is_gap = steps > 1.5 * steps.min(initial=np.inf)
    for at in np.flatnonzero(is_gap & (np.sqrt(cells[:-1] * cells[1:]) >= _FULL)):
        yield int(at), "above"
    is_short = repeats[1:-1] < np.minimum(repeats[:-2], repeats[2:])
    for at in np.flatnonzero(is_short & (cells / repeats >= _FULL)[1:-1]):
        yield int(at) + 1, "from a repeat at"
    # A histogram without states may stop short, as its end bins are not fitted to.
    if histogram.state is not None and len(steps):
        for end, inner, side in ((0, 1, "below"), (-1, -2, "above")):
            fall = cells[end] / max(cells[end], cells[inner], 1)
            if fall > _STEEP_FALL and fall * cells[end] >= _FULL:
                yield end, side


def _refuse_cumulative(first: Value, counts: Floats) -> None:
    steps = np.diff(counts)
    for kind, way in (("cells_below", steps), ("cells_above", -steps)):
        is_steady = way.min(initial=0) >= -_READ_NOISE * counts.max()
        if first.quantity == "count" and is_steady and (way > 0).sum() >= _FEWEST_STEPS:
            raise first.error(
                "these counts look cumulative, as they have no peak. If they are, say so with "
                f'--column "HEADER={kind}"; if not, with --column "HEADER=cells_in_bin"'
            )


def _differences(first: Value, volts: Floats, counts: Floats) -> tuple[Floats, Floats, Floats]:
    """The bins' centres, counts and edges. The cells beyond the start of the sweep get a bin."""
    way = 1 if first.quantity == "cells_below" else -1
    rising = np.maximum.accumulate(counts[::way])
    if len(volts) < 2 or (rising - counts[::way]).max() > _READ_NOISE * counts.max():
        other = "cells_above" if way > 0 else "cells_below"
        raise first.error(
            f"{first.quantity} must {'rise' if way > 0 else 'fall'} as the voltage rises; if these "
            f'are {other} or cells_in_bin, say so with --column "HEADER={other}"'
        )
    inner = volts[::way]
    edges = np.append(2 * inner[0] - inner[1], inner)[::way]
    return (edges[1:] + edges[:-1]) / 2, np.diff(rising, prepend=0)[::way], edges
