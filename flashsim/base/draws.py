"""Bulk random numbers, seeded from a NumPy generator.

Numba reaches NumPy's generators through a function pointer, which costs several times the
arithmetic and would be half of a run. So this file inlines the same generator, Doty-Humphrey's
SFC64, under Marsaglia and Tsang's ziggurat. The tests compare its bits with NumPy's.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flashsim.base.arrays import Floats, Ints
from flashsim.base.compiled import helper, kernel

State = tuple[Any, Any, Any, Any]
Seed = NDArray[np.uint64]

_LAYERS = 1024
# Where the tails begin, such that the top layer has the same area as the others.
_NORMAL_EDGE = 4.038849846109505
_EXPONENTIAL_EDGE = 9.256164544265545


def _ziggurat(
    edge: float, tail: float, density: Callable[[float], float], inverse: Callable[[float], float]
) -> Floats:
    """The widths of equal-area layers under a density, from the base up, and its heights there."""
    area = edge * density(edge) + tail
    widths = [area / density(edge), edge]
    while len(widths) < _LAYERS:
        widths.append(inverse(density(widths[-1]) + area / widths[-1]))
    return np.array([[*widths, 0.0], [*map(density, widths), 1.0]])


_NORMAL = _ziggurat(
    _NORMAL_EDGE,
    math.sqrt(math.pi / 2) * math.erfc(_NORMAL_EDGE / math.sqrt(2)),
    lambda x: math.exp(-x * x / 2),
    lambda y: math.sqrt(-2 * math.log(y)),
)
_EXPONENTIAL = _ziggurat(
    _EXPONENTIAL_EDGE, math.exp(-_EXPONENTIAL_EDGE), lambda x: math.exp(-x), lambda y: -math.log(y)
)


@helper
def _bits(state: State) -> tuple[Any, State]:
    """One step of the SFC64 generator: 64 random bits, and the next state."""
    a, b, c, counter = state
    bits = a + b + counter
    rotated = (c << np.uint64(24)) | (c >> np.uint64(40))
    following = b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), rotated + bits
    return bits, (*following, counter + np.uint64(1))


@helper
def _uniform(state: State) -> tuple[float, State]:
    """A U(0, 1) from the top 53 bits, and the next state."""
    bits, state = _bits(state)
    return np.int64(bits >> np.uint64(11)) * 2.0**-53, state


@helper
def _overhang(
    state: State, x: float, layer: int, layers: Floats, gaussian: bool
) -> tuple[float, State]:
    """Settle a draw that is not wholly under the curve. NaN rejects it."""
    u, state = _uniform(state)
    if layer > 0:
        height = layers[1, layer] + u * (layers[1, layer + 1] - layers[1, layer])
        return x if height < math.exp(-x * x / 2 if gaussian else -abs(x)) else math.nan, state
    while gaussian:
        beyond = -math.log1p(-u) / _NORMAL_EDGE
        u, state = _uniform(state)
        if -2 * math.log1p(-u) > beyond * beyond:
            return math.copysign(_NORMAL_EDGE + beyond, x), state
        u, state = _uniform(state)
    return math.copysign(_EXPONENTIAL_EDGE - math.log1p(-u), x), state


@helper
def _in_a_layer(state: State, widths: Floats) -> tuple[float, int, State]:
    """One draw gives the layer, the sign and the size."""
    bits, state = _bits(state)
    layer = int(np.int64(bits) & (_LAYERS - 1))
    return (np.int64(bits) >> 10 | 1) * 2.0**-53 * widths[layer], layer, state


@helper
def next_normal(state: State) -> tuple[float, State]:
    """A standard normal and the next state, for a kernel that cannot know how many it needs."""
    while True:
        x, layer, state = _in_a_layer(state, _NORMAL[0])
        if abs(x) < _NORMAL[0, layer + 1]:
            return x, state
        x, state = _overhang(state, x, layer, _NORMAL, True)
        if not math.isnan(x):
            return x, state


@kernel
def fill_uniform(seed: Seed, out: Floats) -> None:
    """Fill the flat array `out` with U(0, 1)."""
    state = seed[0], seed[1], seed[2], seed[3]
    for index in range(len(out)):
        out[index], state = _uniform(state)


@kernel
def _fill_two_sided(seed: Seed, layers: Floats, gaussian: bool, out: Floats) -> None:
    """Normal or Laplace variables."""
    state, widths = (seed[0], seed[1], seed[2], seed[3]), layers[0]
    index, x, layer = 0, 0.0, 0
    while index < len(out):
        while index < len(out):
            x, layer, state = _in_a_layer(state, widths)
            if abs(x) >= widths[layer + 1]:
                break
            out[np.uint64(index)] = x
            index += 1
        else:
            return
        out[index], state = _overhang(state, x, layer, layers, gaussian)
        index += not math.isnan(out[index])


@kernel
def _fill_digits(seed: Seed, radices: Floats, out: Ints) -> None:
    """Fill `out[row, place]` with uniform digits below `radices[place]`."""
    state = seed[0], seed[1], seed[2], seed[3]
    are_bits = True
    for radix in radices:
        are_bits &= radix == 2
    for row in range(len(out)):
        own = out[row]
        for place in range(len(radices) if are_bits else 0):  # The same digits, but quicker.
            bits, state = _bits(state)
            own[place] = bits >> np.uint64(63)
        for place in range(0 if are_bits else len(radices)):
            u, state = _uniform(state)
            # The bias, radix / 2**53, is far below anything that a run can measure.
            own[place] = int(u * radices[place])


def seed_from(rng: np.random.Generator) -> Seed:
    return rng.bit_generator.random_raw(4)


def uniform(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    values = np.empty(shape)
    fill_uniform(seed_from(rng), values.reshape(-1))
    return values


def normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    values = np.empty(shape)
    _fill_two_sided(seed_from(rng), _NORMAL, True, values.reshape(-1))
    return values


def laplace(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    values = np.empty(shape)
    _fill_two_sided(seed_from(rng), _EXPONENTIAL, False, values.reshape(-1))
    return values


def random_digits(radices: Ints, count: int, rng: np.random.Generator) -> Ints:
    """`count` rows of uniform digits, each below its radix."""
    digits = np.empty((count, len(radices)), np.int64)
    _fill_digits(seed_from(rng), radices.astype(np.float64), digits)
    return digits


@kernel
def poisson_quantiles(uniforms: Floats, means: Floats) -> Ints:
    """A Poisson count for each uniform and mean, by inversion: a small change in a mean changes
    few counts.
    """
    counts = np.zeros(len(uniforms), np.int64)
    for i in range(len(uniforms)):
        mean = means[i]
        if mean > 0:
            count = max(0, int(mean - 9 * math.sqrt(mean)))  # Fewer have a probability below 1e-18.
            term = math.exp(count * math.log(mean) - mean - math.lgamma(count + 1))
            left = uniforms[i] - term
            while left > 0 and (count < mean or term > 1e-17):
                count += 1
                term *= mean / count
                left -= term
            counts[i] = count
    return counts
