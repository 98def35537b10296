"""Training words: the errors that each would have at every offset of every reference.

A word's wrong bits are a sum over the boundaries that it senses, as long as the references stay in
order. At one boundary, they are the cells from below that lie above the reference, and those from
above that lie below it. The cell law gives the mean of each, on the word's wordline. The cells
between two neighbouring offsets are then drawn as a Poisson count, so all attempts meet the same
cells. That takes sensing noise to last too, which understates what a further attempt gains.

Wordlines are integrated over: their factors by Gauss-Hermite nodes, and their offset by importance,
so that rare ones are well represented.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from flashsim.analyses.retry_table.tolerance import Tolerance
from flashsim.base.arrays import Floats, Ints
from flashsim.channels.law.accuracy import COARSEST
from flashsim.channels.law.cell_law import CellLaw
from flashsim.channels.law.line_sampling import measure_laws
from flashsim.channels.reading.link import FlashLink
from flashsim.device.variation import DRAWS, Wordline
from flashsim.modulation import Modulation
from flashsim.modulation.labels import bit_distances

_WORDS, _ENTRIES = 30_000, 2**25  # In all. An entry is a word at one offset of one reference.
_FEWEST_WORDS = 16  # On one node.
_NODES = {
    "leakage": 9,
    "noise": 3,
}  # More leakage moves the best references, and noise hardly does.
_WIDER = 2.5  # Half of the offsets are drawn so many times wider.
_REACH = 6  # In the offset's standard deviations.


class Condition(NamedTuple):
    """One point of the sweep, and the words that are read there: one for each page."""

    link: FlashLink
    pages: list[tuple[Modulation, Tolerance]]


class _Node(NamedTuple):
    """One kind of wordline, at one condition."""

    condition: Condition
    weight: float
    law: CellLaw
    start: Floats  # [boundary]: the references, in its analogue volts.
    spread: float  # Of the offset, which the references do not follow.


class Training(NamedTuple):
    """A row's `excess`, summed over the boundaries, is (errors - limit) / width for each word."""

    lowest: Ints  # [boundary]: the first offset, in steps of the grid.
    excess: NDArray[np.float32]  # [boundary, offset, word]
    ideal: Ints  # [word, boundary]: the offsets with the fewest errors on its wordline.
    shares: Floats  # [word]: of all reads.
    senses: Ints  # [word]: the steps of one attempt.


def _wordlines(link: FlashLink) -> Iterator[tuple[Wordline, float]]:
    counts = {key: n for key, n in _NODES.items() if getattr(link.chip.variation, key)}
    rules = (zip(*special.roots_hermitenorm(n), strict=True) for n in counts.values())
    for nodes in itertools.product(*rules):
        draws = {DRAWS[key]: float(draw) for key, (draw, _) in zip(counts, nodes, strict=True)}
        yield draws | {DRAWS["offset"]: 0}, math.prod(w / math.sqrt(2 * math.pi) for _, w in nodes)


def _nodes(condition: Condition) -> Iterator[_Node]:
    link = condition.link
    read = max(0, len(link.timeline.read_times) - 2)  # Under scrubs, the last whole period.
    spread = link.chip.variation.offset * (not link.is_tracked)
    for wordline, weight in _wordlines(link):
        law = next(measure_laws(link.timeline, COARSEST, wordline, [read]))
        start = link.references[read][None]
        if link.is_tracked:
            start = link.tracker.unaligned(start, read, law.best_voltages())
        yield _Node(condition, weight, law, start[0], spread)


def training_words(conditions: Sequence[Condition], grid: float, furthest: float) -> Training:
    """The conditions are equally likely, and so are the pages. No offset passes `furthest`."""
    nodes = [node for condition in conditions for node in _nodes(condition)]
    moves = np.array([node.law.best_voltages() - node.start for node in nodes])
    slack = _REACH * max(node.spread for node in nodes) + furthest / 12
    ends = moves.min(axis=0) - slack, moves.max(axis=0) + slack
    lowest, highest = (np.fix(np.clip(end, -furthest, furthest) / grid).astype(int) for end in ends)
    count = int((highest - lowest).max()) + 1
    lowest = np.minimum(lowest, int(furthest / grid) + 1 - count)
    offsets = grid * (lowest[:, None] + np.arange(count))
    kinds = sum(len(node.condition.pages) for node in nodes)
    words = max(_FEWEST_WORDS, min(_WORDS, _ENTRIES // offsets.size) // kinds)
    rng, parts = np.random.default_rng(0), []
    for node, move in zip(nodes, moves, strict=True):
        for modulation, (limit, width) in node.condition.pages:
            draws, weights = _offset_draws(words, rng)
            volts = (node.start[:, None] + offsets)[..., None] - node.spread * draws
            errors = _errors(node.law, modulation, volts, rng)
            ideal = np.rint((move + node.spread * draws[:, None]) / grid).astype(int) - lowest
            shares = weights * node.weight / len(conditions) / len(node.condition.pages)
            excess = ((errors - limit / len(errors)) / width).astype(np.float32)
            senses = np.full(words, len(modulation.boundaries))
            parts.append((excess.T, ideal.clip(0, count - 1), shares, senses))
    excess, *rest = map(np.concatenate, zip(*parts, strict=True))
    return Training(lowest, np.ascontiguousarray(excess.T), *rest)


def _offset_draws(count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Stratified normal draws, and weights that add up to 1."""
    draws = special.ndtri((np.arange(count) + rng.random(count)) / count)
    draws[::2] *= _WIDER
    weights = 1 / (1 + np.exp(draws**2 / 2 * (1 - _WIDER**-2)) / _WIDER)
    return draws, weights / weights.sum()


def _errors(law: CellLaw, modulation: Modulation, volts: Floats, rng: np.random.Generator) -> Ints:
    """[boundary, offset, word], where the references lie at `volts` of that shape."""
    labels = modulation.labels[modulation.entries]
    # What passing each boundary upwards adds to the wrong bits of a cell at each level.
    changes = np.diff(bit_distances(labels), axis=1) * modulation.n / modulation.levels
    errors, everywhere = np.zeros(volts.shape, np.int64), np.zeros(volts.shape[-1])
    below, above = law.below(law.edges), law.above(law.edges)
    for boundary in modulation.boundaries:
        lower, upper = slice(boundary + 1), slice(boundary + 1, None)
        rising = changes[lower, boundary] @ above[lower]
        falling = -changes[upper, boundary] @ below[upper]
        for means, way in ((rising, slice(None, None, -1)), (falling, slice(None))):
            own = np.interp(volts[boundary, way], law.edges, means)
            everywhere += own[0]
            errors[boundary, way][1:] += rng.poisson(np.diff(own, axis=0).clip(0)).cumsum(axis=0)
    errors[0] += rng.poisson(everywhere.clip(0))
    return errors
