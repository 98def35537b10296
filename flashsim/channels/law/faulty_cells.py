"""A weighted sample of cells that have at least one fault, by stratified importance sampling.

Source s is a cell's first fault with the probability p_s prod(1 - p_r, r < s). The sources are
grouped into strata, each of which gets a fixed share of the lines, and weights that add up to its
exact probability. Within a stratum, a line's weight is its true density over the biased one:

- A fault's severities z come from a mixture of N(0, 1), N(0, 3^2) and N(+-1.5, 1), so that one of
  them, or all at once, can be extreme.
- Its repeats come from the true Poisson law or from a geometric one, with equal probabilities.
- Other sources in the same period pick the cell with a raised probability.

Each mixture holds the true law, which bounds the weights.
"""

import collections
from collections.abc import Sequence

import numpy as np
from scipy import special

from flashsim.base.arrays import Floats, Ints, as_ints
from flashsim.base.draws import poisson_quantiles
from flashsim.channels.law.probe import FaultSource
from flashsim.device.noise import Noise

DIMENSIONS = 24
"""Sobol dimensions for the faults of one cell. Any further draws are pseudo-random."""

# Share, mean and standard deviation. Half the lines are left for the usual faults, which mostly
# decide. At 1.5, a uniform share is 93% of its range.
_MODES = np.array([[0.5, 0, 1], [0.125, 0, 3], [0.25, 1.5, 1], [0.125, -1.5, 1]])
_GEOMETRIC_RATIO = 0.6  # Then one line in 40 has six repeats, which 1e-20 may take.
_SECOND_FAULT = 0.1  # Costs the other lines a tenth of their number.


def first_fault_probabilities(sources: Sequence[FaultSource]) -> Floats:
    probabilities = np.array([min(source.probability, 1.0) for source in sources])
    return np.asarray(probabilities * np.cumprod([1.0, *(1 - probabilities)])[:-1])


def strata_of(sources: Sequence[FaultSource], reads: Sequence[int]) -> list[Ints]:
    """Sources of one name that fall in a read's own period, or between the same two reads."""
    strata = collections.defaultdict(list)
    firsts = first_fault_probabilities(sources)
    for index, (name, _, period) in enumerate(sources):
        if firsts[index] > 0 and period <= reads[-1]:
            strata[name, int(np.searchsorted(reads, period)), period in reads].append(index)
    return [as_ints(members) for members in strata.values()]


class FaultyCells:
    """Gives the probe its faults and their draws. `points[dimension, line]` are uniform, and
    `lines[cell]` says which line each cell of the probe is on.
    """

    def __init__(
        self, sources: Sequence[FaultSource], strata: list[Ints], points: Floats, lines: Ints
    ) -> None:
        self._sources, self._points, self._lines = sources, points, lines
        firsts = first_fault_probabilities(sources)
        self._masses = np.array([firsts[members].sum() for members in strata])
        self.probability = float(self._masses.sum())
        # Half the lines go by probability, and half are shared out evenly.
        shares = (self._masses / self.probability + 1 / len(strata)) / 2
        members = np.concatenate(strata)
        stratum = np.repeat(np.arange(len(strata)), [len(each) for each in strata])
        ends = np.cumsum(firsts[members] * (shares / self._masses)[stratum])
        chosen = np.searchsorted(ends[:-1], points[0])
        self._first, self._stratum = members[chosen], stratum[chosen]
        self._period = np.array([source.period for source in sources])[self._first]
        self._mode = _MODES[np.searchsorted(_MODES[:-1, 0].cumsum(), points[1])]
        self._uniforms: dict[object, Floats] = {}
        self.restart()

    def restart(self) -> None:
        """Before each run of the probe, which then meets the same faults."""
        count = self._points.shape[1]
        self._drawn: dict[str, Ints] = {}
        self._log_ratios = np.zeros((len(_MODES), count))
        self._factors = np.ones(count)
        # One cell stands for its line in the weights.
        self._stands = np.zeros(len(self._lines), bool)
        self._stands[np.unique(self._lines, return_index=True)[1]] = True

    def weights(self, others: Floats) -> Floats:
        """[line], after a run, given the weights of the lines' other draws."""
        weights = (
            others * self._factors / (_MODES[:, 0] @ np.exp(np.minimum(self._log_ratios, 600)))
        )
        totals = np.bincount(self._stratum, weights, len(self._masses))
        return np.asarray(weights * self._masses[self._stratum] / totals[self._stratum])

    def _random(self, key: object) -> Floats:
        seed = f"{key} {self._points[0, 0]!r}"
        return np.asarray(Noise("faults", (0, 0)).stream(seed).random(len(self._points[0])))

    def _uniform(self, key: object) -> Floats:
        """[line], the same whenever this key asks."""
        if key not in self._uniforms:
            dimension = 2 + len(self._uniforms)
            is_left = dimension < len(self._points)
            self._uniforms[key] = self._points[dimension] if is_left else self._random(key)
        return self._uniforms[key]

    def pick(self, source: int) -> Ints:
        """The cells that a source picks."""
        _, true, period = self._sources[source]
        is_later, is_biased = self._first < source, self._period == period
        biased = np.where(is_biased, max(true, _SECOND_FAULT * (true > 0)), true)
        also = is_later & (self._random(source) < biased)
        changed = is_later & (biased != true)
        self._factors[changed] *= np.where(
            also[changed], true / _SECOND_FAULT, (1 - true) / (1 - _SECOND_FAULT)
        )
        return np.flatnonzero((also | (self._first == source))[self._lines])

    def _draw(self, name: str, cells: Ints, width: int) -> tuple[Ints, Ints, Floats]:
        """Of `cells`: their lines, those that count in the weights, and a uniform for each. The
        k-th draw of one name is the same for all cells on a line.
        """
        order = cells.argsort(kind="stable")
        earlier = np.empty_like(cells)
        earlier[order] = np.arange(len(cells)) - np.searchsorted(cells[order], cells[order])
        own = np.minimum(cells % width, len(self._lines) - 1)
        drawn = self._drawn.setdefault(name, np.zeros(len(self._lines), np.int64))
        earlier += drawn[own]
        np.add.at(drawn, own[cells < width], 1)
        table = np.array([self._uniform((name, k)) for k in range(earlier.max(initial=0) + 1)])
        lines = self._lines[own]
        return lines, np.flatnonzero((cells < width) & self._stands[own]), table[earlier, lines]

    def normals(self, name: str, cells: Ints, width: int, biased_period: int | None) -> Floats:
        lines, counted, uniforms = self._draw(name, cells, width)
        z, is_biased = special.ndtri(uniforms), self._period[lines] == biased_period
        z = np.where(is_biased, self._mode[lines, 1] + self._mode[lines, 2] * z, z)
        counted = counted[is_biased[counted]]
        for ratios, (_, mean, spread) in zip(self._log_ratios, _MODES, strict=True):
            own = z[counted]
            logs = (own**2 - ((own - mean) / spread) ** 2) / 2 - np.log(spread)
            np.add.at(ratios, lines[counted], logs)
        return z

    def repeats(self, name: str, cells: Ints, width: int, period: int, means: Floats) -> Ints:
        lines, counted, uniforms = self._draw(name, cells, width)
        is_biased = self._period[lines] == period
        is_geometric = is_biased & (uniforms > 0.5)
        uniforms = np.where(is_biased, 2 * uniforms % 1, uniforms)
        counts = poisson_quantiles(uniforms, means)
        counts[is_geometric] = np.log1p(-uniforms[is_geometric]) // np.log(_GEOMETRIC_RATIO)
        counted = counted[is_biased[counted]]
        k, mean = counts[counted], means[counted]
        true = np.exp(special.xlogy(k, mean) - mean - special.gammaln(k + 1))
        geometric = (1 - _GEOMETRIC_RATIO) * _GEOMETRIC_RATIO**k
        np.multiply.at(self._factors, lines[counted], 2 * true / (true + geometric))
        return counts
