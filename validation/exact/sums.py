"""Sums and integrals that keep their relative accuracy far out in a tail."""

import itertools
import math

import numba
import numpy as np


def capped(masses, limit):
    """[..., limit + 2], where the last place holds all beyond `limit`."""
    result, kept = np.zeros((*masses.shape[:-1], limit + 2)), masses[..., : limit + 1]
    result[..., : kept.shape[-1]], result[..., -1] = kept, masses[..., limit + 1 :].sum(axis=-1)
    return result


@numba.guvectorize(["void(float64[:], float64[:], float64[:])"], "(n),(n)->(n)")
def add(first, second, total):
    """The distribution of the sum of two capped counts."""
    last, beyond = len(total) - 1, 0.0
    total[:] = 0.0
    for i in range(last + 1):
        beyond += second[last - i]
        total[last] += first[i] * beyond
        if first[i] > 1e-150:  # Smaller ones could not matter, and their products are slow.
            for j in range(last - i):
                total[i + j] += first[i] * second[j]


def repeated(one, count):
    """Of `count` independent copies, by repeated squaring."""
    total = np.eye(one.shape[-1])[0]
    for bit in f"{count:b}":
        total = add(total, total)
        total = add(total, one) if bit == "1" else total
    return total


def any_of(probabilities):
    return -np.expm1(np.log1p(-np.minimum(probabilities, 1 - 1e-16)).sum(axis=0))


def normal_mean(function, dimensions, step=0.4):
    """E[function(*z)] for standard normal z, by the trapezoidal rule on a lattice that spreads out
    from the largest values. The step is halved until every other node gives the same within 10%;
    for a smooth integrand, the full lattice is then far closer.
    """
    if not dimensions:
        return function()
    values, moves = {}, np.vstack([np.eye(dimensions, dtype=int), -np.eye(dimensions, dtype=int)])

    def weighted(node):
        z = tuple(round(step * i, 9) for i in node)
        if z not in values:
            values[z] = function(*z) * math.exp(-sum(x * x for x in z) / 2)
        return values[z]

    for _ in range(5):
        found, stride = {}, round(2.4 / step)
        front = list(itertools.product(range(-stride, 5 * stride, stride), repeat=dimensions))
        while front:
            found |= {node: weighted(node) for node in front}
            least = 1e-4 * max(found.values())
            near = (node + move for node in front if found[node] > least for move in moves)
            front = list({tuple(node.tolist()) for node in near} - found.keys())
        total = sum(found.values())
        coarse = sum(value for node, value in found.items() if sum(node) % 2 == 0) * 2
        if abs(coarse - total) <= 0.1 * total:
            return total * (step / math.tau**0.5) ** dimensions
        step /= 2
    raise ArithmeticError("the integral over wordlines did not converge")
