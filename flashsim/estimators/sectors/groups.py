"""A sector's cells in groups that are alike, and the tail of their bit errors at given cuts.

With q_b the probability that a cell of a group has b wrong bits, the group's count has the law
(sum_b q_b x^b)^n, which `tails` gives exactly, and the groups' counts are convolved. It assumes
that cells err independently, which `dependence` bounds; and that the levels which the code leaves
free are uniform and independent, which `codewords` bounds or replaces.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from flashsim.base.arrays import Floats, Ints
from flashsim.channels.law.cell_law import CellLaw
from flashsim.codes.sectors.mlc import MLC
from flashsim.codes.sectors.multipermutation import Multipermutation
from flashsim.estimators.sectors.tails import capped_power, capped_sum, moments
from flashsim.modulation import SharedRanks
from flashsim.modulation.labels import bit_distances


class Group(NamedTuple):
    """So many cells, with these shares [level] and these wrong bits [level, level read]."""

    cells: int
    shares: Floats
    wrong_bits: Ints


class Groups:
    """Those of one code. Shared ranks have one for each level of their data cells, which come
    first. The cells that follow hold any label, but the BCH word may end inside the last of them.
    """

    def __init__(self, code: MLC | Multipermutation) -> None:
        modulation, self.limit = code.modulation, code.t
        self.data = modulation.unit.n if isinstance(modulation, SharedRanks) else 0
        width, entries = int(code.label_widths[-1]), modulation.entries
        whole, spare = divmod(
            code.protected_bits - int(code.label_widths[: self.data].sum()), width
        )
        self._end = self.data + whole
        # An entry beyond the width is read as the last within it.
        labels = modulation.labels[np.minimum(np.arange(len(modulation.labels)), 2**width - 1)]
        kinds = modulation.labels, labels, labels >> width - spare
        self._distances = list(map(bit_distances, kinds))
        own, free, last = (each[np.ix_(entries, entries)] for each in self._distances)
        is_free = entries < 2**width
        # Zeros fill the rest of the last cell's label, so it takes only some of the levels.
        is_last = is_free & (labels[entries] % 2 ** (width - spare) == 0)
        ranked = np.eye(len(entries))[: len(entries) * bool(self.data)]
        self.groups = [
            *(Group(self.data // len(entries), shares, own) for shares in ranked),
            Group(whole, is_free / is_free.sum(), free),
            Group(1, is_last / is_last.sum(), last),
        ]
        self.most_bits = int(own.max())

    def masses(self, group: Group, readings: Floats, levels_read: Ints) -> Floats:
        """[case, wrong bits] of one cell, from `readings[level, case, interval]`."""
        used = np.flatnonzero(group.shares)
        bits = np.eye(self.most_bits + 1)[group.wrong_bits[np.ix_(used, levels_read)]]
        return np.asarray(np.tensordot(group.shares[used], readings[used] @ bits, 1))

    def failures(self, masses: Sequence[Floats], spared: int = 0) -> Floats:
        """[case]: the probability of more than t wrong bits, given the `masses` of each group.
        `spared` data cells of each rank cannot err.
        """
        counts = [
            group.cells - spared * (k < len(masses) - 2) for k, group in enumerate(self.groups)
        ]
        powers = [
            capped_power(np.ascontiguousarray(own), count, self.limit)
            for count, own in zip(counts, masses, strict=True)
        ]
        total = powers.pop()
        while powers:
            total = capped_sum(total, powers.pop())
        return np.minimum(total[:, -1], 1.0)

    def moments(self, masses: Sequence[Floats]) -> tuple[Floats, Floats]:
        """[case]: the mean and the variance of the wrong bits."""
        counts = [group.cells for group in self.groups]
        means, variances = np.tensordot(counts, list(map(moments, masses)), 1)
        return means, variances

    def errors(self, words: Ints, readings: Ints) -> Ints:
        """[word, cell]: the wrong bits of real sectors."""
        errors = np.zeros(words.shape, np.int64)
        parts = slice(self.data), slice(self.data, self._end), slice(self._end, self._end + 1)
        for cells, distances in zip(parts, self._distances, strict=True):
            errors[:, cells] = distances[words[:, cells], readings[:, cells]]
        return errors


def tails_at(law: CellLaw, cuts: Floats) -> tuple[Floats, Floats]:
    """[level, case, end]: below and above `cuts[case, cut]`, with an infinite end at each side."""
    ends = np.pad(cuts, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
    return law.below(ends), law.above(ends)


def intervals(below: Floats, above: Floats) -> Floats:
    """[level, case, interval], each from the nearer tail."""
    is_low = below[..., 1:] < above[..., :-1]
    return np.asarray(np.maximum(0, np.where(is_low, np.diff(below), -np.diff(above))))
