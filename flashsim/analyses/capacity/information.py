"""The mutual information of one modulation under one set of conditions, in bits per cell.

    I = (log2 |words| + E[ log2 q(written word | what was read) ]) / n.

The mean is over simulated words, and q is the posterior that the cell law gives. This is the
auxiliary-channel bound: it is the mutual information if q is the true posterior, and less
otherwise. So no entropy is taken from counts, and an imperfect law can only understate the result.
The law's grids are refined until the result stands still, and their error terms raise the upper
end of the interval.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from flashsim.analyses.capacity import posteriors
from flashsim.analyses.capacity.counting import code_lengths
from flashsim.analyses.capacity.source import GRIDS, Source
from flashsim.base.arrays import Floats, Ints, as_ints
from flashsim.base.convergence import Fineness, Grid, refine
from flashsim.channels import Link, Readout
from flashsim.channels.law.cell_law import CellLaw
from flashsim.modulation import Modulation, Ranking

HALF_WIDTH = 0.005  # In bits per cell: half of the last digit that a table shows.

_PAGE_CELLS = 2**13  # Small, so that sampling stops soon after the interval is narrow.
_FEWEST_WORDS = 64  # For a normal interval.
_MOST_CELLS = 2**22  # Enough for a standard deviation of 5 bits in a cell.
_MOST_COUNTED_CELLS = 2**24  # Their patterns take 130 MB.
_WORK = 4e9  # Rough operations that one figure may take: a few seconds.
_SHARPNESS = (1.0, 1.4, 1.8)  # Powers of the likelihoods. Any gives a bound, so the best is kept.
_HELD_BACK = 1e-6  # Of the posterior, spread over all words, so that no miss costs without limit.

Posterior = Callable[[Fineness, Ints, Readout], Floats]
"""From written words [word, cell] and their read to ln q [word], under a law of this fineness."""


class Information(NamedTuple):
    """It is not to be shown if any grid is `unconverged`."""

    value: float
    low: float
    high: float
    is_lower_bound: bool = False
    unconverged: tuple[Grid, ...] = ()


class Meter:
    """Measures the `hard` and the `soft` figure. `key` seeds the words."""

    def __init__(self, link: Link, modulation: Modulation, key: str) -> None:
        self._source, self._modulation = Source(link, modulation, key), modulation
        self._n, self._quota = modulation.n, modulation.n // modulation.levels
        self._log_words = math.log(modulation.word_count())
        self.most = self._log_words / math.log(2) / self._n  # Without any noise.

    def _bits(self, nats: Floats) -> Floats:
        return (self._log_words + nats) / math.log(2) / self._n

    def _per_cell(self, nats: Floats) -> Information:
        """From each word's ln q. What no word showed may still happen to 3 in so many."""
        bits = self._bits(nats)
        mean, error = float(bits.mean()), 1.96 * float(bits.std(ddof=1)) / math.sqrt(len(bits))
        unseen = 3 * min(self.most, 10 / self._n) / len(bits) if not error else 0
        ends = np.clip([mean, mean - error - unseen, mean + error], 0, self.most)
        return Information(float(ends[0]), float(ends[1]), float(ends[2]), mean + 2 * error < -1e-9)

    def _average(self, posterior: Posterior, read: int, work: float, is_whole: bool) -> Information:
        """Takes more words until the interval is narrow. `work` is that of one word, and `is_whole`
        says whether the posterior would be the true one on a perfect grid.
        """
        most = max(_FEWEST_WORDS, min(_MOST_CELLS / self._n, _WORK / work))
        size, nats = max(4, min(_PAGE_CELLS // self._n, int(most) // 8)), np.empty(0)
        trial = self._source.page(read, "trial", size * (1 if most < 32 * size else 4))
        # A bound holds on any grid, so it is not refined.
        tolerances = GRIDS if is_whole else {}
        usual = dict.fromkeys(GRIDS, 1)
        grids = refine(lambda k: self._bits(posterior(usual | dict(k), *trial)).mean(), tolerances)
        while True:
            page = self._source.page(read, len(nats), size)
            nats = np.append(nats, posterior(usual | dict(grids.fineness), *page))
            found = self._per_cell(nats)
            is_enough = len(nats) >= max(_FEWEST_WORDS, 8 * size)
            if (is_enough and found.high - found.low <= 2 * HALF_WIDTH) or len(nats) >= most:
                break
        high = min(self.most, found.high + sum(grids.error_terms.values()))
        is_lower_bound = found.is_lower_bound or not is_whole
        return Information(
            found.value, found.low, float(high), is_lower_bound, tuple(grids.unconverged)
        )

    def _usual_law(self, read: int) -> CellLaw:
        return self._source.law(read, dict.fromkeys(GRIDS, 1))

    def _law_is_whole(self, read: int, blind_to_offset: bool = False) -> bool:
        """Whether the cell law says all there is to know: cells are alike, and independent."""
        link, law = self._source.flash, self._usual_law(read)
        assert link
        variation = link.chip.variation
        offset_shows = not link.is_tracked and not (blind_to_offset and law.is_analogue)
        varies = variation.leakage or variation.noise or (variation.offset and offset_shows)
        is_tilted = any(getattr(mechanism, "gradient", 0) for mechanism in link.chip.mechanisms)
        return law.has_tails and not varies and not is_tilted

    def hard(self) -> Information:
        """Between a word and its reading."""
        read = self._source.worst_reads[0]
        if self._modulation.uses_references:
            return self._hard_levels(read)
        is_ranking = isinstance(self._modulation, Ranking)
        if is_ranking and self._source.flash and self._usual_law(read).has_tails:
            return self._hard_ranking(read)
        return self._counted(self._moves if is_ranking else self._exchanges, read)

    def _hard_levels(self, read: int) -> Information:
        def posterior(fineness: Fineness, words: Ints, readout: Readout) -> Floats:
            joint = self._source.confusion(self._source.law(read, fineness), read) + 1e-12
            return np.asarray(
                np.log(joint / joint.sum(axis=0))[words, readout.readings].sum(axis=1)
            )

        return self._average(posterior, read, self._n, self._law_is_whole(read))

    def _hard_ranking(self, read: int) -> Information:
        """The probability of a whole order follows from the law, by one pass down the voltages."""

        def posterior(fineness: Fineness, words: Ints, readout: Readout) -> Floats:
            levels = np.take_along_axis(self._modulation.cell_levels(words), readout.readings, 1)
            law, bins = self._source.law(read, fineness), 3 << fineness[Grid.VOLTAGES]
            logs = law.order_log_likelihoods(levels, bins) + math.log1p(-_HELD_BACK)
            return np.asarray(np.logaddexp(logs, math.log(_HELD_BACK) - self._log_words))

        work = 16 * self._usual_law(read).order_masses().size
        return self._average(posterior, read, work, self._law_is_whole(read, blind_to_offset=True))

    def _moves(self, words: Ints, readings: Ints) -> tuple[Ints, Floats]:
        """The steps between the written positions of cells that are read in turn."""
        order = np.take_along_axis(np.argsort(words, axis=1), readings, axis=1)
        return np.diff(order, axis=1, prepend=-1) % self._n, np.zeros(len(words))

    def _exchanges(self, words: Ints, readings: Ints) -> tuple[Ints, Floats]:
        """How many cells went from each rank to each, and the log of the words that could have."""
        ranks = self._modulation.levels
        pairs = (np.arange(len(words))[:, None] * ranks + words) * ranks + readings
        tables = np.bincount(pairs.ravel(), minlength=len(words) * ranks**2).reshape(len(words), -1)
        ways = ranks * math.lgamma(self._quota + 1) - special.gammaln(tables + 1).sum(axis=1)
        return tables[:, ~np.eye(ranks, dtype=bool).ravel()], ways

    def _counted(
        self, pattern_of: Callable[[Ints, Ints], tuple[Ints, Floats]], read: int
    ) -> Information:
        width = (
            self._n
            if self._quota == 1 and pattern_of == self._moves
            else max(self._n, self._modulation.levels**2)
        )
        size, pages = max(_FEWEST_WORDS, 2**17 // width), list[tuple[Ints, Floats]]()
        while True:
            for number in range(len(pages), 2 + 4 * len(pages)):
                words, readout = self._source.page(read, number, size)
                pages.append(pattern_of(words, readout.readings))
            patterns, ways = (np.concatenate(column) for column in zip(*pages, strict=True))
            above, below = (
                self._per_cell(-ways[-len(bits) :] - bits * math.log(2))
                for bits in code_lengths(patterns)
            )
            is_last = 4 * len(patterns) * width > _MOST_COUNTED_CELLS * 1.5
            if above.high - below.low <= 2 * HALF_WIDTH or is_last:
                break
        if above.value - below.value > 4 * HALF_WIDTH:
            return below._replace(high=above.high, is_lower_bound=True)
        return Information((above.value + below.value) / 2, below.low, above.high)

    def soft(self) -> Information | None:
        """Between a word and its sensed voltages; None on a channel that has none."""
        if not self._source.flash:
            return None
        n, levels, read = self._n, self._modulation.levels, self._source.worst_reads[1]

        def scores(fineness: Fineness, readout: Readout) -> tuple[Floats, Floats]:
            assert readout.voltages is not None
            law = self._source.law(read, fineness)
            law, volts = law.on_own_wordline(readout.voltages, np.ones((n, levels), bool))
            logs = law.log_likelihoods(volts)
            return np.maximum(logs - logs.max(axis=2, keepdims=True), -40), volts

        def free(fineness: Fineness, words: Ints, readout: Readout) -> Floats:
            likelihoods = np.exp(scores(fineness, readout)[0])
            own = (likelihoods * (self._modulation.entries == words[..., None])).sum(axis=2)
            return np.asarray(np.log(own / likelihoods.sum(axis=2)).sum(axis=1))

        def with_quotas(
            method: Callable[[Floats, Ints, int], Floats],
            power: float,
            fineness: Fineness,
            words: Ints,
            readout: Readout,
        ) -> Floats:
            logs, volts = scores(fineness, readout)
            # Levels are best guessed in the order of the cells' voltages, from the lowest.
            order = np.argsort(volts, axis=1)
            written = np.take_along_axis(self._modulation.cell_levels(words), order, axis=1)
            logs = np.take_along_axis(logs, order[..., None], axis=1)
            return method(np.exp(power * logs), as_ints(written), self._quota)

        if self._modulation.uses_references:
            return self._average(free, read, 20 * n * levels, self._law_is_whole(read))
        if (states := (self._quota + 1) ** levels) <= posteriors.MAX_STATES:
            exact = functools.partial(with_quotas, posteriors.exact_log_probabilities, 1)
            return self._average(exact, read, states * levels, self._law_is_whole(read))
        # Balanced weights are less sure than they could be, so they are sharpened as pays best.
        work, usual = 6 * levels * n * (n if self._quota == 1 else 32), dict.fromkeys(GRIDS, 1)
        trial = self._source.page(read, "trial", int(np.clip(_WORK / 20 / work, 2, 200)))
        guesses = (
            functools.partial(with_quotas, posteriors.guessed_log_probabilities, power)
            for power in _SHARPNESS
        )
        best = max(guesses, key=lambda guess: guess(usual, *trial).sum())
        return self._average(best, read, work, is_whole=False)
