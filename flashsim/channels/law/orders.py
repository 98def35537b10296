"""What the cell law says of the order in which a ranking's cells are read.

Cells that fall in one bin are ordered at random. That is exact for read-retry bins, and close for
the narrow bins into which an analogue read is cut.

The order of levels l_1 ... l_n, from the top, puts runs of them into the bins in turn. A run of j
cells in bin b has the probability prod m(l, b) / j!, where m is a level's mass. The sum over all
ways to do so is a dynamic program over the bins. One cell's position is the count of the others
that lie above it, a Poisson-binomial variable. Both assume independent cells. They serve only
decoders and achievable rates, where dependence costs performance, and makes no figure untrue.
"""

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.base.compiled import helper, kernel

_NEGLIGIBLE = 1e-40  # Below the least likelihood that a table holds, which is 1e-35.


@helper
def _add_cell(
    counts: Floats, probability: float, low: int, high: int, out: Floats
) -> tuple[int, int]:
    """The distribution of a count, held from `low` to `high`, after one more trial."""
    out[low] = 0.0
    for k in range(low, high + 1):
        out[k + 1] = counts[k] * probability
        out[k] += counts[k] * (1 - probability)
    high += 1
    while out[low] < _NEGLIGIBLE:
        low += 1
    while out[high] < _NEGLIGIBLE:
        high -= 1
    return low, high


@kernel
def read_positions(masses: Floats, above: Floats) -> Floats:
    """[position read, level], from each level's mass at some voltages and its share above each."""
    n, points = masses.shape
    probabilities = np.zeros((n, n))
    # The number of cells above the voltage, among the k lowest levels and among the k highest.
    counts, spans = np.zeros((2, n + 1, n + 2)), np.zeros((2, n + 1, 2), np.int64)
    counts[:, 0, 0] = 1.0
    for point in range(points):
        for side in range(2):
            for k in range(n):
                probability = above[n - 1 - k if side else k, point]
                low, high = spans[side, k, 0], spans[side, k, 1]
                span = _add_cell(counts[side, k], probability, low, high, counts[side, k + 1])
                spans[side, k + 1, 0], spans[side, k + 1, 1] = span
        for level in range(n):
            if masses[level, point] > _NEGLIGIBLE:
                rest = n - 1 - level
                for a in range(spans[0, level, 0], spans[0, level, 1] + 1):
                    weight = masses[level, point] * counts[0, level, a]
                    for b in range(spans[1, rest, 0], spans[1, rest, 1] + 1):
                        probabilities[a + b, level] += weight * counts[1, rest, b]
    return probabilities


@kernel
def order_probabilities(masses: Floats, levels: Ints, scale: float) -> Floats:
    """The probability that cells at `levels[word]` are read in this very order, from the top, times
    `scale` for each cell, which keeps it in range. `masses[bin, level]` runs from the top bin down.
    """
    count, n = levels.shape
    probabilities, placed = np.empty(count), np.empty(n + 1)
    for word in range(count):
        placed.fill(0.0)
        placed[0] = 1.0
        for row in masses:
            for first in range(n - 1, -1, -1):
                run, last = placed[first], first
                while last < n and run > placed[first] * 1e-14 > 0:
                    run *= scale * row[levels[word, last]] / (last - first + 1)
                    last += 1
                    placed[last] += run
        probabilities[word] = placed[n]
    return probabilities
