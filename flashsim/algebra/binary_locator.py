"""From a binary BCH word's remainder to the powers of x that are in error.

Roots are found by splitting the locator with traces, after Berlekamp. The work then depends on the
number of errors, and not on the length of the word. Polynomials list their lowest power first.
"""

import functools
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from flashsim.algebra.field import galois_field
from flashsim.base.arrays import Ints, Mask
from flashsim.base.compiled import helper, kernel

# Narrow, so that the tables stay in the cache; unsigned, so that indexing needs no check of sign.
Elements: TypeAlias = NDArray[np.uint32]


class BinaryField(NamedTuple):
    """The logarithm of 0 is twice the period, and leads to zeros, so a product needs no branch."""

    degree: int
    period: int
    exp: Elements
    log: Elements


@functools.cache
def binary_field(degree: int) -> BinaryField:
    field, period = galois_field(2**degree), 2**degree - 1
    exp, log = np.zeros(4 * period + 1, np.uint32), field.log.astype(np.uint32)
    exp[: 2 * period], log[0] = field.exp, 2 * period
    return BinaryField(degree, period, exp, log)


def byte_logarithms(field: BinaryField, t: int) -> Elements:
    """[byte, i]: the logarithm of a byte's polynomial at the power 2i + 1 of the primitive."""
    values = np.zeros((1, t), np.uint32)
    for bit in range(8):
        values = np.vstack(
            [values, values ^ field.exp[bit * np.arange(1, 2 * t, 2) % field.period]]
        )
    return field.log[values]


@helper
def _reduced(field: BinaryField, exponent: int) -> int:
    """An exponent below twice the period, brought below the period."""
    return exponent - field.period if exponent >= field.period else exponent


@helper
def _add_multiple(
    field: BinaryField, total: Elements, start: int, scale: int, logs: Elements, terms: int
) -> None:
    """Add x^start times a polynomial. It and its `scale` are given as logarithms."""
    for power in range(terms):
        total[np.uint64(start + power)] ^= field.exp[np.uint64(scale + logs[np.uint64(power)])]


@helper
def _take_logs(field: BinaryField, polynomial: Elements, terms: int, logs: Elements) -> None:
    """Fill `logs` with the logarithms of the first coefficients."""
    for power in range(terms):
        logs[np.uint64(power)] = field.log[polynomial[np.uint64(power)]]


@helper
def _copy(source: Elements, terms: int, target: Elements) -> None:
    """The first coefficients, by a loop, as a helper may take no slice."""
    for power in range(terms):
        target[np.uint64(power)] = source[np.uint64(power)]


@helper
def _fill_syndromes(
    field: BinaryField, remainder: Ints, byte_logs: Elements, shifts: Elements, syndromes: Elements
) -> None:
    """`syndromes[j]` becomes the logarithm of the remainder's value at the power j."""
    t = byte_logs.shape[1]
    syndromes.fill(0)
    for place in range(8 * len(remainder)):
        byte = remainder[len(remainder) - 1 - (place >> 3)] >> 8 * (place & 7) & 255
        logs, shift = byte_logs[byte], shifts[place]
        for index in range(t):
            syndromes[2 * index + 1] ^= field.exp[np.uint64(logs[index] + shift[index])]
    for power in range(1, 2 * t):
        half = syndromes[power >> 1]
        syndromes[power] = field.log[syndromes[power] if power & 1 else field.exp[2 * half]]


@helper
def _find_locator(
    field: BinaryField, syndromes: Elements, t: int, locator: Elements, scratch: Elements
) -> int:
    """Berlekamp-Massey, without the even steps, which change nothing in a binary code."""
    earlier, logs = scratch[0], scratch[1]
    locator.fill(0)
    locator[0], earlier[0], logs[0] = 1, 0, 0
    degree, earlier_degree, earlier_mismatch, gap = 0, 0, 0, 1
    for step in range(1, 2 * t, 2):
        mismatch = 0
        for power in range(degree + 1):
            mismatch ^= field.exp[np.uint64(logs[power] + syndromes[np.uint64(step - power)])]
        if mismatch:
            mismatch = int(np.int64(field.log[mismatch]))
            grows = 2 * degree < step
            if grows and step - degree > t:
                return t + 1
            scale = _reduced(field, mismatch + field.period - earlier_mismatch)
            _add_multiple(field, locator, gap, scale, earlier, earlier_degree + 1)
            if grows:
                _copy(logs, degree + 1, earlier)
                degree, earlier_degree, earlier_mismatch, gap = step - degree, degree, mismatch, 0
            _take_logs(field, locator, degree + 1, logs)
        gap += 2
    return degree


@helper
def _divide(
    field: BinaryField, dividend: Elements, top: int, divisor: Elements, degree: int, logs: Elements
) -> int:
    """Leave the remainder below `degree` and the monic divisor's quotient from there up. Returns
    the remainder's degree, which is -1 for zero.
    """
    _take_logs(field, divisor, degree + 1, logs)
    for power in range(top, degree - 1, -1):
        if dividend[power]:
            scale = _reduced(field, field.log[dividend[power]] + field.period - logs[degree])
            _add_multiple(field, dividend, power - degree, scale, logs, degree)
    left = min(top, degree - 1)
    while left >= 0 and dividend[left] == 0:
        left -= 1
    return left


@helper
def _fill_squares(
    field: BinaryField, monic: Elements, degree: int, squares: Elements, evens: Elements
) -> bool:
    """`squares[i]` becomes the logarithms of x^(2^i) modulo a polynomial of degree 2 or more.

    True if they come back to x, which they do when all its roots are distinct and in the field.
    """
    value, logs, half = evens[-1], evens[-2], (degree + 1) // 2
    _take_logs(field, monic, degree, logs)
    _copy(monic, degree, value)
    for power in range(degree, 2 * degree - 1):
        if power & 1 == 0:
            _take_logs(field, value, degree, evens[power // 2 - half])
        carried = field.log[value[degree - 1]]
        for place in range(degree - 1, 0, -1):
            value[place] = value[place - 1] ^ field.exp[np.uint64(carried + logs[place])]
        value[0] = field.exp[carried + logs[0]]
    squares[0].fill(2 * field.period)
    squares[0, 1] = 0
    for index in range(field.degree):
        value[:degree].fill(0)
        for power in range(degree):
            doubled = 2 * int(np.int64(squares[index, power]))
            if power < half:
                value[2 * power] = field.exp[doubled]
            elif doubled < 2 * field.period:
                scale = _reduced(field, doubled)
                _add_multiple(field, value, 0, scale, evens[power - half], degree)
        _take_logs(field, value, degree, squares[index + 1])
    differences = 0
    for power in range(degree):
        differences += squares[field.degree, power] != squares[0, power]
    return differences == 0


@helper
def _split(
    field: BinaryField, factors: Elements, degrees: Ints, squares: Elements, scratch: Elements
) -> None:
    """Split `factors[0]`, of degree `degrees[0]`, into a linear factor in each row."""
    total, count = degrees[0], 1
    trace, logs = scratch[0], scratch[1]
    for basis in range(field.degree):
        if count == total:
            return
        trace[:total].fill(0)
        scale = basis
        for index in range(field.degree):
            _add_multiple(field, trace, 0, scale, squares[index], total)
            scale = _reduced(field, 2 * scale)
        for row in range(count):
            factor, degree = factors[row], degrees[row]
            if degree == 1:
                continue
            # Euclid: the common factor holds the roots at which this trace is 0.
            common, other, common_degree, other_degree = 2, 3, degree, total - 1
            _copy(factor, degree + 1, scratch[common])
            _copy(trace, total, scratch[other])
            while True:
                left = _divide(
                    field, scratch[other], other_degree, scratch[common], common_degree, logs
                )
                if left < 0:
                    break
                common, other, common_degree, other_degree = other, common, left, common_degree
            if 0 < common_degree < degree:
                _copy(scratch[common], common_degree + 1, factors[count])
                _divide(field, factor, degree, factors[count], common_degree, logs)
                _copy(factor[common_degree:], degree - common_degree + 1, factor)
                degrees[row], degrees[count] = degree - common_degree, common_degree
                count += 1


@kernel
def locate_errors(
    field: BinaryField, remainders: Ints, byte_logs: Elements, shifts: Elements
) -> tuple[Ints, Mask]:
    """For each remainder, the powers in error, then -1s; and whether t or fewer explain it.

    `shifts[place, i]` is the logarithm of x^(8 place) at the power 2i + 1.
    """
    count, t = len(remainders), byte_logs.shape[1]
    powers, found = np.empty((count, t), np.int64), np.zeros(count, np.bool_)
    syndromes, locator = np.empty(2 * t, np.uint32), np.empty(2 * t + 1, np.uint32)
    factors, degrees = np.empty((t, t + 1), np.uint32), np.empty(t, np.int64)
    squares = np.empty((field.degree + 1, t + 1), np.uint32)
    scratch = np.empty((t // 2 + 4, t + 1), np.uint32)
    for row in range(count):
        powers[row].fill(-1)
        damage = 0
        for limb in remainders[row]:
            damage |= limb
        if damage == 0:
            found[row] = True
            continue
        _fill_syndromes(field, remainders[row], byte_logs, shifts, syndromes)
        errors = _find_locator(field, syndromes, t, locator, scratch)
        if errors > t or locator[errors] == 0:
            continue
        # Reversed, the locator is monic, and its roots are the errors' own powers.
        for power in range(errors + 1):
            factors[0, power] = locator[errors - power]
        if errors > 1 and not _fill_squares(field, factors[0], errors, squares, scratch):
            continue
        degrees[0], found[row] = errors, True
        _split(field, factors, degrees, squares, scratch)
        for error in range(errors):
            constant, leading = field.log[factors[error, 0]], field.log[factors[error, 1]]
            powers[row, error] = _reduced(field, constant + field.period - leading)
    return powers, found
