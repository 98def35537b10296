"""A systematic code whose rate tends to 1.

k data cells carry any ranking. Closed into a cycle by a sentinel, it is described by each cell's
successor, and one translocation changes three successors. 6t Reed-Solomon symbols protect them.

The parity is written in digits. A digit d is a parity cell placed below exactly d (2t+1) data
cells. Moving a data cell changes that depth by at most one, so rounding undoes t such moves.
Moving a parity cell spoils one digit, and may spoil three symbols at no extra cost. So digits are
shared: either by three symbols, or by two, with the last symbol not stored at all. It follows from
the others, as the successors and the whole codeword both have a known sum.
"""

import math
from typing import NamedTuple

import numpy as np

from flashsim.algebra.field import Field, galois_field, next_prime_power, subtract
from flashsim.algebra.reed_solomon import ReedSolomon
from flashsim.base.arrays import Ints, Mask, as_ints, empty_ints
from flashsim.base.compiled import kernel
from flashsim.codes.base import Cells, DigitCode, Errors
from flashsim.permutations.indexing import shuffle_radices, shuffled, unshuffled


class _Layout(NamedTuple):
    """The sizes of a word's parts, which follow from n and t."""

    data: int
    spacing: int
    base: int
    order: int
    groups: list[tuple[int, int]]  # The symbols and the digits of each group.


def _layout(n: int, t: int) -> _Layout | None:
    """The layout with the most data cells that fits in n."""
    spacing = 2 * t + 1
    for data in range(n - 6 * t, spacing - 1, -1):
        base, least_order = data // spacing + 1, data + 2 + 6 * t
        if data + (6 * t - 1) * math.log(least_order, base) > n + 1:
            continue  # No packing of the digits could fit, and trying one is slow.
        order = next_prime_power(least_order)
        digits = {s: next(m for m in range(64) if base**m >= order**s) for s in (1, 2, 3)}
        for sizes in ({2: 3 * t - 1, 1: 1}, {3: 2 * t}):
            if data + sum(digits[size] * count for size, count in sizes.items()) <= n:
                groups = [(s, digits[s]) for s, count in sizes.items() for _ in range(count)]
                return _Layout(data, spacing, base, order, groups)
    return None


@kernel
def _successors(rankings: Ints) -> Ints:
    """[word, cell]: the cell that follows each. Cell n stands for the start and the end."""
    count, sentinel = rankings.shape
    successors = np.empty((count, sentinel + 1), np.int64)
    for row in range(count):
        previous = sentinel
        for cell in rankings[row]:
            successors[row, previous] = cell
            previous = cell
        successors[row, previous] = sentinel
    return successors


@kernel
def _follow_cycles(successors: Ints, sentinel: int) -> tuple[Ints, Mask]:
    """The rankings that the successors describe, and whether they form one cycle."""
    count = len(successors)
    rankings, whole = np.empty((count, sentinel), np.int64), np.empty(count, np.bool_)
    for row in range(count):
        cell, length = successors[row, sentinel], 0
        while cell < sentinel and length < sentinel:
            rankings[row, length] = cell
            cell, length = successors[row, cell], length + 1
        whole[row] = cell == sentinel and length == sentinel
    return rankings, whole


@kernel
def _insert_parity_cells(rankings: Ints, depths: Ints, n: int) -> Ints:
    """Parity cells at one depth go in rising order. Spare cells go last."""
    (count, data), parity = rankings.shape, depths.shape[1]
    words, next_place = np.empty((count, n), np.int64), np.empty(data + 1, np.int64)
    for row in range(count):
        next_place.fill(0)
        for depth in depths[row]:
            next_place[depth] += 1
        position = 0
        for depth in range(data + 1):
            next_place[depth], position = position, position + next_place[depth]
            if depth < data:
                words[row, position] = rankings[row, depth]
                position += 1
        for digit in range(parity):
            words[row, next_place[depths[row, digit]]] = data + digit
            next_place[depths[row, digit]] += 1
        for spare in range(data + parity, n):
            words[row, spare] = spare
    return words


@kernel
def _separate(readings: Ints, data: int) -> tuple[Ints, Ints]:
    """The data cells' ranking, and the number of data cells above each other cell."""
    count, n = readings.shape
    rankings, depths = np.empty((count, data), np.int64), np.empty((count, n - data), np.int64)
    for row in range(count):
        depth = 0
        for cell in readings[row]:
            if cell < data:
                rankings[row, depth] = cell
                depth += 1
            else:
                depths[row, cell - data] = depth
    return rankings, depths


@kernel
def _derive_last_symbol(field: Field, symbols: Ints, successors: int) -> None:
    """Fill the last of `symbols[word, symbol]`, which the others determine."""
    constant = 0
    for cell in range(successors):
        constant = subtract(field, constant, cell)
    for row in range(len(symbols)):
        last = constant
        for position in range(successors, symbols.shape[1] - 1):
            last = subtract(field, last, symbols[row, position])
        symbols[row, -1] = last


class Successor(DigitCode):
    """Corrects t translocations through the cells' successors. Its rate tends to 1 as n grows.

    >>> round(Successor(150, 1).rate, 3)
    0.934
    """

    def __init__(self, n: Cells, t: Errors) -> None:
        self._layout = _layout(n, t) or _Layout(0, 0, 0, 0, [])
        super().__init__(n, shuffle_radices(self._layout.data))
        self._outer = ReedSolomon(self._layout.order, 6 * t)
        self.t = t

    def _regroup(self, values: Ints, to_digits: bool) -> Ints:
        """Rewrite each group's symbols as digits, or its digits as symbols."""
        bases = (self._layout.order, self._layout.base)
        old_base, new_base = bases if to_digits else bases[::-1]
        columns, start = [], 0
        for group in self._layout.groups:
            old, new = group if to_digits else group[::-1]
            number = values[:, start : start + old] @ old_base ** np.arange(old)
            columns.append(number[:, None] // new_base ** np.arange(new) % new_base)
            start += old
        return as_ints(np.hstack(columns))

    def _protect(self, rankings: Ints) -> Ints:
        digits = self._regroup(self._outer.parity(_successors(rankings)), to_digits=True)
        return _insert_parity_cells(rankings, digits * self._layout.spacing, self.n)

    def words_from(self, digits: Ints) -> Ints:
        return self._protect(shuffled(digits, self._layout.data, False))

    def digit_rows(self, words: Ints) -> Ints:
        return unshuffled(_separate(words, self._layout.data)[0], len(self.radices))

    def decode_batch(self, readings: Ints) -> tuple[Ints, Mask]:
        data = self._layout.data
        rankings, depths = _separate(readings, data)
        parity = self._regroup((depths + self.t) // self._layout.spacing, to_digits=False)
        unstored = empty_ints(len(readings), self._outer.checks - parity.shape[1])
        symbols = np.hstack([_successors(rankings), parity, unstored])
        if unstored.shape[1]:
            _derive_last_symbol(galois_field(self._layout.order), symbols, data + 1)
        decoded = self._outer.correct(symbols, np.zeros(symbols.shape, bool))
        corrected, whole = _follow_cycles(symbols, data)
        decoded &= whole
        words = readings.copy()
        words[decoded] = self._protect(corrected[decoded])
        return words, decoded & self.within_reach(words, readings)
