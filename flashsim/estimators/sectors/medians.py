"""Shared ranks under the `medians` reader, by a saddlepoint density for the medians.

Given q medians x, the thresholds are known, and cells err independently. That x are the medians is
a condition on counts: with N the data cells not set aside, and N_k those of them below x_k,

    S_k = N_k - (k + 1/2) N / q = 0.

So, with C the wrong bits and d_k the density of cells at x_k, a read fails with

    F = integral of  prod_k d_k  P(S = 0, C > t | x)  dx.

One cell of each rank lies at its median. The law of the others is tilted by exp(lambda . s), which
multiplies that probability by exactly 1 / M(lambda), and `groups` gives the tilted P(C > t).
lambda is chosen so that S is centred on 0 among failures, where S and C are then taken as jointly
normal. This is Daniels's saddlepoint density of an M-estimate. It is divided by its own integral,
and then errs by less than O(q / m), for ranks of m cells. That is an error term, and small ranks
are refused.

The integral is sampled by importance, from normal laws around its mode and along each threshold's
own axis, where one stray threshold may cause most failures.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from flashsim.base.arrays import Floats
from flashsim.base.convergence import Fineness
from flashsim.channels.law.cell_law import CellLaw
from flashsim.channels.reading.medians import FAR_BELOW, Medians
from flashsim.device.noise import Noise
from flashsim.device.variation import Wordline
from flashsim.estimators.plain import Simulation
from flashsim.estimators.sectors.family import Outlook
from flashsim.estimators.sectors.groups import intervals, tails_at
from flashsim.estimators.sectors.levels import ReadAtReferences

_SAMPLES, _PILOT_SAMPLES = 256, 32  # A replicate then errs by about 10%.
_WIDER = 1.12  # Than the medians' own scatter, which a failure widens a little.
_NEWTON_STEPS = 12  # Any tilt gives the same probability, so it need only be near the best.
_CLIMBS = 8  # Each is a Newton step for a normal density, which the integrand nearly is.
_RAYS = np.array([-9, -7, -5, -3.5, -2, 2, 3.5, 5, 7, 9])  # In standard deviations.
_LEAST = 1e-300
_LEAST_VARIANCE = 1e-9  # Of C, where no cell can err.


class _Points(NamedTuple):
    """At each of some sets of medians."""

    logs: Floats  # Of the integrand.
    failures: Floats  # P(C > t), given these medians.
    means: Floats  # Of C, given these medians.
    variances: Floats
    scatter: Floats  # [point, median, median]: the medians' covariance there.


def _log_tail(steep: Floats, bend: Floats, start: Floats) -> Floats:
    """ln of the integral of exp(-steep u - bend u^2 / 2) from `start` on, but for a constant."""
    z = (start * bend + steep) / np.sqrt(bend)
    near = z**2 / 2 + special.log_ndtr(-np.minimum(z, 0))
    scaled = np.where(z > 0, np.log(special.erfcx(np.abs(z) / math.sqrt(2)) / 2), near)
    return np.asarray(scaled - start * (steep + bend * start / 2) - np.log(bend) / 2)


def _linear_below(law: CellLaw, volts: Floats) -> Floats:
    """[level, ...]. In the bulk of a level this is smoother than the law's own interpolation."""
    return np.array([np.interp(volts, law.edges, own) for own in _cumulative(law)])


def _cumulative(law: CellLaw) -> Floats:
    return np.pad(law.masses.cumsum(axis=1), ((0, 0), (1, 0)))


class MedianThresholds(ReadAtReferences):
    """The family of `multipermutation` under `medians`. An offset moves all cells alike."""

    @classmethod
    def suits(cls, simulation: Simulation) -> bool:
        return bool(simulation.flash and isinstance(simulation.flash.reader, Medians))

    def boundary_volts(self, law: CellLaw, read: int, wordline: Wordline) -> Floats:
        return np.convolve(law.medians_and_widths()[0], [0.5, 0.5], "valid")

    def _cuts(self, medians: Floats, lowered: float) -> Floats:
        """[point, 2 q]: where cells are set aside, and then the medians and thresholds in turn."""
        cuts = np.empty((len(medians), 2 * medians.shape[1]))
        cuts[:, 1::2], cuts[:, 2::2] = medians, (medians[:, 1:] + medians[:, :-1]) / 2
        cuts[:, 0] = medians[:, 0] - FAR_BELOW * (medians[:, 1] - medians[:, 0]) - lowered
        return cuts

    def _at(self, law: CellLaw, medians: Floats, fails: bool, lowered: float = 0.0) -> _Points:
        """For `medians[point, k]`. Without `fails`, the integrand is their density alone."""
        medians, (*ranked, whole, last) = np.sort(medians), self.cells.groups
        q, m, places = len(ranked), ranked[0].cells - 1, np.arange(2 * len(ranked) + 1)
        below, above = tails_at(law, self._cuts(medians, lowered))
        bulk = _linear_below(law, medians)
        is_bulk = abs(bulk - 0.5) < 0.49
        below[..., 2::2] = np.where(is_bulk, bulk, below[..., 2::2])
        above[..., 2::2] = np.where(is_bulk, 1 - bulk, above[..., 2::2])
        readings, levels_read = intervals(below, above), np.maximum(0, (places - 1) // 2)
        parity = [self.cells.masses(group, readings, levels_read) for group in (whole, last)]
        # What a cell in each interval adds to S [interval, k], and to C [level, 1, interval].
        adds: Floats = (places[:, None] <= 2 * np.arange(q) + 1) - (np.arange(q) + 0.5) / q
        adds[0], bits = 0, ranked[0].wrong_bits[:, None, levels_read]
        values, logs = np.arange(parity[0].shape[1]), np.log(readings + _LEAST)
        tilts, steepness = np.zeros(medians.shape), np.zeros((len(medians), 1))
        for step in range(_NEWTON_STEPS):
            tilted = special.softmax(logs + tilts @ adds.T + steepness * bits, axis=2)
            free = special.softmax(np.log(parity[0] + _LEAST) + steepness * values, axis=1)
            own_s, own_c = tilted @ adds, (tilted * bits).sum(axis=2)
            mean = m * own_c.sum(axis=0) + whole.cells * free @ values + parity[1] @ values + _LEAST
            variance = m * ((tilted * bits**2).sum(axis=2) - own_c**2).sum(axis=0) + _LEAST
            variance += _LEAST_VARIANCE + whole.cells * (free @ values**2 - (free @ values) ** 2)
            joint = m * ((tilted * bits) @ adds - own_s * own_c[..., None]).sum(axis=0)
            spread = m * (adds.T * tilted.sum(axis=0)[:, None]) @ adds + 1e-9 * np.eye(q)
            spread -= m * own_s.transpose(1, 2, 0) @ own_s.swapaxes(0, 1)
            centre = m * own_s.sum(axis=0)
            if step + 1 < _NEWTON_STEPS:
                tilts -= np.clip(np.linalg.solve(spread, centre[..., None])[..., 0], -1, 1)
                rise = np.log((self.limit + 1) / mean) / np.clip(
                    (variance - _LEAST_VARIANCE) / mean, 1, self.clump
                )
                steepness = np.clip(steepness + fails * np.clip(rise, -9, 9)[:, None], 0, 100)
        # Given u = C - mean, the density of S at 0 goes as exp(-(a + 2 b u + d u^2) / 2).
        slope = joint / variance[:, None]
        rest = spread - slope[:, None] * joint[..., None]
        both = np.stack([centre, slope], axis=2)
        (a, b), (_, d) = np.transpose(both.swapaxes(1, 2) @ np.linalg.solve(rest, both), (1, 2, 0))
        normal = -(a + np.linalg.slogdet(2 * math.pi * rest)[1]) / 2
        start, steep, bend = self.limit + 0.5 - mean, steepness[:, 0], 1 / variance
        among_failures = _log_tail(steep + b, bend + d, start) - _log_tail(steep, bend, start)
        among_all = (b**2 / (bend + d) - np.log1p(d / bend)) / 2
        exponents = tilts @ adds.T
        scales = special.logsumexp(logs + exponents, axis=2)
        shifted = np.exp(logs + exponents - scales[..., None])
        masses = [self.cells.masses(group, shifted, levels_read) for group in ranked]
        failures = self.cells.failures(masses + parity, spared=1)
        half = self._scatter(law) / 2
        slopes = (
            (_linear_below(law, medians + half) - _linear_below(law, medians - half)) / half / 2
        )
        densities = (m + 1) * slopes.sum(axis=0) + 1e-100
        total = np.log(densities).sum(axis=1) + m * scales.sum(axis=0) + normal
        total += np.log(failures + _LEAST) + among_failures if fails else among_all
        failures = np.minimum(1, failures * np.exp(np.minimum(among_failures - among_all, 50)))
        scatter = spread / densities[:, None] / densities[..., None]
        return _Points(total, failures, mean - b / (bend + d), 1 / (bend + d), scatter)

    def _quantiles(self, law: CellLaw, share: float) -> Floats:
        return np.array([np.interp(share, own, law.edges) for own in _cumulative(law)])

    def _scatter(self, law: CellLaw) -> Floats:
        """[level]: the standard deviation of the median of its own cells."""
        reach = 0.5 / math.sqrt(self.cells.groups[0].cells)
        return (self._quantiles(law, 0.5 + reach) - self._quantiles(law, 0.5 - reach)) / 2

    def _mode(self, law: CellLaw, start: Floats, fails: bool) -> tuple[Floats, Floats]:
        """With a square root of the medians' covariance there."""
        mode, root, q = start, np.diag(self._scatter(law)), len(start)
        for _ in range(_CLIMBS):
            near = self._at(law, mode + np.vstack([0 * mode, root.T, -root.T]) / 2, fails)
            slope = near.logs[1 : q + 1] - near.logs[q + 1 :]
            mode = mode + root @ slope / max(1, np.abs(slope).max() / 3)
            if np.trace(near.scatter[0] / np.outer(*[self._scatter(law)] * 2)) < 25 * q:
                root = np.linalg.cholesky(near.scatter[0])
            if np.abs(slope).max() < 0.1:
                break
        return mode, root

    def _sample(
        self, law: CellLaw, mode: Floats, root: Floats, fails: bool, seed: int | None
    ) -> tuple[Floats, _Points]:
        """The logarithms of weights whose sum is the integral, and their points."""
        q, count = len(mode), _SAMPLES if seed else _PILOT_SAMPLES
        centres, shares = np.zeros((1, q)), np.ones(1)
        if fails:
            axes = root[1:] + root[:-1]
            axes /= np.linalg.norm(axes, axis=1, keepdims=True)
            centres = np.vstack([centres, (_RAYS[:, None, None] * axes).reshape(-1, q)])
            heights = self._at(law, mode + centres @ root.T, fails).logs
            # A ray gets a share only for what the normal law at the mode leaves out.
            shares = np.exp(heights - heights.max())
            shares[1:] -= shares[0] * np.exp(-(centres[1:] ** 2).sum(axis=1) / 2 / _WIDER**2)
            shares = np.maximum(shares, 0) / np.maximum(shares, 0).sum()
        rng = Noise("medians", (0, 0)).stream(f"{seed} {fails}")
        steps = _WIDER * rng.standard_normal((count // 2, q))
        places = (np.arange(count // 2) + rng.random()) / (count // 2)
        picked = centres[np.minimum(np.searchsorted(shares.cumsum(), places), len(shares) - 1)]
        draws = np.vstack([picked + steps, picked - steps])
        squares = ((draws[:, None] - centres[shares > 0]) ** 2).sum(axis=2) / _WIDER**2
        density = special.logsumexp(-squares / 2, axis=1, b=shares[shares > 0])
        density -= q * math.log(_WIDER * math.tau**0.5) + np.log(np.diag(root)).sum()
        points = self._at(law, mode + draws @ root.T, fails)
        return points.logs - density - math.log(count), points

    def at_read(self, law: CellLaw, read: int, fineness: Fineness, seed: int | None) -> Outlook:
        usual, root = self._mode(law, np.sort(self._quantiles(law, 0.5)), fails=False)
        logs, points = self._sample(law, usual, root, False, seed)
        weights, whole = special.softmax(logs), special.logsumexp(logs)
        mean, failure = weights @ points.means, float(weights @ points.failures)
        variance = weights @ (points.variances + (points.means - mean) ** 2)
        mode, q, m = usual, len(usual), self.cells.groups[0].cells
        error_term = (1 - failure) * q / 4 / m
        if _LEAST < failure < 0.2:
            mode, root = self._mode(law, usual, fails=True)
            logs, _ = self._sample(law, mode, root, True, seed)
            failure = min(1.0, math.exp(special.logsumexp(logs) - whole))
            # The next order in 1 / m; and the reader's first medians, which fallen cells lower.
            error_term += float((np.linalg.solve(root, mode - usual) ** 2).sum()) / 2 / m
            lowered = 2 * self._scatter(law)[0] * min(self.limit, m / 4) / math.sqrt(m)
            both = [self._at(law, mode[None], True, by).logs[0] for by in (0.0, lowered)]
            error_term += abs(both[1] - both[0]) / 2
        seen, bound, _, _ = self.at_cuts(law, self._cuts(np.sort(mode)[None], 0)[None, :, 2::2])
        ceiling = min(1.0, max(bound[0], failure * (bound[0] + _LEAST) / (seen[0] + _LEAST)))
        ceiling = failure if bound[0] <= 1.01 * seen[0] else ceiling
        values = np.array([failure, ceiling, mean, variance])[:, None]
        return Outlook([read], *values)._replace(error_term=error_term)
