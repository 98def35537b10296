"""Exact counts of the rankings within a radius of one ranking."""

import functools
import itertools
import math
import operator
from collections import Counter
from collections.abc import Callable

import numpy as np

from flashsim.base.errors import InputError
from flashsim.permutations.metrics import distance, metric_name


def ball_size(n: int, radius: int, metric: str = "ulam") -> int:
    """How many rankings of n cells lie within `radius` of a given one.

    >>> import flashsim
    >>> flashsim.ball_size(7, 2), flashsim.ball_size(5, 1, metric="kendall")
    (458, 5)
    """
    n, radius = operator.index(n), operator.index(radius)
    if n < 1 or radius < 0:
        raise InputError(f"a ball needs n >= 1 and radius >= 0, got n = {n}, radius = {radius}")
    return _BALLS[metric_name(metric)](n, radius)


def _ulam(n: int, radius: int) -> int:
    if radius >= n - 1:
        return math.factorial(n)
    if n > 70 and radius > 50:
        raise InputError("Ulam balls are counted for n up to 70, or for a radius up to 50")
    # Large radii cost nearly as much as all of them, so they share one pass.
    deepest = n - 1 if n <= 70 and radius > 30 else radius
    return sum(_ulam_spheres(n, deepest)[: radius + 1])


@functools.lru_cache(maxsize=16)
def _ulam_spheres(n: int, deepest: int) -> list[int]:
    """Sphere sizes by the Robinson-Schensted correspondence.

    A sphere of radius r holds f^2 rankings for each Young diagram with n - r boxes in its first
    row, where f, the number of standard tableaux, is n! over the product of the hook lengths.
    """
    factorials = list(itertools.accumulate(range(1, n + 1), operator.mul, initial=1))
    spheres = [0] * (deepest + 1)
    first_hooks: list[int] = []

    def hooks_of_new_row(length: int) -> int:
        first = length + len(first_hooks)
        return factorials[first] // math.prod([first - below for below in first_hooks])

    def stack_rows(boxes: int, shortest: int, hooks: int) -> None:
        spheres[boxes] += (factorials[n] // (hooks * hooks_of_new_row(n - boxes))) ** 2
        for length in range(shortest, min(deepest - boxes, (n - boxes) // 2) + 1):
            product = hooks * hooks_of_new_row(length)
            first_hooks.append(length + len(first_hooks))
            stack_rows(boxes + length, length, product)
            first_hooks.pop()

    stack_rows(0, 1, 1)
    return spheres


def _kendall(n: int, radius: int) -> int:
    spheres = [1] + [0] * min(radius, n * (n - 1) // 2)
    for cells in range(2, n + 1):
        sums = [0, *itertools.accumulate(spheres)]
        spheres = [sums[r + 1] - sums[max(0, r + 1 - cells)] for r in range(len(spheres))]
    return sum(spheres)


def _hamming(n: int, radius: int) -> int:
    total = derangements = 1
    for moved in range(1, min(radius, n) + 1):
        derangements = moved * derangements + (-1) ** moved
        total += math.comb(n, moved) * derangements
    return total


def stirling_ball(n: int, radius: int) -> int:
    """The rankings within `radius` transpositions. As many are within reach of that number of
    right-translocations: both counts are Stirling numbers of the first kind.
    """
    spheres = [1] + [0] * min(radius, n - 1)
    for cells in range(1, n):
        spheres = [1, *(same + cells * nearer for nearer, same in itertools.pairwise(spheres))]
    return sum(spheres)


def _chebyshev(n: int, radius: int) -> int:
    if radius >= n - 1:
        return math.factorial(n)
    if n > 20 and radius > 8:
        raise InputError("Chebyshev balls are counted for n up to 20, or for a radius up to 8")
    # Place the cells in turn, keeping count for each set of ranks taken.
    ways = Counter({0: 1})
    for cell in range(n):
        following: Counter[int] = Counter()
        for taken, count in ways.items():
            last_chance = cell >= radius and not taken >> (cell - radius) & 1
            reach = cell - radius if last_chance else min(n - 1, cell + radius)
            for rank in range(max(0, cell - radius), reach + 1):
                if not taken >> rank & 1:
                    following[taken | 1 << rank] += count
        ways = following
    return ways.total()


def _right_translocation(n: int, radius: int) -> int:
    if n > 9:
        raise InputError("right-translocation balls are counted for n up to 9")
    everything = np.array(list(itertools.permutations(range(n))))
    return int((distance(everything[0], everything, "right-translocation") <= radius).sum())


_BALLS: dict[str, Callable[[int, int], int]] = {
    "ulam": _ulam,
    "kendall": _kendall,
    "hamming": _hamming,
    "cayley": stirling_ball,
    "chebyshev": _chebyshev,
    "levenshtein": lambda n, radius: _ulam(n, radius // 2),
    "right-translocation": _right_translocation,
}
