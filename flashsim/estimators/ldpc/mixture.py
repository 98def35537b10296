"""Importance sampling on trapping sets.

A draw picks a listed set and one of its shifts. It takes that set's cells from a law q under which
its bits are mostly wrong, and all other cells from the true law p. The set's *term* is

    t = its weight / its shifts x prod_cells q(x_cell) / p(x_cell).

Where t is small the word will hardly fail, and where it is large a failure counts for little. So a
draw is decoded only with a probability a(t). A failing word x then counts for 1 / r(x), where

    r(x) = sum of t a(t) over all sets and shifts

is the density of the decoded words over the true one. So sets that overlap are not counted twice.
Only words whose r reaches a *least ratio* belong to the floor.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flashsim.algebra.ldpc.simd import ROW_BYTES, load, plus, sign_bits
from flashsim.algebra.ldpc.symmetry import Symmetry
from flashsim.algebra.ldpc.trapping import Sets
from flashsim.base.arrays import Floats, Ints, as_ints
from flashsim.base.compiled import kernel
from flashsim.estimators.ldpc.outcomes import Outcomes
from flashsim.estimators.ldpc.trials import Trials

_LANES = ROW_BYTES // 2  # Words side by side, in 16 bits each.
_LOG_STEPS, _LARGEST_STEP = 16, 1500  # For each unit of a logarithm. Twenty such steps still fit.
_LEAST_RATIO = 100.0  # A word of a lower one owes little to any set.
_RAREST_HIT = 4e-5  # No failure counts for more than the floor does in 1 / this many draws.
_DRAWS_AT_ONCE, _MOST_DRAWS = 1024, 32  # The second is for each word that may be decoded.
_TRIALS_AT_ONCE = 256
_BACKGROUNDS = 16  # They share so many draws of the other cells, which cost more than decoding.


class Band(NamedTuple):
    """a(t) is 0 below `low`, 1 up to `high`, and then the square root of `high` / t."""

    least: float  # The least ratio.
    low: float
    high: float

    @classmethod
    def around(cls, floor: float) -> "Band":
        """From a guess at the floor, or 0."""
        if floor < 1e-200:
            return cls(_LEAST_RATIO, _LEAST_RATIO / 10, 1e250)
        least = max(_LEAST_RATIO, _RAREST_HIT / floor)
        return cls(least, least / 10, least * 300)


class Placed(NamedTuple):
    """Sets with all their shifts, as places among the stored bits. A bit that is punctured, is
    missing, or shares its cell with an earlier one of its set, has the place after the last.
    """

    places: NDArray[np.int32]  # [set, shift, bit], flattened, as the sets' sizes differ.
    starts: Ints
    shifts: int

    @classmethod
    def of(cls, sets: Sets, symmetry: Symmetry, trials: Trials) -> "Placed":
        stored, sizes, counts = trials.ldpc.encoder.stored, sets.sizes, trials.alphabet.cell_bits
        place_of = np.full(len(symmetry.cycles) + 1, len(stored), np.int32)
        place_of[stored] = np.arange(len(stored))
        cell_of = np.append(np.repeat(np.arange(len(counts)), counts), -1)
        starts = np.append(0, np.cumsum(sizes * symmetry.order))
        places = np.empty(starts[-1], np.int32)
        for size in np.unique(sizes):
            rows = np.flatnonzero(sizes == size)
            own = np.sort(place_of[symmetry.shifted(sets.bits[rows, :size])])
            own[..., 1:][np.diff(cell_of[own]) == 0] = len(stored)
            places[starts[rows, None] + np.arange(own[0].size)] = own.reshape(len(rows), -1)
        return cls(places, as_ints(starts), symmetry.order)


@kernel
def _add_terms(
    placed: Placed, logs: Floats, rough: NDArray[np.int16], weights: Floats, band: Band, r: Floats
) -> None:
    """`logs[place, word]` are those of q / p. `rough` holds them rounded up; then for each set,
    minus that of the least product that could reach the band; and last the largest value. Each
    word's row of `r` gets its ratio under each row of `weights`, its largest term, and whose it is.
    """
    (places, starts, shifts), mixtures = placed, len(weights)
    limit = load(rough, len(rough) - 1)
    for row in range(len(starts) - 1):
        size, start = (starts[row + 1] - starts[row]) // shifts, load(rough, len(logs) + row)
        for first in range(starts[row], starts[row + 1], size):
            total = start
            for index in range(first, first + size):
                total = plus(total, load(rough, np.int64(places[np.uint64(index)])), limit)
            words, word = ~sign_bits(total) & (1 << len(r)) - 1, -1
            while words >> word + 1:
                word += 1
                if not words >> word & 1:
                    continue
                log = 0.0
                for index in range(first, first + size):
                    log += logs[places[index], word]
                product = math.exp(min(log, 600.0)) / shifts
                for mixture in range(mixtures):
                    term = weights[mixture, row] * product
                    if term >= band.low:
                        r[word, mixture] += term * math.sqrt(min(1.0, band.high / term))
                if weights[0, row] * product > r[word, mixtures]:
                    r[word, mixtures], r[word, mixtures + 1] = weights[0, row] * product, row


class Failures(NamedTuple):
    """Failing words, each of which stands for `weight` of the draws."""

    words: Ints
    seeds: list[Ints]  # The places of the set that each was drawn for.
    weight: float


class Mixture:
    """Of these sets on one wordline. Draws follow the first row of `weights[mixture, set]`."""

    def __init__(
        self, trials: Trials, law: Outcomes, placed: Placed, weights: Floats, band: Band
    ) -> None:
        self._trials, self._law, self._placed = trials, law, placed
        self._weights, self.band, counts = weights, band, law.alphabet.cell_bits
        self._cells = np.repeat(np.arange(len(counts)), counts)
        self._bits = np.arange(len(self._cells)) - np.repeat(np.cumsum(counts) - counts, counts)
        laws = [law.against(bit) for bit in range(counts.max())]
        self._draws = [each.sampler() for each in laws]
        with np.errstate(invalid="ignore"):  # No word has an outcome that is impossible.
            self._logs = np.nan_to_num([each.logs - law.logs for each in laws])  # [bit, outcome]

    def failures(self, trials: int, most: int) -> Failures:
        """It stops after about so many `trials` of the decoder, or once `most` have failed."""
        made, draws, seeds = 0, 0, list[Ints]()
        failing = [np.empty((0, len(self._law.alphabet.cell_runs)), np.int32)]
        while made < trials and len(seeds) < most and draws < _MOST_DRAWS * trials:
            (rows, places, outcomes), drawn = self._accepted()
            count, cells = int(rows.max(initial=-1)) + 1, self._cells[places]
            made, draws = made + count, draws + drawn
            if not count:
                continue
            others = self._law.words(_BACKGROUNDS, self._trials.rng)
            priors = self._trials.priors(others)[np.arange(count) % _BACKGROUNDS]
            self._trials.put(priors, rows, cells, outcomes)
            failed = np.flatnonzero(is_failed := self._trials.fail(priors))
            words, own = others.astype(np.int32)[failed % _BACKGROUNDS], is_failed[rows]
            words[np.searchsorted(failed, rows[own]), cells[own]] = outcomes[own]
            failing.append(words)
            seeds += [places[rows == row] for row in failed]
        return Failures(np.vstack(failing), seeds, 1 / draws)

    def _accepted(self) -> tuple[Ints, int]:
        """The rows, places and outcomes of the bits of enough draws to decode together; and how
        many draws that took.
        """
        rng, ends, band = self._trials.rng, np.cumsum(self._weights[0]), self.band
        count = draws = 0
        parts = []
        while count < _TRIALS_AT_ONCE and draws < _MOST_DRAWS * _TRIALS_AT_ONCE:
            size = min(_DRAWS_AT_ONCE, max(draws, _TRIALS_AT_ONCE))
            sets = np.searchsorted(ends[:-1], ends[-1] * rng.random(size), "right")
            rows, places, outcomes = self._seeds(sets)
            logs = np.bincount(rows, self._logs[self._bits[places], outcomes], size)
            terms = self._weights[0, sets] * np.exp(np.minimum(logs, 600)) / self._placed.shifts
            is_kept = (terms >= band.low) & (terms * rng.random(size) ** 2 < band.high)
            numbers = count + np.cumsum(is_kept) - 1
            parts.append(np.array([numbers[rows], places, outcomes])[:, is_kept[rows]])
            count, draws = count + int(is_kept.sum()), draws + size
        return np.hstack(parts), draws

    def _seeds(self, sets: Ints) -> tuple[Ints, Ints, Ints]:
        """For each bit of a random shift of these sets: its row, its place, its cell's outcome."""
        (every, starts, shifts), rng = self._placed, self._trials.rng
        sizes: Ints = (starts[sets + 1] - starts[sets]) // shifts
        firsts: Ints = starts[sets] + sizes * rng.integers(shifts, size=len(sets))
        rows, within = map(as_ints, np.nonzero(np.arange(sizes.max()) < sizes[:, None]))
        places = as_ints(every[firsts[rows] + within])
        rows, places = rows[places < len(self._cells)], places[places < len(self._cells)]
        outcomes = np.empty(len(rows), np.int64)
        for bit, draw in enumerate(self._draws):
            own = self._bits[places] == bit
            outcomes[own] = draw(self._cells[places[own]], rng)
        return rows, places, outcomes

    def ratios(self, words: Ints) -> tuple[Floats, Ints]:
        """r [word, mixture]; and [word]: the set of its largest term, under the first mixture."""
        count, largest = len(self._cells), self._weights.max(axis=0) + 1e-300
        found = np.zeros((len(words), len(self._weights) + 2))
        needed = np.log(self.band.low * self._placed.shifts) - np.log(largest)
        logs = np.zeros((count + 1, _LANES))
        rough = np.zeros((len(logs) + len(needed) + 1, _LANES), np.int16)
        rough[len(logs) : -1], rough[-1] = np.ceil(-needed * _LOG_STEPS)[:, None], 2**15 - 1
        steps = np.clip(np.ceil(self._logs * _LOG_STEPS), -_LARGEST_STEP, _LARGEST_STEP)
        for first in range(0, len(words), _LANES):
            part = slice(first, first + _LANES)
            rows = words[part].T[self._cells] + self._bits[:, None] * self._logs.shape[1]
            logs[:count, : rows.shape[1]] = self._logs.take(rows)
            rough[:count, : rows.shape[1]] = steps.take(rows)
            _add_terms(self._placed, logs, rough, self._weights, self.band, found[part])
        return found[:, :-2], found[:, -1].astype(np.int64)

    def share_left(self, failing: Ints) -> float:
        """Of these failing words, those that do not belong to the floor."""
        return float(np.mean(self.ratios(failing)[0][:, 0] < self.band.least))
