"""Finding the wordlines that cause most failures.

The failure rate is the integral of F(z) phi(z) over the wordline's draws z. It is found by
importance sampling. A pilot guesses F for all z, from a lattice that it refines where that matters.
A replicate picks one z in proportion to the guess times phi, measures F(z), and divides by the
density of that pick. So a poor guess costs precision, and no accuracy, unless it misses a region.
There is no estimate if the last refinement still moved the total, or the pilot's law misled it.
"""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy import ndimage, special
from scipy.interpolate import PchipInterpolator

from flashsim.base.arrays import Floats
from flashsim.device.noise import Noise
from flashsim.device.variation import DRAWS, TYPICAL, Wordline

REACH = 12.0  # In standard deviations: far enough for rates of 1e-30.
BEYOND_REACH = 1e-32
"""More than the probability that any draw is further out."""

SMALLEST = 1e-290  # Near the end of the floating-point range.

_OFFSET_STEP = 0.025  # In standard deviations. Even at a cliff, a replicate then errs by under 15%.
_FIRST_SPACING = 4.0  # The severity is nearly quadratic, so seven nodes show its shape.
_REFINEMENTS = (6, 4)  # At most, for one axis and for two: to 1/16 and 1/4 of a standard deviation.
_FINE_SPACINGS = (0.01, 0.04)  # Of the boxes that are picked from. For two axes, 240,000 of them.
_GOOD_GUESS = 0.3  # In the logarithm. The refinement that shows it makes it several times better.
_WORST_GUESS = math.log(3)  # A total that still moves by more may be missing a region.
_RELEVANT = 1e-3  # A place with less than this share of the peak is not refined.

Look = Callable[[Wordline], tuple[float, float]]
"""Gives the probability of failure, and the mean error count as a share of the least that fails."""


def offset_draws(seed: int | None) -> Floats:
    """A randomly shifted grid, on which the trapezoidal rule is unbiased."""
    jitter = Noise("offsets", (0, 0)).stream(str(seed)).random()
    return np.arange(-REACH, REACH, _OFFSET_STEP) + _OFFSET_STEP * jitter


def poisson_mean(events: int, probability: float) -> float:
    """The mean at which a Poisson count reaches `events` with this probability."""
    return float(special.gammaincinv(events, min(max(probability, SMALLEST), 1 - 1e-9)))


def _interpolated(values: Floats, nodes: Sequence[Floats], places: Sequence[Floats]) -> Floats:
    for axis, (known, wanted) in enumerate(zip(nodes, places, strict=True)):
        values = PchipInterpolator(known, values, axis=axis)(wanted)
    return values


class WorstWordlines:
    """What is interpolated is the *severity*: the logarithm of the Poisson mean that would fail as
    often. Like that of a cell's error rate, it is smooth where the probability itself is a cliff.
    """

    def __init__(self, axes: list[str], events: int, look: Look) -> None:
        self._axes, self._events, self._look = axes, events, look
        self.has_converged = True
        if not axes:
            return
        # Less noise does no harm, so that axis can be short.
        self._starts = [-_FIRST_SPACING if name == DRAWS["noise"] else -REACH for name in axes]
        self._places = self._lattice(_FINE_SPACINGS[len(axes) - 1])
        nodes = self._lattice(_FIRST_SPACING)
        severities = np.empty([len(axis) for axis in nodes])
        is_known = np.zeros(severities.shape, bool)
        self._fill(severities, nodes, ~is_known)
        is_known[...] = True
        self._guess(severities, nodes)
        for round_ in range(1, _REFINEMENTS[len(axes) - 1] + 1):
            finer = self._lattice(_FIRST_SPACING / 2**round_)
            severities, nodes = _interpolated(severities, nodes, finer), finer
            is_known, coarse = np.zeros(severities.shape, bool), is_known
            is_known[(slice(None, None, 2),) * len(axes)] = coarse
            total = self._log_total
            if self._refine(severities, nodes, is_known) < _GOOD_GUESS and round_ > 1:
                break
        is_known_small = self._log_total < math.log(BEYOND_REACH)
        self.has_converged = is_known_small or abs(self._log_total - total) < _WORST_GUESS

    def _lattice(self, spacing: float) -> list[Floats]:
        return [np.linspace(z, REACH, round((REACH - z) / spacing) + 1) for z in self._starts]

    def _wordline(self, lattice: list[Floats], index: Iterable[int | np.intp]) -> Wordline:
        draws = (float(axis[i]) for axis, i in zip(lattice, index, strict=True))
        return {**TYPICAL, **dict(zip(self._axes, draws, strict=True))}

    def _fill(self, severities: Floats, nodes: list[Floats], wanted: np.ndarray) -> None:
        for index in np.argwhere(wanted):
            probability, load = self._look(self._wordline(nodes, index.tolist()))
            mean = poisson_mean(self._events, probability)
            # Where the probability is out of range, the mean error count carries the trend on.
            if probability > 1 - 1e-9:
                mean = max(mean, load * self._events)
            elif probability < SMALLEST:
                mean = min(mean, load * self._events)
            severities[tuple(index)] = math.log(max(mean, 1e-30))

    def _guess(self, severities: Floats, nodes: list[Floats]) -> None:
        means = np.exp(_interpolated(severities, nodes, self._places))
        self._probabilities = np.maximum(special.gammainc(self._events, means), SMALLEST)
        densities = (np.exp(-(z**2) / 2) * (z[1] - z[0]) / math.tau**0.5 for z in self._places)
        masses = math.prod(np.ix_(*densities), start=self._probabilities)
        self._log_total = math.log(masses.sum())
        self._shares = masses / masses.sum()

    def _refine(self, severities: Floats, nodes: list[Floats], is_known: np.ndarray) -> float:
        """Look at the nodes around the failures, following these as the guess moves them. Returns
        how far that changed the guess.
        """
        before, spacing = self._probabilities, nodes[0][1] - nodes[0][0]
        steps = spacing / _FINE_SPACINGS[len(nodes) - 1]
        nearest = np.ix_(*(np.rint(np.arange(len(axis)) * steps).astype(int) for axis in nodes))
        while True:
            is_relevant = self._shares > _RELEVANT * self._shares.max()
            is_near = ndimage.maximum_filter(is_relevant, 2 * math.ceil(steps) + 1)[nearest]
            if not (wanted := is_near & ~is_known).any():
                return math.sqrt((self._shares * np.log(self._probabilities / before) ** 2).sum())
            self._fill(severities, nodes, wanted)
            is_known |= wanted
            self._guess(severities, nodes)

    def pick(self, rng: np.random.Generator | None) -> tuple[Wordline, float]:
        """A wordline, and the logarithm of the weight on its probability of failure. Without `rng`
        it is the one that causes the most failures.
        """
        if not self._axes:
            return TYPICAL, 0.0
        shares = self._shares.ravel()
        flat = int(rng.choice(len(shares), p=shares) if rng else shares.argmax())
        wordline = dict(self._wordline(self._places, np.unravel_index(flat, self._shares.shape)))
        weight = self._log_total - math.log(self._probabilities.flat[flat])
        if rng is None:
            return wordline, weight
        # Anywhere in its box, so that the boxes leave no error of quadrature.
        for name in self._axes:
            centre = wordline[name]
            wordline[name] += _FINE_SPACINGS[len(self._axes) - 1] * (rng.random() - 0.5)
            weight += (centre**2 - wordline[name] ** 2) / 2
        return wordline, weight
