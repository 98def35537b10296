"""Reed-Solomon codes, with a decoder of errors and erasures.

A word lists a polynomial's coefficients from the highest power down, and is a codeword if it
vanishes at `checks` consecutive powers of the primitive element, from `first_root` on.
"""

import functools

import numpy as np

from flashsim.algebra.field import (
    Field,
    add,
    divide,
    galois_field,
    multiply,
    primitive_power,
    subtract,
)
from flashsim.base.arrays import Ints, Mask
from flashsim.base.compiled import helper, kernel


@kernel
def syndromes_of(field: Field, words: Ints, first_root: int, checks: int) -> Ints:
    """[word, check]: each of `words[word, symbol]` at successive roots, by Horner's rule."""
    syndromes, roots = np.zeros((len(words), checks), np.int64), np.empty(checks, np.int64)
    for check in range(checks):
        roots[check] = primitive_power(field, first_root + check)
    for row in range(len(words)):
        for symbol in words[row]:
            for check in range(checks):
                raised = multiply(field, syndromes[row, check], roots[check])
                syndromes[row, check] = add(field, raised, symbol)
    return syndromes


@helper
def _evaluate(field: Field, coefficients: Ints, degree: int, point: int) -> int:
    """A polynomial at a point, by Horner's rule."""
    value = 0
    for power in range(degree, -1, -1):
        value = add(field, multiply(field, value, point), coefficients[power])
    return value


@helper
def _product_term(field: Field, locator: Ints, syndromes: Ints, power: int) -> int:
    """One coefficient of the locator times the syndromes' polynomial."""
    term = 0
    for index in range(power + 1):
        term = add(field, term, multiply(field, locator[index], syndromes[power - index]))
    return term


@helper
def _find_locator(field: Field, syndromes: Ints, erased: Mask, locator: Ints, spare: Ints) -> int:
    """Berlekamp-Massey, started from the erasures' own locator. Returns the locator's degree, which
    exceeds the number of checks if the word is out of reach.
    """
    checks, length = len(syndromes), len(erased)
    locator.fill(0)
    locator[0] = 1
    erasures = 0
    for position in range(length):
        if erased[position]:
            erasures += 1
            if erasures > checks:
                return checks + 1
            point = primitive_power(field, length - 1 - position)
            for power in range(erasures, 0, -1):
                term = multiply(field, locator[power - 1], point)
                locator[power] = subtract(field, locator[power], term)
    for power in range(checks + 1):
        spare[power] = locator[power]
    degree = erasures
    for step in range(erasures, checks):
        mismatch = _product_term(field, locator, syndromes, step)
        grows = mismatch != 0 and 2 * degree <= step + erasures
        inverse = divide(field, 1, mismatch) if grows else 0
        for power in range(step + 1, -1, -1):
            old, shifted = locator[power], spare[power - 1] if power else 0
            locator[power] = subtract(field, old, multiply(field, mismatch, shifted))
            spare[power] = multiply(field, old, inverse) if grows else shifted
        if grows:
            degree = step + 1 + erasures - degree
    return degree if 2 * degree - erasures <= checks else checks + 1


@kernel
def correct(field: Field, words: Ints, erased: Mask, syndromes: Ints, first_root: int) -> Mask:
    """Remove from each word, in place, the errors that its syndromes describe.

    Succeeds whenever 2 errors + erasures <= checks. A word that fails may be left changed.
    """
    (count, length), checks = words.shape, syndromes.shape[1]
    locator, slope = np.empty(checks + 1, np.int64), np.empty(checks + 1, np.int64)
    evaluator = np.empty(checks + 1, np.int64)
    corrected = np.zeros(count, np.bool_)
    for row in range(count):
        degree = _find_locator(field, syndromes[row], erased[row], locator, slope)
        if degree > checks:
            continue
        for power in range(degree):
            evaluator[power] = _product_term(field, locator, syndromes[row], power)
            slope[power] = multiply(field, locator[power + 1], (power + 1) % field.characteristic)
        roots, inverse = 0, primitive_power(field, field.order - length - 1)
        for position in range(length):
            if roots == degree:
                break
            inverse = multiply(field, inverse, field.primitive)
            if _evaluate(field, locator, degree, inverse) == 0:
                roots += 1
                # Forney's formula, which gives the error's negative.
                value = _evaluate(field, evaluator, degree - 1, inverse)
                divisor = _evaluate(field, slope, degree - 1, inverse)
                if first_root == 0:
                    divisor = multiply(field, divisor, inverse)
                value = divide(field, value, divisor)
                words[row, position] = add(field, words[row, position], value)
        corrected[row] = roots == degree
    return corrected


@kernel
def polynomial_with_roots(field: Field, exponents: Ints) -> Ints:
    """The monic polynomial that vanishes at these powers of the primitive element."""
    polynomial = np.zeros(len(exponents) + 1, np.int64)
    polynomial[0] = 1
    for index in range(len(exponents)):
        root = primitive_power(field, exponents[index])
        for place in range(index + 1, 0, -1):
            term = multiply(field, polynomial[place - 1], root)
            polynomial[place] = subtract(field, polynomial[place], term)
    return polynomial


@kernel
def _parity_of(field: Field, generator: Ints, messages: Ints) -> Ints:
    """[word, check], for `messages[word, symbol]`, by division by the generator polynomial."""
    checks = len(generator) - 1
    parity = np.zeros((len(messages), checks), np.int64)
    for row in range(len(messages)):
        for symbol in messages[row]:
            feedback = subtract(field, parity[row, 0], symbol)
            for place in range(checks):
                following = parity[row, place + 1] if place + 1 < checks else 0
                term = multiply(field, feedback, generator[place + 1])
                parity[row, place] = subtract(field, following, term)
    return parity


class ReedSolomon:
    """A systematic code over GF(order), for any length below `order`.

    Its first root is 1, so the symbols of a codeword add up to zero.
    """

    def __init__(self, order: int, checks: int) -> None:
        self.order = order
        self.checks = checks

    @functools.cached_property
    def _generator(self) -> Ints:
        return polynomial_with_roots(galois_field(self.order), np.arange(self.checks))

    def parity(self, messages: Ints) -> Ints:
        """The symbols that follow each message in its codeword."""
        return _parity_of(galois_field(self.order), self._generator, messages)

    def correct(self, words: Ints, erased: Mask) -> Mask:
        """Correct `words` in place, and say which are now codewords."""
        field = galois_field(self.order)
        return correct(field, words, erased, syndromes_of(field, words, 0, self.checks), 0)
