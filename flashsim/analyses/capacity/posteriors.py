"""The probability of the written word given what was sensed, where each level has a quota of cells.

`weights[word, cell, level]` are likelihoods. The probability is their product over the written
word, divided by the sum of that product over all words: for a ranking, a permanent.

q(x | v) = prod_i weights[i, x_i] / sum_x' prod_i weights[i, x'_i].

It assumes independent cells, and uniformly random words.
"""

import math

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.base.compiled import kernel

MAX_STATES = 2**16  # Rankings of 16 cells, at a million operations a word.

_ROUNDS = 6  # Of balancing, from the last cell's weights. Too few only loosen the bound.


@kernel
def exact_log_probabilities(weights: Floats, written: Ints, quota: int) -> Floats:
    """By summing over how many cells each level has been given so far."""
    count, n, levels = weights.shape
    sums, logs = np.empty((quota + 1) ** levels), np.empty(count)
    given = np.empty(levels, np.int64)
    for word in range(count):
        sums.fill(0.0)
        given.fill(0)
        sums[0], cell = 1.0, 0
        for state in range(len(sums) - 1):
            stride, so_far = 1, sums[state]
            for level in range(levels if so_far > 0 else 0):
                if given[level] < quota:
                    sums[state + stride] += so_far * weights[word, cell, level]
                stride *= quota + 1
            level = 0
            while given[level] == quota:
                given[level], cell, level = 0, cell - quota, level + 1
            given[level] += 1
            cell += 1
        logs[word] = -math.log(sums[-1])
        for cell in range(n):
            logs[word] += math.log(weights[word, cell, written[word, cell]])
    return logs


@kernel
def guessed_log_probabilities(weights: Floats, written: Ints, quota: int) -> Floats:
    """By guessing the cells' levels in turn, each from the weights of the cells still to come,
    balanced to the quotas still open (Sinkhorn). The guesses' probabilities add up to 1 over all
    words, so on average this can only understate the true probability.
    """
    count, n, levels = weights.shape
    logs, left, factors = np.zeros(count), np.empty(levels), np.empty(levels)
    demand = np.empty(levels)
    for word in range(count):
        left.fill(quota)
        factors.fill(1.0)
        for cell in range(n):
            is_due = quota == 1 or cell % (1 + (n - cell) // 16) == 0
            for _ in range((_ROUNDS if cell else 10 * _ROUNDS) * is_due):
                demand.fill(1e-300)
                for other in range(cell, n):
                    total = 1e-300
                    for level in range(levels):
                        total += weights[word, other, level] * factors[level]
                    for level in range(levels):
                        demand[level] += weights[word, other, level] * factors[level] / total
                for level in range(levels):
                    factors[level] *= min(1e6, left[level] / demand[level])
                factors /= factors.max()
            own, total = written[word, cell], 1e-300
            for level in range(levels):
                total += weights[word, cell, level] * factors[level]
            # A little is held back for every open level, so that no miss costs without limit.
            probability = weights[word, cell, own] * factors[own] / total
            logs[word] += math.log(0.9999 * probability + 1e-4 * left[own] / (n - cell))
            left[own] -= 1
            # A cell takes its weight away with its place, so the others stay about balanced.
            factors[own] *= left[own] > 0
    return logs
