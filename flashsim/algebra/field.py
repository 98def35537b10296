"""The finite field GF(q), as tables of powers and logarithms.

An element is the integer whose base-p digits are its polynomial's coefficients. A large prime
field has no tables, and works modulo its order.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from flashsim.base.arrays import Ints
from flashsim.base.compiled import helper, kernel

MAX_PRIME = 2**31 - 1
"""The product of two elements must fit in a machine word."""
_MAX_TABLED_PRIME = 2**16


class Field(NamedTuple):
    """A finite field, with the tables that its arithmetic needs."""

    order: int
    characteristic: int
    primitive: int
    exp: Ints  # Two periods long, so that a sum of two logarithms needs no reduction.
    log: Ints
    successors: Ints  # Each element plus one.


def _smallest_factor(number: int) -> int:
    return next((p for p in range(2, math.isqrt(number) + 1) if number % p == 0), number)


def is_prime_power(number: int) -> bool:
    if number < 2:
        return False
    prime = _smallest_factor(number)
    while number % prime == 0:
        number //= prime
    return number == 1


def next_prime_power(least: int) -> int:
    while not is_prime_power(least):
        least += 1
    return least


def previous_prime(most: int) -> int:
    return next(number for number in range(most, 1, -1) if _smallest_factor(number) == number)


@helper
def multiply(field: Field, a: int, b: int) -> int:
    """By logarithms, or in a large prime field, modulo its order."""
    if field.characteristic > _MAX_TABLED_PRIME:
        return int(np.int64(np.uint64(a * b) % np.uint64(field.order)))
    product: int = field.exp[np.uint64(field.log[np.uint64(a)] + field.log[np.uint64(b)])]
    return product if a != 0 and b != 0 else 0


@helper
def _modular_power(base: int, exponent: int, modulus: int) -> int:
    """By repeated squaring."""
    result = 1
    while exponent:
        if exponent & 1:
            result = result * base % modulus
        base, exponent = base * base % modulus, exponent >> 1
    return result


@helper
def primitive_power(field: Field, exponent: int) -> int:
    """For exponents below twice the period."""
    if field.characteristic > _MAX_TABLED_PRIME:
        return _modular_power(field.primitive, exponent, field.order)
    power: int = field.exp[exponent]
    return power


@helper
def divide(field: Field, a: int, b: int) -> int:
    """`b` must not be 0. A large prime field inverts it by Fermat's little theorem."""
    if field.characteristic > _MAX_TABLED_PRIME:
        return a * _modular_power(b, field.order - 2, field.order) % field.order
    quotient: int = field.exp[field.log[a] + field.order - 1 - field.log[b]]
    return quotient if a != 0 else 0


@helper
def add(field: Field, a: int, b: int) -> int:
    """In an odd extension field, a + b = b (a / b + 1), by the table of successors."""
    if field.characteristic == 2:
        return a ^ b
    if field.characteristic == field.order:
        return a + b - field.order if a + b >= field.order else a + b
    return multiply(field, b, field.successors[divide(field, a, b)]) if b != 0 else a


@helper
def subtract(field: Field, a: int, b: int) -> int:
    """Adds b times -1, which is the characteristic less 1."""
    if field.characteristic == field.order:
        return a - b + field.order if a < b else a - b
    return add(
        field, a, b if field.characteristic == 2 else multiply(field, b, field.characteristic - 1)
    )


@helper
def _add_coefficients(order: int, prime: int, a: int, b: int) -> int:
    """Addition before there are any tables."""
    total, place = 0, 1
    while place < order:
        total += (a // place + b // place) % prime * place
        place *= prime
    return total


@kernel
def _fill_powers(order: int, prime: int, reduction: int, powers: Ints) -> bool:
    """List the powers of x where x^m = `reduction`; true if they are all the non-zero elements."""
    top_place = order // prime
    power = 1
    for exponent in range(order - 1):
        if exponent > 0 and power <= 1:
            return False
        powers[exponent] = power
        carried, power = power // top_place, power % top_place * prime
        if prime == 2:
            power ^= carried * reduction
        elif top_place == 1:
            power = carried * reduction % prime
        else:
            for _ in range(carried):
                power = _add_coefficients(order, prime, power, reduction)
    return power == 1


def _primitive_root(prime: int) -> int:
    factors, rest = set(), prime - 1
    while rest > 1:
        factors.add(factor := _smallest_factor(rest))
        rest //= factor
    orders = [(prime - 1) // factor for factor in factors]
    return next(root for root in range(2, prime) if all(pow(root, e, prime) != 1 for e in orders))


@functools.cache
def galois_field(order: int) -> Field:
    """GF(order), built on the first primitive polynomial in counting order.

    >>> galois_field(8).exp[:7].tolist()
    [1, 2, 4, 3, 6, 7, 5]
    """
    if not is_prime_power(order):
        raise ValueError(f"no field has {order} elements")
    prime = _smallest_factor(order)
    if prime > _MAX_TABLED_PRIME:
        return Field(order, prime, _primitive_root(prime), *np.empty((3, 0), np.int64))
    powers = np.empty(order - 1, np.int64)
    next(r for r in range(1, order) if _fill_powers(order, prime, r, powers))
    log = np.zeros(order, np.int64)
    log[powers] = np.arange(order - 1)
    elements = np.arange(order)
    successors = elements - elements % prime + (elements + 1) % prime
    return Field(order, prime, int(powers[1 % len(powers)]), np.tile(powers, 2), log, successors)


@kernel
def operation_tables(field: Field) -> tuple[Ints, Ints]:
    """The tables of a - b and of a * b."""
    differences = np.empty((field.order, field.order), np.int64)
    products = np.empty((field.order, field.order), np.int64)
    for a in range(field.order):
        for b in range(field.order):
            differences[a, b] = subtract(field, a, b)
            products[a, b] = multiply(field, a, b)
    return differences, products
