"""The channel as a decoder meets it: what can happen to one cell, and how often.

An *outcome* is a level that was written and a bin that was read. It gives the cell's bits their
LLRs, signed here so that positive is right. On one wordline, cells draw outcomes independently.
An outcome's *harm* is the sum over its bits of ln(1 + exp(-LLR)). To *tilt* the law by theta is
to multiply each probability by exp(theta x harm), which makes the channel worse.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from flashsim.algebra.ldpc.propagation import Llrs, Rule
from flashsim.base.arrays import Floats, Ints
from flashsim.channels.law.cell_law import LAW_REACH
from flashsim.codes.sectors.mapping import BitMapping

_WRONG_SHARE = 0.7  # Of a trapping set's bits. Half of them defeat a decoder only on a codeword.
_BISECTIONS = 24


class Alphabet:
    """The outcomes of each run of cells in turn. Those with the same LLRs are one."""

    def __init__(self, mapping: BitMapping, llrs: list[Llrs], rule: Rule) -> None:
        """`llrs` are those that the decoder believes: for each run, [bin, bit]."""
        width, parts = max(run.used for run in mapping.runs), []
        self._sources = []
        for run, table in zip(mapping.runs, llrs, strict=True):
            (labels, possible), own = mapping.level_bits(run), rule.quantised(table)
            signed = np.where(labels[possible, None], -own, own).reshape(-1, run.used) + 0
            distinct, places = np.unique(signed, axis=0, return_inverse=True)
            self._sources.append((possible, places.ravel()))
            parts.append(np.pad(distinct, ((0, 0), (0, width - run.used))))
        self.llrs: Llrs = np.vstack(parts)
        """[outcome, bit], quantised."""
        self.tables = [np.ascontiguousarray(self.llrs[:, : run.used]) for run in mapping.runs]
        self.starts = np.cumsum([0, *map(len, parts)])[:-1]
        self.runs = np.repeat(np.arange(len(parts)), list(map(len, parts)))
        """[outcome]"""
        self.cells = np.array([run.cells for run in mapping.runs])
        self.cell_runs = np.repeat(np.arange(len(parts)), self.cells)
        self.cell_bits = np.array([run.used for run in mapping.runs])[self.cell_runs]
        is_used = np.arange(width) < np.array([run.used for run in mapping.runs])[self.runs, None]
        self.values = self.llrs * np.float64(rule.step)
        self.harms = (np.logaddexp(0, -self.values) * is_used).sum(axis=1)
        self.errors = ((1 - np.sign(self.values)) / 2 * is_used).sum(axis=1)
        """The wrong bits of each outcome. A tie counts half."""

    def law(self, bins: Floats) -> "Outcomes":
        """From `bins[level, bin]`, the true probabilities. Levels are equally likely."""
        known = np.where(bins > LAW_REACH, bins, 0)
        masses = np.concatenate([np.bincount(to, known[own].ravel()) for own, to in self._sources])
        with np.errstate(divide="ignore"):
            return Outcomes(self, self.normalised(np.log(masses))[0])

    def outcomes(self, levels: Ints, bins: Ints) -> Ints:
        """[word, cell], of real words."""
        found = np.empty(levels.shape, np.int64)
        for run, (possible, places) in enumerate(self._sources):
            own, table = self.cell_runs == run, places.reshape(possible.sum(), -1)
            rows = np.cumsum(possible)[levels[:, own]] - 1
            found[:, own] = self.starts[run] + table[rows, bins[:, own]]
        return found

    def normalised(self, logs: Floats) -> tuple[Floats, Floats]:
        """So that each run's probabilities add up to 1; and [run], the logarithms of their sums."""
        peaks = np.maximum.reduceat(logs, self.starts)
        sums = peaks + np.log(np.add.reduceat(np.exp(logs - peaks[self.runs]), self.starts))
        return logs - sums[self.runs], sums


class Outcomes(NamedTuple):
    """A law on an alphabet."""

    alphabet: Alphabet
    logs: Floats

    def tilted(self, theta: float) -> "Outcomes":
        return self._replace(logs=self.alphabet.normalised(self._raised(theta))[0])

    def _raised(self, theta: float) -> Floats:
        return np.asarray(self.logs + theta * self.alphabet.harms)

    def log_mean(self, theta: float) -> float:
        """ln E[exp(theta x a word's harm)]."""
        return float(self.alphabet.normalised(self._raised(theta))[1] @ self.alphabet.cells)

    def per_word(self, values: Floats) -> tuple[float, float]:
        """The mean and the variance of a word's sum of `values[outcome]`."""
        shares, starts, cells = np.exp(self.logs), self.alphabet.starts, self.alphabet.cells
        means, squares = (np.add.reduceat(shares * values**k, starts) for k in (1, 2))
        return float(means @ cells), float(np.maximum(0, squares - means**2) @ cells)

    @property
    def harm(self) -> float:
        """The mean of a word."""
        return self.per_word(self.alphabet.harms)[0]

    def tilt_for(self, harm: float) -> float:
        """The theta that gives this mean, or as near as any does."""
        return _root(lambda theta: self.tilted(theta).harm - harm)

    def sampler(self) -> Callable[[Ints, np.random.Generator], Ints]:
        """It draws an outcome for each of some cells."""
        alphabet, ends = self.alphabet, np.cumsum(np.exp(self.logs))
        possible = np.flatnonzero(self.logs > -np.inf)
        lasts = possible[np.searchsorted(possible, [*alphabet.starts[1:], len(ends)]) - 1]
        for run, last in enumerate(lasts):  # Rounding must not let a draw leave its run.
            ends[:last] = np.minimum(ends[:last], run + 1)
            ends[last:][alphabet.runs[last:] == run] = run + 1

        def draw(cells: Ints, rng: np.random.Generator) -> Ints:
            places = alphabet.cell_runs[cells] + (1 - 1e-15) * rng.random(cells.shape)
            return np.searchsorted(ends, places, "right")

        return draw

    def words(self, count: int, rng: np.random.Generator) -> Ints:
        """[word, cell]"""
        cells = np.arange(len(self.alphabet.cell_runs))
        return self.sampler()(np.broadcast_to(cells, (count, len(cells))), rng)

    def against(self, bit: int) -> "Outcomes":
        """Multiplied by exp(-lambda x this bit's LLR), so that the bit is often wrong."""
        alphabet, values = self.alphabet, self.alphabet.values[:, bit]
        is_main = alphabet.runs == alphabet.cells.argmax()
        logs, own = self.logs[is_main], values[is_main]
        logs, own = logs[logs > -np.inf], own[logs > -np.inf]
        wrong = (1 - np.sign(own)) / 2
        steepness = _root(lambda k: float(special.softmax(logs - k * own) @ wrong) - _WRONG_SHARE)
        return self._replace(logs=alphabet.normalised(self.logs - max(0, steepness) * values)[0])


def _root(rising: Callable[[float], float]) -> float:
    """By bisection in asinh, between about -70 and 70."""
    low, high = -5.0, 5.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(float(np.sinh(middle))) < 0 else (low, middle)
    return float(np.sinh(high))
