"""The operations of the paper's sections II and IV-B on single rankings."""

import operator
from collections.abc import Iterable

import numpy as np

from flashsim.base.arrays import Ints, Word, whole_numbers
from flashsim.base.compiled import helper
from flashsim.base.errors import InputError


def _copy(word: Word, *positions: int) -> Ints:
    array = whole_numbers(word, "word")
    if array.ndim != 1:
        raise InputError("expected one ranking: a flat sequence of cell numbers")
    for position in positions:
        if not 0 <= operator.index(position) < len(array):
            raise InputError(f"position {position} is outside 0..{len(array) - 1}")
    return array.astype(np.int64)


@helper
def move(word: Ints, source: int, destination: int) -> None:
    """Translocate in place."""
    cell = word[source]
    step = 1 if destination > source else -1
    for position in range(source, destination, step):
        word[position] = word[position + step]
    word[destination] = cell


def translocate(word: Word, source: int, destination: int) -> Ints:
    """Move the cell at position `source` to position `destination`; those between shift by one.

    With `source < destination` this is a right-translocation, the effect of charge loss.

    >>> import flashsim
    >>> flashsim.translocate([0, 1, 2, 3, 4], 1, 3).tolist()
    [0, 2, 3, 1, 4]
    """
    cells = _copy(word, source, destination).tolist()
    cells.insert(destination, cells.pop(source))
    return np.array(cells, np.int64)


def transpose(word: Word, first: int, second: int) -> Ints:
    """Exchange the cells at two positions.

    >>> from flashsim.permutations import transpose
    >>> transpose([0, 1, 2, 3], 0, 2).tolist()
    [2, 1, 0, 3]
    """
    result = _copy(word, first, second)
    result[[first, second]] = result[[second, first]]
    return result


def project(word: Word, cells: Iterable[int]) -> Ints:
    """Keep only `cells`, in the order that `word` gives them.

    >>> from flashsim.permutations import project
    >>> project([4, 3, 2, 1, 0], {1, 3, 4}).tolist()
    [4, 3, 1]
    """
    array = _copy(word)
    kept = whole_numbers(list(cells) if isinstance(cells, Iterable) else [[cells]], "cells")
    if kept.ndim != 1:
        raise InputError("cells: expected a flat collection of cell numbers")
    return array[np.isin(array, kept)]


def interleave(*parts: Word) -> Ints:
    """Take one cell from each part in turn. Later parts may be one cell shorter than the first.

    >>> from flashsim.permutations import interleave
    >>> interleave([0, 1, 2], [4, 3]).tolist()
    [0, 4, 1, 3, 2]
    """
    parts = tuple(map(_copy, parts))
    result = np.empty(sum(len(part) for part in parts), np.int64)
    for offset, part in enumerate(parts):
        if len(part) != len(result[offset :: len(parts)]):
            raise InputError("the parts' lengths must not rise, and may differ by one at most")
        result[offset :: len(parts)] = part
    return result
