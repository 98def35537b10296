"""How many wrong bits a hard read may have, measured on the row's own decoder.

Words get k errors, each a cell that is read one place off. The range of k closes in on where the
decoder starts to fail. It assumes that failure turns on the number of errors and not on their
places, which is exact for BCH, and holds for LDPC everywhere but in its error floor.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from flashsim.base.arrays import Ints, Mask
from flashsim.channels.reading.probe import Bins
from flashsim.decoders.observation import BinnedObservation
from flashsim.estimators.plain import Simulation

_WORDS, _ROUNDS = 32, 4
# Of the errors' own scatter. A softer limit keeps a row from fitting the chance of a few words.
_LEAST_WIDTH = 0.2


class Tolerance(NamedTuple):
    """A read with e errors fails with the probability 1 / (1 + exp((limit - e) / width))."""

    limit: float
    width: float


def measured_tolerance(simulation: Simulation) -> Tolerance:
    rng = simulation.noise("retry table", 0).stream("errors")
    ends, errors, failed = (1.0, simulation.code.n / 2 + 1), np.zeros(0, int), np.zeros(0, bool)
    for _ in range(_ROUNDS):
        counts = np.geomspace(*ends, _WORDS).astype(np.int64)
        errors, failed = (
            np.append(errors, counts),
            np.append(failed, _fail(simulation, counts, rng)),
        )
        least, most = sorted(
            (errors[failed].min(initial=counts[-1]), errors[~failed].max(initial=0))
        )
        ends = max(1, 0.9 * least), 1.1 * most + 1
    limits = np.arange(errors.max() + 1) + 0.5
    misjudged = ((errors > limits[:, None]) != failed).sum(axis=1)
    limit = float(np.median(limits[misjudged == misjudged.min()]))
    # Under that law, the words on the wrong side of the limit lie 1.19 widths from it on average.
    strays = np.abs(errors - limit)[(errors > limit) != failed]
    return Tolerance(
        limit, max(strays.mean() / 1.19 if len(strays) else 0, _LEAST_WIDTH * math.sqrt(limit))
    )


def _fail(simulation: Simulation, errors: Ints, rng: np.random.Generator) -> Mask:
    """[word], with so many errors in each."""
    modulation, words = simulation.modulation, simulation.coder.sample(len(errors), rng)
    levels = modulation.cells.cell_levels(modulation.cell_words(words, lambda: rng))
    places, last = np.searchsorted(modulation.boundaries, levels), len(modulation.boundaries)
    is_moved = rng.random(places.shape).argsort(axis=1) < errors[:, None]
    moved = places + is_moved * rng.choice([-1, 1], places.shape)
    moved = last - np.abs(last - np.abs(moved))  # At either end, the other way.
    readings = modulation.entries[np.append(0, modulation.boundaries + 1)][moved]
    seen = BinnedObservation(Bins(readings, moved), functools.partial(simulation.law, 0))
    found, decoded, _ = simulation.coder.decode_observed(seen, lambda: rng)
    return np.asarray(~decoded | (found != words).any(axis=1))
