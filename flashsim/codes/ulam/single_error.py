"""The single-error codes of the paper's sections IV-B and IV-C.

Cells keep to positions of their own residue class, and each class is in even order. A translocation
pushes every cell that it passes out of its class, so the first and last misplaced cells mark its
ends, give or take the moved cell itself, which may have landed in its own class. The two readings
of that doubt differ by a transposition within a class, so only one of them is even.
"""

import numpy as np

from flashsim.base.arrays import Ints, Mask
from flashsim.base.compiled import helper, kernel
from flashsim.codes.base import Cells
from flashsim.codes.ulam.components import Alternating
from flashsim.codes.ulam.layered import LayeredCode, residue_layers
from flashsim.permutations.indexing import odd_classes
from flashsim.permutations.operations import move


@helper
def _misplaced(word: Ints, residues: Ints) -> tuple[int, int]:
    """The first and last positions that hold a cell of another class; first > last if none does."""
    first, last = 0, len(word) - 1
    while first <= last and residues[np.uint64(word[first])] == residues[first]:
        first += 1
    while first <= last and residues[np.uint64(word[last])] == residues[last]:
        last -= 1
    return first, last


@kernel
def undo_translocation(readings: Ints, classes: int, checked: int) -> tuple[Ints, Mask]:
    """Decode with 2 classes (right-translocations only) or 3. `checked` has a bit for each class
    that must be even.
    """
    count, n = readings.shape
    words, decoded = readings.copy(), np.zeros(count, np.bool_)
    residues, cells, scratch = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    for cell in range(n):
        residues[cell] = cell % classes
    for row in range(count):
        word = words[row]
        first, last = _misplaced(word, residues)
        if first > last:
            decoded[row] = odd_classes(word, classes, cells, scratch) & checked == 0
            continue
        for guess in range(2 * (classes - 1)):
            landed, origin = (last + guess, first) if guess < 2 else (first + 2 - guess, last)
            if 0 <= landed < n and residues[word[landed]] == residues[origin]:
                move(word, landed, origin)
                in_class = _misplaced(word, residues)[0] == n
                if in_class and odd_classes(word, classes, cells, scratch) & checked == 0:
                    decoded[row] = True
                    break
                move(word, origin, landed)
    return words, decoded


class SingleError(LayeredCode):
    """The cells fall into classes by their remainder, and each class is in even order."""

    t = 1

    def __init__(self, n: int, classes: int) -> None:
        super().__init__(n, residue_layers(n, classes, Alternating))
        self._classes = classes

    def decode_batch(self, readings: Ints) -> tuple[Ints, Mask]:
        return undo_translocation(readings, self._classes, 2**self._classes - 1)


class SingleRightTranslocation(SingleError):
    """Corrects one right-translocation: one cell that lost charge (IV-B).

    >>> code = SingleRightTranslocation(6)
    >>> code.size, code.decode([0, 2, 3, 4, 1, 5])
    (9, 0)
    """

    metric = "right-translocation"

    def __init__(self, n: Cells) -> None:
        super().__init__(n, 2)


class SingleTranslocation(SingleError):
    """Corrects one translocation in either direction (IV-C).

    >>> code = SingleTranslocation(9)
    >>> code.size, code.decode([0, 7, 1, 2, 3, 4, 5, 6, 8])
    (27, 0)
    """

    def __init__(self, n: Cells) -> None:
        super().__init__(n, 3)
