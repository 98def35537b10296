"""Measuring the error of discretisation, by halving each grid until the result stands still.

If a grid's error falls at least in proportion to its spacing h, the error of f(h) is at most
|f(h) - f(2h)|. That difference is the grid's *error term*. Grids can hide each other's errors, so
all are measured again whenever one is refined.

A sample of cells errs at random, and two samples can agree by chance. So its error is measured as
the standard deviation s over several seeds. Where f is a logarithm, a mean of exp(f) over seeds is
too high by the factor exp(s^2 / 2), however many there are. So s^2 / 2 is that grid's error term.
"""

import enum
import functools
import math
import statistics
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

_OTHER_SEEDS = (2, 3, 4)  # With the first, they miss a fivefold excess once in a hundred times.


class Grid(enum.Enum):
    """What a result may rest on, as a note names it."""

    VOLTAGES = "the grid of voltages"
    DRAWS = "the grid along each draw"
    CELLS = "the sample of cells for the cell law"
    READS = "the grid of reads"
    THRESHOLDS = "the grid of thresholds between ranks"
    WORDLINES = "the grid of wordlines"


def did_not_converge(grids: Iterable[Grid]) -> str:
    return f"{' and '.join(grid.value for grid in grids)} did not converge"


Fineness = Mapping[Grid, int]
"""How often each grid's spacing has been halved."""


class Tolerance(NamedTuple):
    """When one grid has converged, in the units of the result."""

    wanted: float  # The difference at which refining stops.
    accepted: float  # The largest that counts as agreement once it cannot go on.
    finest: int  # The most halvings.


class Refinement(NamedTuple):
    """What `refine` found. The error terms are those at its `fineness`."""

    fineness: Fineness
    value: float
    error_terms: dict[Grid, float]
    unconverged: list[Grid]


def refine(
    compute: Callable[[Fineness], float],
    grids: Mapping[Grid, Tolerance],
    start: Fineness | None = None,
    reseeded: Callable[[Fineness, int], float] | None = None,
) -> Refinement:
    """The fineness at which `compute` has converged, or else the grids on which it has not.
    `reseeded` is the same on the sample of cells of a seed from 2 up.

    >>> found = refine(lambda k: 4.0 ** -k[Grid.READS], {Grid.READS: Tolerance(0.1, 0.1, 9)})
    >>> found.value, found.error_terms[Grid.READS]
    (0.015625, 0.046875)
    """

    @functools.cache
    def cached(*halvings: int) -> float:
        return compute(dict(zip(grids, halvings, strict=True)))

    fineness = dict(start or dict.fromkeys(grids, 1))
    while True:
        value = cached(*fineness.values())
        errors = {
            g: abs(value - cached(*(fineness | {g: fineness[g] - 1}).values())) for g in grids
        }
        coarse = [g for g in grids if errors[g] > grids[g].wanted and fineness[g] < grids[g].finest]
        halvings = dict.fromkeys(coarse, 1)
        failed = [grid for grid in grids if not errors[grid] <= grids[grid].accepted]
        if not coarse and not failed and reseeded and (cells := grids.get(Grid.CELLS)):
            scatter = statistics.stdev([value, *(reseeded(fineness, s) for s in _OTHER_SEEDS)])
            errors[Grid.CELLS], failed = scatter**2 / 2, [Grid.CELLS] * (scatter > cells.accepted)
            if scatter > cells.wanted and (room := cells.finest - fineness[Grid.CELLS]) > 0:
                halvings[Grid.CELLS] = min(room, math.ceil(math.log2(scatter / cells.wanted)))
        if not halvings:
            return Refinement(fineness, value, errors, failed)
        fineness = fineness | {grid: fineness[grid] + more for grid, more in halvings.items()}
