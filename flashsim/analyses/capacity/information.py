"""The mutual information of one modulation under one set of conditions, in bits per cell.

It is the information in a word, less the average surprise at the written word given what was read.
The surprise comes from the cell law, so no entropy is taken from counts, and a law that is not
quite right can only understate the result.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from flashsim.analyses.capacity import posteriors
from flashsim.analyses.capacity.counting import surprises
from flashsim.base.arrays import Floats, Ints, as_ints
from flashsim.channels import Link, Readout
from flashsim.channels.law import CellLaw
from flashsim.channels.law.orders import order_chances
from flashsim.channels.timeline import Timeline
from flashsim.device.noise import Noise
from flashsim.modulation import Modulation, Ranking

HALF_WIDTH = 0.005

_PAGE_CELLS = 2**13
_FEWEST_WORDS = 64
_MOST_CELLS = 2**22
_MOST_COUNTED_CELLS = 2**24
_WORK = 4e9  # Rough operations that one figure may take.
_SHARPNESS = (1.0, 1.4, 1.8)


class Information(NamedTuple):
    value: float
    low: float
    high: float
    is_lower_bound: bool = False


class Meter:
    def __init__(self, link: Link, modulation: Modulation, key: str) -> None:
        self._link, self._modulation, self._key = link, modulation, key
        self._n, self._quota = modulation.n, modulation.n // modulation.levels
        self._log_words = math.log(modulation.word_count())

    def _page(self, name: object, words: int) -> tuple[Ints, Readout]:
        noise, reads = Noise(f"{self._key}/capacity/{name}", (words, self._n)), list[Readout]()
        written = self._modulation.random_words(words, noise.stream("messages"))
        self._link.transmit(written, noise, reads.append)
        return written, reads[-1]

    def _per_cell(self, nats: Floats) -> Information:
        """From each word's log-chance. What no word showed may still happen to 3 in so many."""
        bits = (self._log_words + nats) / math.log(2) / self._n
        most = self._log_words / math.log(2) / self._n
        mean, error = float(bits.mean()), 1.96 * float(bits.std(ddof=1)) / math.sqrt(len(bits))
        unseen = 3 * min(most, 10 / self._n) / len(bits) if not error else 0
        ends = np.clip([mean, mean - error - unseen, mean + error], 0, most)
        return Information(float(ends[0]), float(ends[1]), float(ends[2]))

    def _average(self, log_chances: Callable[[Ints, Readout], Floats], work: float) -> Information:
        """Takes more words until the interval is narrow. `work` is that of one word."""
        most = max(_FEWEST_WORDS, min(_MOST_CELLS / self._n, _WORK / work))
        size, nats = max(4, min(_PAGE_CELLS // self._n, int(most) // 4)), np.empty(0)
        while True:
            nats = np.append(nats, log_chances(*self._page(len(nats), size)))
            found = self._per_cell(nats)
            is_enough = len(nats) >= max(_FEWEST_WORDS, 8 * size)
            if (is_enough and found.high - found.low <= 2 * HALF_WIDTH) or len(nats) >= most:
                return found

    @property
    def _law(self) -> CellLaw:
        assert isinstance(self._link, Timeline)
        return self._link.laws[-1]

    def _law_is_whole(self, blind_to_offset: bool = False) -> bool:
        """Whether the cell law says all there is to know: cells are alike, and independent."""
        assert isinstance(self._link, Timeline)
        chip = self._link.chip
        offset_shows = not self._link.is_tracked and not (blind_to_offset and self._law.is_analogue)
        varies = (
            chip.variation.leakage
            or chip.variation.noise
            or (chip.variation.offset and offset_shows)
        )
        is_tilted = any(getattr(mechanism, "gradient", 0) for mechanism in chip.mechanisms)
        return self._law.has_tails and not varies and not is_tilted

    def hard(self) -> Information:
        if self._modulation.uses_references:
            return self._hard_levels()
        is_ranking = isinstance(self._modulation, Ranking)
        if is_ranking and isinstance(self._link, Timeline) and self._law.has_tails:
            return self._hard_ranking()
        return self._counted(self._moves if is_ranking else self._exchanges)

    def _hard_levels(self) -> Information:
        assert isinstance(self._link, Timeline)
        chances = self._law.readings(self._link.references[-1]) + 1e-12
        logs = np.log(chances / chances.sum(axis=0))
        found = self._average(lambda words, read: logs[words, read.readings].sum(axis=1), self._n)
        return found._replace(is_lower_bound=not self._law_is_whole())

    def _hard_ranking(self) -> Information:
        """The chance of a whole order follows from the law, by one pass down the voltages."""
        n, masses = self._n, np.ascontiguousarray(self._law.order_masses().T[::-1])
        scale = 2 if n < 900 else 1

        def log_chances(words: Ints, read: Readout) -> Floats:
            levels = np.take_along_axis(self._modulation.cell_levels(words), read.readings, axis=1)
            with np.errstate(divide="ignore"):
                logs = np.log(order_chances(masses, as_ints(levels), scale)) - n * math.log(scale)
            return np.asarray(
                np.logaddexp(logs + math.log1p(-1e-6), math.log(1e-6) - self._log_words)
            )

        found = self._average(log_chances, 4 * masses.size)
        return found._replace(is_lower_bound=not self._law_is_whole(blind_to_offset=True))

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

    def _counted(self, pattern_of: Callable[[Ints, Ints], tuple[Ints, Floats]]) -> Information:
        width = (
            self._n
            if self._quota == 1 and pattern_of == self._moves
            else max(self._n, self._modulation.levels**2)
        )
        size, pages = max(_FEWEST_WORDS, 2**17 // width), list[tuple[Ints, Floats]]()
        while True:
            for number in range(len(pages), 2 + 4 * len(pages)):
                words, read = self._page(number, size)
                pages.append(pattern_of(words, read.readings))
            patterns, ways = (np.concatenate(column) for column in zip(*pages, strict=True))
            above, below = (
                self._per_cell(-ways[-len(bits) :] - bits * math.log(2))
                for bits in surprises(patterns)
            )
            is_last = 4 * len(patterns) * width > _MOST_COUNTED_CELLS * 1.5
            if above.high - below.low <= 2 * HALF_WIDTH or is_last:
                break
        if above.value - below.value > 4 * HALF_WIDTH:
            return below._replace(high=above.high, is_lower_bound=True)
        return Information((above.value + below.value) / 2, below.low, above.high)

    def soft(self) -> Information | None:
        if not isinstance(self._link, Timeline):
            return None
        n, levels = self._n, self._modulation.levels
        is_whole = self._law_is_whole()

        def scores(words: Ints, read: Readout) -> tuple[Floats, Ints]:
            assert read.voltages is not None
            law, volts = self._law.on_own_wordline(read.voltages, np.ones((n, levels), bool))
            # Levels are best guessed in the order of the cells' voltages, from the lowest.
            order = np.argsort(volts, axis=1)
            logs = law.log_likelihoods(np.take_along_axis(volts, order, axis=1))
            written = np.take_along_axis(self._modulation.cell_levels(words), order, axis=1)
            return np.maximum(logs - logs.max(axis=2, keepdims=True), -40), as_ints(written)

        def free(words: Ints, read: Readout) -> Floats:
            logs, written = scores(words, read)
            own = np.take_along_axis(logs, written[..., None], axis=2)[..., 0]
            return np.asarray((own - special.logsumexp(logs, axis=2)).sum(axis=1))

        def with_quotas(
            method: Callable[[Floats, Ints, int], Floats], power: float
        ) -> Callable[[Ints, Readout], Floats]:
            def log_chances(words: Ints, read: Readout) -> Floats:
                logs, written = scores(words, read)
                return method(np.exp(power * logs), written, self._quota)

            return log_chances

        if self._modulation.uses_references:
            found = self._average(free, 20 * n * levels)
        elif (states := (self._quota + 1) ** levels) <= posteriors.MAX_STATES:
            found = self._average(with_quotas(posteriors.exact_log_chances, 1), states * levels)
        else:
            # Balanced weights are less sure than they could be, so they are sharpened as pays best.
            work = 6 * levels * n * (n if self._quota == 1 else 32)
            trial = self._page("trial", int(np.clip(_WORK / 20 / work, 2, 200)))
            guesses = (with_quotas(posteriors.guessed_log_chances, power) for power in _SHARPNESS)
            found = self._average(max(guesses, key=lambda guess: guess(*trial).sum()), work)
            is_whole = False
        return found._replace(is_lower_bound=not is_whole)
