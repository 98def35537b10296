"""Codes with few words, whose cells' levels are not independent and uniform.

Levels differ in their error rates, so a codeword c fails with a probability F(c) of its own, and

    rate = mean over c of F(c).

`groups` takes that mean over all rows of levels, and not over the codewords alone. Where the words
can be listed, this module takes the true one. F(c) depends only on the *composition* of c, its
number of cells at each level, and is a convolution with a factor for each level.

Elsewhere the difference is an error term. A failure needs at most e units to err, each of which
holds one of A values, so F(c) is at most A^e times the mean F. One of M words then adds at most

    x = min(A^e, 1 / F) / M

to the mean, relatively. The term ln(1 + A x + 2 sqrt(x)) allows for the A words whose cells are
all alike, and for two standard deviations of the rest, as if they had been drawn at random.
"""

import math
from collections.abc import Sequence

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.codes.sectors.mlc import MLC
from flashsim.estimators.sectors.groups import Group, Groups
from flashsim.estimators.sectors.tails import capped_sum, moments

_MOST_LISTED_CELLS = 2**27  # Over all words. Encoding them takes a few seconds.
_MOST_LISTED_BITS = 20
_MOST_PRODUCTS = 2**30  # For the tails of one law, which then take under a second.
_CELLS_AT_ONCE = 2**20


def few_words_term(bits: float, values: float, units_in_failure: int, rate: float) -> float:
    """For a code of 2^`bits` words, whose units hold one of so many `values`."""
    if values <= 1:
        return 0.0
    log_x = min(units_in_failure * math.log(values), -math.log(rate)) - bits * math.log(2)
    terms = 0.0, math.log(values) + log_x, math.log(2) + log_x / 2
    return float(np.logaddexp.reduce(terms))


def same_word_term(bits: float, values: float, units: int, excess: float, rate: float) -> float:
    """A scrub writes the same word again, so a word that is bad for one read is bad for all.

    If F(c) has the relative variance v, the chance that any read fails is at least 1 / (1 + v rate)
    of that for independent reads, by the second-moment method. A failure tilts each unit by about
    `excess` / `units`, times a factor whose relative variance is at most A - 1.
    """
    log_moment = units * math.log1p((values - 1) * min(1.0, excess / units) ** 2)
    return math.log1p(rate * math.expm1(min(log_moment, bits * math.log(2), 600)))


class ListedWords(Groups):
    """Its groups are single cells: each entry of a whole cell, and then of the last one."""

    def __init__(self, code: MLC) -> None:
        super().__init__(code)
        entries, values = code.modulation.entries, len(code.modulation.labels)
        holding = np.arange(values)[:, None] == entries
        self.groups = [
            Group(1, levels / levels.sum(), part.wrong_bits)
            for part in self.groups
            for levels in holding
        ]
        places, step = np.arange(round(code.bits)), max(1, _CELLS_AT_ONCE // code.n)
        found = []
        for first in range(0, code.size, step):
            words = code.words_from(np.c_[first : min(first + step, code.size)] >> places & 1)
            parts = words[:, : self._end], words[:, self._end : self._end + 1]
            counts = [(part == value).sum(axis=1) for part in parts for value in range(values)]
            found.append(np.array(counts, np.int16).T)
        compositions, words_with = np.unique(np.vstack(found), axis=0, return_counts=True)
        self._compositions: Ints = compositions.astype(np.int64)  # [composition, group]
        self._shares = words_with / code.size

    @classmethod
    def if_affordable(cls, code: MLC, cases: int) -> "ListedWords | None":
        """For tails at so many sets of cuts. Without parity, levels are uniform anyway."""
        if not code.t or code.bits > _MOST_LISTED_BITS or code.size * code.n > _MOST_LISTED_CELLS:
            return None
        listed = cls(code)
        products = cases * listed._compositions.size * (code.t + 2) ** 2 / 4
        return listed if products <= _MOST_PRODUCTS else None

    def failures(self, masses: Sequence[Floats], spared: int = 0) -> Floats:
        cases, size = len(masses[0]), self.limit + 2
        none = np.tile(np.eye(size)[0], (cases, 1))
        tables = []  # For each group: [cells, case, wrong bits].
        for own, most in zip(masses, self._compositions.max(axis=0), strict=True):
            one, powers = 0 * none, [none]
            np.add.at(one.T, np.minimum(np.arange(own.shape[1]), size - 1), own.T)
            while len(powers) <= most:
                powers.append(capped_sum(one, powers[-1]))
            tables.append(np.array(powers))
        failures, step = np.zeros(cases), max(1, _CELLS_AT_ONCE // none.size)
        for first in range(0, len(self._shares), step):
            chosen = self._compositions[first : first + step]
            total = np.tile(none, (len(chosen), 1))
            for table, counts in zip(tables, chosen.T, strict=True):
                if counts.any():
                    total = capped_sum(table[counts].reshape(-1, size), total)
            failures += self._shares[first : first + step] @ total[:, -1].reshape(-1, cases)
        return np.minimum(failures, 1.0)

    def moments(self, masses: Sequence[Floats]) -> tuple[Floats, Floats]:
        means, variances = np.transpose(list(map(moments, masses)), (1, 0, 2))
        counts = self._shares @ self._compositions
        centred = self._compositions - counts
        between = ((centred.T * self._shares) @ centred @ means * means).sum(axis=0)
        return counts @ means, counts @ variances + between
