"""Groups of symmetries of rankings, and their orbits.

A symmetry is a row of n + 1 numbers: each cell's new name, and then 1 if it also reverses the
ranking. A group is an array of all its rows, with the identity first.
"""

import math

import numpy as np

from flashsim.base.arrays import Ints, as_ints
from flashsim.base.compiled import helper, kernel

_BIT_COUNTS = as_ints(np.bitwise_count(np.arange(2**12)))


@helper
def place_of(names: Ints, word: Ints, is_reversed: int) -> int:
    """The place, in dictionary order, of a ranking of up to 12 cells with new `names`."""
    n, place, seen = len(word), 0, 0
    for position in range(n):
        cell = names[word[n - 1 - position if is_reversed else position]]
        place = place * (n - position) + cell - _BIT_COUNTS[seen & (1 << cell) - 1]
        seen |= 1 << cell
    return place


@helper
def fill_ranking(place: int, word: Ints) -> None:
    """The inverse."""
    n = len(word)
    for position in range(n - 1, -1, -1):
        place, word[position] = divmod(place, n - position)
        for later in range(position + 1, n):
            word[later] += word[later] >= word[position]


@kernel
def places_of(words: Ints) -> Ints:
    """[word]: its number among all rankings."""
    places, names = np.empty(len(words), np.int64), np.arange(words.shape[1])
    for row in range(len(words)):
        places[row] = place_of(names, words[row], 0)
    return places


@kernel
def rankings_at(places: Ints, n: int) -> Ints:
    """The inverse of `places_of`."""
    words = np.empty((len(places), n), np.int64)
    for row in range(len(places)):
        fill_ranking(places[row], words[row])
    return words


def products(first: Ints, second: Ints) -> Ints:
    """Each of `second`, followed by each of `first`."""
    names, reverses = first[:, second[:, :-1]], first[:, None, -1:] ^ second[:, -1:]
    return np.concatenate([names, reverses], axis=2).reshape(-1, first.shape[1])


def keys_of(symmetries: Ints) -> Ints:
    return 2 * places_of(as_ints(symmetries[:, :-1])) + symmetries[:, -1]


def generated(generators: Ints, most: float = math.inf) -> Ints | None:
    """The group, or None if it has more than `most` members.

    >>> len(generated(np.array([[1, 2, 0, 0], [0, 1, 2, 1]])))
    6
    """
    group = fresh = np.append(np.arange(generators.shape[1] - 1), 0)[None]
    while len(fresh) and len(generators):
        both = np.vstack([group, products(generators, fresh)])
        firsts = np.sort(np.unique(keys_of(both), return_index=True)[1])
        group, fresh = both[firsts], both[firsts[len(group) :]]
        if len(group) > most:
            return None
    return group


def orbits_of(generators: Ints, words: Ints) -> Ints:
    """Every image of these rankings, once."""
    group = generated(generators)
    assert group is not None
    images = group[:, words]
    images = np.where(group[:, -1, None, None], images[..., ::-1], images)
    return np.unique(images.reshape(-1, words.shape[1]), axis=0)
