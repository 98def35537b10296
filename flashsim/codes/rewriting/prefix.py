"""The rewriting code for push-to-the-top, after Jiang, Mateescu, Schwartz and Bruck, "Rank
Modulation for Flash Memories" (IEEE Transactions on Information Theory, 2009).
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from flashsim.base.arrays import Ints, Mask, as_ints
from flashsim.base.compiled import kernel
from flashsim.base.errors import ParameterError
from flashsim.base.parameters import Whole
from flashsim.codes.base import Cells
from flashsim.codes.rewriting.base import CompiledRewritingCode
from flashsim.modulation.pushing import Lowest

Pushes = Annotated[Whole, Field(ge=1, le=64, description="the most cells that one write pushes")]


@kernel
def _on_top(tops: Ints, pushes: int, orders: Ints) -> Ints:
    """[word, position]: the first cells of `tops`, and then the others as in `orders`, which has a
    row for each word or one for all.
    """
    count, n = len(tops), orders.shape[1]
    words, pushed_in = np.empty((count, n), np.int64), np.full(n, -1)
    for row in range(count):
        for place in range(pushes):
            words[row, place] = tops[row, place]
            pushed_in[np.uint64(tops[row, place])] = row
        place = pushes
        for cell in orders[min(row, len(orders) - 1)]:
            if pushed_in[np.uint64(cell)] != row:
                words[row, place] = cell
                place += 1
    return words


class Prefix(CompiledRewritingCode):
    """A message is the highest cells of a ranking, in order. Any can be written by pushing those
    cells to the top, so there are n! / (n - pushes)! messages.

    >>> Prefix(4).rewrite(2, [3, 1, 2, 0]).tolist()
    [2, 3, 1, 0]
    """

    def __init__(self, n: Cells, pushes: Pushes = 1) -> None:
        if pushes >= n:
            raise ParameterError(("pushes" if n > 1 else "n",), f"needs more cells than {pushes}")
        super().__init__(n, np.arange(n, n - pushes, -1))
        self._pushes, self._in_order = pushes, np.arange(n)[None]

    def words_from(self, digits: Ints) -> Ints:
        """A digit numbers its cell among those that are not above it: a Lehmer code."""
        tops = digits.copy()
        for place in range(self._pushes - 2, -1, -1):
            tops[:, place + 1 :] += tops[:, place + 1 :] >= tops[:, [place]]
        return _on_top(tops, self._pushes, self._in_order)

    def digit_rows(self, words: Ints) -> Ints:
        digits = as_ints(words[:, : self._pushes]).copy()
        for place in range(self._pushes - 1):
            digits[:, place + 1 :] -= digits[:, place + 1 :] > digits[:, [place]]
        return digits

    def decode_batch(self, readings: Ints) -> tuple[Ints, Mask]:
        return _on_top(readings, self._pushes, self._in_order), np.ones(len(readings), bool)

    def _words_over(self, firsts: Ints, held: Ints, lowest: Lowest) -> Ints:
        return _on_top(firsts, self._pushes, held)
