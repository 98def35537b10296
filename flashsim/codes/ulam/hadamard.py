"""The zero-rate code of Beame, Blais and Huynh-Ngoc: the paper's section V-E.

Write each cell as k-1 digits in base s. Word i sorts the cells after mirroring the digits where
row i of a Hadamard matrix has -1. Two rows agree in k/2 - 1 of those columns, so two words share a
subsequence of at most s^(k/2 - 1) cells.
"""

import itertools
from typing import Annotated

import numpy as np
from pydantic import Field

from flashsim.algebra.field import galois_field, is_prime_power, operation_tables
from flashsim.base.arrays import Ints, as_ints
from flashsim.base.errors import ParameterError
from flashsim.base.parameters import Whole
from flashsim.codes.base import Cells
from flashsim.codes.listed import ListedCode

MAX_ORDER = 128
Order = Annotated[
    Whole, Field(ge=2, le=MAX_ORDER, description="words: the order of a Hadamard matrix")
]


def _has_matrix(k: int) -> bool:
    return k == 2 or (k > 2 and k % 4 == 0 and (_has_matrix(k // 2) or is_prime_power(k - 1)))


def hadamard_matrix(k: int) -> Ints:
    """A matrix whose first row and column are ones, by Sylvester's doubling or Paley's squares."""
    if k == 2:
        return as_ints([[1, 1], [1, -1]])
    if _has_matrix(k // 2):
        return as_ints(np.kron(hadamard_matrix(2), hadamard_matrix(k // 2)))
    field = galois_field(k - 1)
    differences, _ = operation_tables(field)
    matrix = np.ones((k, k), np.int64)
    matrix[1:, 1:] = np.where((differences != 0) & (field.log[differences] % 2 == 0), 1, -1)
    return matrix


def _codewords(n: int, k: int) -> Ints:
    """Below s^(k-1) cells, any may be left out. Those kept form a tree that branches evenly at
    every digit: a digit that never tells two cells apart would make words coincide.
    """
    nodes, prefixes = n, [np.arange(n)]
    for digits in range(k - 2, 0, -1):
        estimate = int(n ** (digits / (k - 1))) - 1
        root = next(c for c in itertools.count(estimate) if c ** (k - 1) >= n**digits)
        parents = max(root, min(n, digits + 1))
        prefixes.append(prefixes[-1] * parents // nodes)
        nodes = parents
    return as_ints([np.lexsort(prefixes * row[:0:-1, None]) for row in hadamard_matrix(k)])


class Hadamard(ListedCode):
    """k words at an Ulam distance near n, from a Hadamard matrix (V-E).

    >>> code = Hadamard(27, 4)
    >>> code.min_distance, code.encode(1)[:6].tolist()
    (24, [20, 19, 18, 23, 22, 21])
    """

    def __init__(self, n: Cells, k: Order) -> None:
        if not _has_matrix(k):
            orders = sorted(filter(_has_matrix, range(MAX_ORDER + 1)), key=lambda o: abs(o - k))
            raise ParameterError(
                ("k",),
                f"no Hadamard matrix of order {k} is built here; "
                f"the nearest that work are k = {orders[0]} and k = {orders[1]}",
            )
        words = _codewords(n, k)
        if len(np.unique(words, axis=0)) < k:
            enough = next(
                m for m in itertools.count(n) if len(np.unique(_codewords(m, k), axis=0)) == k
            )
            raise ParameterError(
                ("n",), f"too short for {k} different words; the nearest that works is n = {enough}"
            )
        super().__init__(words)
