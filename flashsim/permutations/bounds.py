"""Bounds on the size of a code, and capacities: the paper's section III."""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

from flashsim.base.errors import InputError
from flashsim.permutations.balls import ball_size, stirling_ball
from flashsim.permutations.metrics import metric_name


class SizeBounds(NamedTuple):
    """A code of size `lower` exists, and none is larger than `upper`."""

    lower: int
    upper: int


class Capacity(NamedTuple):
    """The best asymptotic rate lies between these two."""

    lower: float
    upper: float


def size_bounds(n: int, min_distance: int, metric: str = "ulam") -> SizeBounds:
    """Bounds on the largest code of n cells with the given minimum distance.

    >>> from flashsim.permutations import size_bounds
    >>> size_bounds(6, 3)
    SizeBounds(lower=2, upper=24)
    """
    n, min_distance, name = operator.index(n), operator.index(min_distance), metric_name(metric)
    if n < 1 or min_distance < 1:
        raise InputError("bounds need n and the minimum distance to be at least 1")
    if name not in _BOUNDS:
        raise InputError(f"bounds are known here for: {', '.join(_BOUNDS)}")
    return _BOUNDS[name](n, min_distance)


def _ceiling(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)


def _ulam(n: int, d: int) -> SizeBounds:
    if d > n:
        return SizeBounds(1, 1)
    upper = math.factorial(n - d + 1)
    return SizeBounds(_ceiling(upper, math.comb(n, d - 1)), upper)


def _right_translocation(n: int, d: int) -> SizeBounds:
    """The distance is always even, so a code corrects t = (d - 1) // 2 errors and no fewer.

    Any code of Ulam distance 2t + 1 does so. The rankings that t errors can reach from different
    codewords must not overlap.
    """
    t = (d - 1) // 2
    return SizeBounds(_ulam(n, 2 * t + 1).lower, math.factorial(n) // stirling_ball(n, t))


def _hamming(n: int, d: int) -> SizeBounds:
    if d > n:
        return SizeBounds(1, 1)
    everything = math.factorial(n)
    lower = _ceiling(everything, ball_size(n, d - 1, "hamming"))
    return SizeBounds(lower, everything // math.factorial(d - 1))


def _cayley(n: int, d: int) -> SizeBounds:
    return SizeBounds(_hamming(n, 2 * d).lower, _hamming(n, d).upper)


def _kendall(n: int, d: int) -> SizeBounds:
    """The paper gives only the capacity. These are the Gilbert-Varshamov and packing bounds."""
    everything = math.factorial(n)
    lower = _ceiling(everything, ball_size(n, d - 1, "kendall"))
    return SizeBounds(lower, everything // ball_size(n, (d - 1) // 2, "kendall"))


_BOUNDS: dict[str, Callable[[int, int], SizeBounds]] = {
    "ulam": _ulam,
    "right-translocation": _right_translocation,
    "hamming": _hamming,
    "cayley": _cayley,
    "kendall": _kendall,
    "levenshtein": lambda n, d: _ulam(n, _ceiling(d, 2)),
}


def capacity(growth: float, metric: str = "ulam") -> Capacity:
    """The best rate as n grows with the minimum distance d = growth * n.

    For `kendall`, whose distances reach n^2 / 2, d is of the order of n^(1 + growth) instead.

    >>> from flashsim.permutations import capacity
    >>> capacity(0.25), capacity(0.25, "cayley")
    (Capacity(lower=0.75, upper=0.75), Capacity(lower=0.5, upper=0.75))
    """
    slopes = {
        "ulam": (1, 1),
        "right-translocation": (1, 0.5),
        "hamming": (1, 1),
        "cayley": (2, 1),
        "kendall": (1, 1),
        "levenshtein": (0.5, 0.5),
    }
    name = metric_name(metric)
    if name not in slopes:
        raise InputError(f"capacities are known here for: {', '.join(slopes)}")
    if not 0 <= growth <= 1:
        raise InputError(f"growth must be between 0 and 1, got {growth}")
    return Capacity(*(max(0.0, 1 - slope * growth) for slope in slopes[name]))


def zero_rate_size(n: int, min_distance: int) -> int:
    """A size that some code reaches at an Ulam distance near n, by the results of Beame, Blais and
    Huynh-Ngoc as the paper's sections III-A and V-E give them.

    k words reach the distance n - 32 (n k)^(1/3) for 3 <= k <= sqrt(n), and n - s^(k/2 - 1) with
    s = ceil(n^(1/(k-1))) where a Hadamard matrix of order k exists.

    >>> from flashsim.permutations import zero_rate_size
    >>> zero_rate_size(128, 120)
    8
    """
    common = n - min_distance
    if common < 1:
        return 1
    size = 2  # A ranking and its reverse.
    cube_root_size = min(common**3 // (32**3 * n), math.isqrt(n))
    if cube_root_size >= 3:
        size = cube_root_size
    # Every multiple of 4 below 668 is the order of a Hadamard matrix.
    for k in range(4, min(2 * common.bit_length(), 664) + 1, 4):
        if _hadamard_base(n, k) ** (k // 2 - 1) <= common:
            size = max(size, k)
    return size


def _hadamard_base(n: int, k: int) -> int:
    """The smallest s, at least 2, with s^(k-1) >= n."""
    base = max(2, int(n ** (1 / (k - 1))))
    while base ** (k - 1) < n:
        base += 1
    return base
