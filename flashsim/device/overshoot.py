"""The law of a cell's overshoot X above a fixed verify level, by quadrature.

Methods that choose draws need X as a function of one standard normal: its quantile function. The
pulses themselves will not do, as X is a sawtooth in the speed.

Let y be where a pulse would take the cell without noise, from its verify level. At the first
verified pulse y has the Gaussian density p, and m pulses came before. All of these leave the cell
below x with the probability

    B(y - x) = prod_(j = 0..m) Phi((x - y + j step) / noise).

The cells that later get a pulse at y have the density g, where

    g(y + step) = p(y) B(y) + g(y) Phi(-y / noise).

So for x >= 0,

    P(X > x) = int p(y) (1 - B(y - x)) dy + int g(y) Phi((y - x) / noise) dy.

The integrals are trapezoidal sums on a lattice that divides the step. No term is negative, so far
tails keep their relative accuracy. It assumes that the spread or the noise is at least a hundredth
of the step, or that both are 0; `Program` refuses the rest.
"""

import functools
import math

import numpy as np

from flashsim.base.arrays import Floats
from flashsim.device.pulses import LEAD, Stairs

_REACH = 22  # Standard deviations. Importance sampling chooses draws up to 20.
_RAREST = 1e-95  # What lies beyond the reach is a negligible part of this.
_POINTS = 16  # To a deviation of the noise. The upper tail is then within 0.2%, as the tests show.
# The lattice would grow without bound as one width vanishes, so each is at least this share of the
# other. That moves a tail at 1e-20 by under 1%, or rounds a sharp edge by a thousandth of a spread.
_LEAST_SPREAD, _LEAST_NOISE = 1e-2, 1e-3


def _masses_between(log_below: Floats) -> Floats:
    """From a distribution function's logarithm; each mass from the nearer tail."""
    below, above = np.exp(log_below), -np.expm1(log_below)
    return np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))


def _masses(stairs: Stairs, offset: float, earlier: int) -> tuple[float, Floats]:
    """The spacing h, and the probability that X lies in each [i h, (i + 1) h)."""
    from scipy.special import log_ndtr  # Slow to import.

    step = stairs.step
    spread = max(stairs.spread, _LEAST_SPREAD * stairs.noise)
    noise = max(stairs.noise, _LEAST_NOISE * stairs.spread)
    per_step = math.ceil(step / min(spread / 2, max(noise / _POINTS, _LEAST_NOISE * spread / 2)))
    spacing = step / per_step
    half = math.ceil(_REACH * noise / spacing)

    def log_below(x: Floats) -> Floats:
        """ln B(-x). Pulses that are lower still cannot matter."""
        pulses = range(1 + min(earlier, 2 * half // per_step + 1))
        return np.asarray(sum(log_ndtr((x + j * step) / noise) for j in pulses))

    first = math.floor((offset - _REACH * spread) / spacing)
    highest = max(offset + _REACH * spread, step + _REACH * noise)
    rows = math.ceil((highest / spacing - first) / per_step) + 1
    y = spacing * np.arange(first, first + rows * per_step, dtype=np.float64)
    p = np.exp(-(((y - offset) / spread) ** 2) / 2)
    p /= p.sum()
    unseen, stays = (
        each.reshape(rows, per_step)
        for each in (p * np.exp(log_below(-y)), np.exp(log_ndtr(-y / noise)))
    )
    g = np.zeros((rows, per_step))
    for row in range(rows - 1):
        g[row + 1] = unseen[row] + g[row] * stays[row]
    moves = spacing * np.arange(-half, half + 1, dtype=np.float64)
    masses = np.convolve(p, _masses_between(log_below(moves)))
    masses += np.convolve(g.ravel(), _masses_between(log_ndtr(moves / noise)))
    start = first - half  # In spacings: where those masses begin.
    return spacing, np.pad(masses[max(0, -start) :], (max(0, start), 0))


@functools.lru_cache(maxsize=512)
def _quantiles(stairs: Stairs, offset: float, earlier: int) -> tuple[Floats, Floats]:
    """Standard normals, and the overshoots that are as rare."""
    from scipy.special import ndtri  # Slow to import.

    spacing, masses = _masses(stairs, offset, earlier)
    edges = spacing * np.arange(len(masses) + 1)
    # The density is not 0 at the verify level, so the quantiles bend sharply near it.
    volts = np.union1d(edges, spacing * np.geomspace(1e-12, 8, 400))
    below = np.interp(volts, edges, np.append(0, masses.cumsum()))
    above = np.interp(volts, edges, np.append(masses[::-1].cumsum()[::-1], 0))
    known = np.minimum(below, above) > _RAREST
    normals = np.where(below < above, ndtri(below), -ndtri(above))
    return np.maximum.accumulate(normals[known]), volts[known]


def overshoots(stairs: Stairs, height: float, normals: Floats) -> Floats:
    """For a verify level at this `height` above the staircase's lowest target."""
    earlier = stairs.pulses_below(height)
    phase = round(earlier - height / stairs.step, 9) * stairs.step
    if not (stairs.spread or stairs.noise):
        return np.full(normals.shape, phase)
    return np.asarray(
        np.interp(normals, *_quantiles(stairs, phase - LEAD * stairs.spread, earlier))
    )
