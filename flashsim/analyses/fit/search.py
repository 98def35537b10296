"""Least squares over the free parameters, by SciPy's trust-region reflective method.

    minimise |W (g(model(s)) - g(measured))|^2 + |s|^2,

where s are the parameters' distances from their priors' centres, in standard deviations, and W is
`_weighing`. It assumes normal misses, and finds a local minimum. The search runs on a rough cell
law, which is quick. Its error against the fine law changes slowly, so it is measured and added.

Least squares accepts one large miss to save many small ones. A user who wants every ratio r within
R gets a further term for each point, (p max(0, |ln r| - ln R))^2: the quadratic penalty method.
"""

import collections
import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from flashsim.analyses.fit.parameters import REACH, FreeParameters
from flashsim.analyses.fit.points import Point, on_scale, ratio_scales
from flashsim.analyses.fit.prediction import Scheme, predict
from flashsim.base.arrays import Floats
from flashsim.channels.law.accuracy import FITTING, ROUGH, Detail

_STEP = 0.02  # Of the Jacobian, in standard deviations: above the roughness of the rough law.
_EVALUATIONS = 30  # Each has a Jacobian, so this bounds the time of a search.
_MOST_ROUNDS = 4
_SETTLED = 1.0  # In units of a point's tolerance.
_PENALTY = 50  # p. A miss beyond R weighs as 25 lone rates do, and the search stays smooth.

Map = Callable[[Callable[..., Floats], Iterable[Any]], Iterable[Floats]]


class Solution(NamedTuple):
    """Where a search ended. `steps[parameter]` are in standard deviations of the priors."""

    steps: Floats
    corrections: Floats  # The fine law less the rough one, at each point.
    openness: Floats  # For each parameter: the share of its prior's width that the data leave.
    cost: float
    has_converged: bool = True


def with_units(values: Mapping[str, Any]) -> dict[str, Any]:
    """As a file gives them."""
    durations = ("leakage.t0", "breakdown.drain")
    return {k: f"{v:.12g} h" if k in durations else v for k, v in values.items()}


def _scaled_prediction(
    parameters: FreeParameters, points: list[Point], scheme: Scheme, detail: Detail, steps: Floats
) -> Floats:
    return on_scale(points, predict(with_units(parameters.values(steps)), points, scheme, detail))


def _weighing(points: list[Point]) -> Floats:
    """A matrix that turns the points' misses into residuals."""
    groups = collections.defaultdict(list)
    for index, point in enumerate(points):
        groups[point.condition, point.quantity].append(index)
    # Points of one condition err together, so many of them count for less than each would alone.
    weights = np.empty(len(points))
    for indices in groups.values():
        weights[indices] = len(indices) ** -0.25
    matrix = np.diag(weights)
    for (_, quantity), indices in groups.items():
        if quantity == "mean" and len(indices) > 2:
            # A shift that all states share hardly changes an error rate.
            shift = np.array([1 / points[index].volts for index in indices])
            matrix[np.ix_(indices, indices)] -= (
                0.7 * weights[indices[0]] * np.outer(shift, shift) / (shift @ shift)
            )
    return matrix


class ParameterSearch:
    """`mapping` is `map`, or a pool's. `tick` is called at each step. `within` is R."""

    def __init__(
        self,
        parameters: FreeParameters,
        points: list[Point],
        scheme: Scheme,
        mapping: Map,
        tick: Callable[[], None],
        within: float | None = None,
    ) -> None:
        self._rough, self._fine = (
            functools.partial(_scaled_prediction, parameters, points, scheme, detail)
            for detail in (ROUGH, FITTING)
        )
        self._measured = on_scale(points, np.array([point.measured for point in points]))
        self._weighing, self._map, self._tick = _weighing(points), mapping, tick
        self._count = len(parameters.free)
        self._to_logs, self._limit = ratio_scales(points), np.log(within or np.inf)

    def _excess(self, misses: Floats) -> Floats:
        """Of the ratios' logarithms over the limit, with their signs."""
        logs = self._to_logs * misses
        return np.asarray(logs - np.clip(logs, -self._limit, self._limit))

    def solve(self, corrections: Floats) -> Solution:
        """From the priors' centres. A penalty makes the valleys narrow, so it comes in last."""
        solution = self._descend(np.zeros(self._count), corrections, _EVALUATIONS, 0)
        if np.isinf(self._limit):
            return solution
        return self._descend(solution.steps, corrections, _EVALUATIONS // 2)

    def _descend(
        self, steps: Floats, corrections: Floats, evaluations: int, penalty: float = _PENALTY
    ) -> Solution:
        if not len(steps):
            return Solution(steps, corrections, steps, 0.0)

        def residuals(at: Floats) -> Floats:
            misses = self._rough(at) + corrections - self._measured
            return np.concatenate([penalty * self._excess(misses), self._weighing @ misses, at])

        def jacobian(at: Floats) -> Floats:
            self._tick()
            nudges = np.diag(np.where(at > 0, -_STEP, _STEP))
            here, moved = self._rough(at), np.array(list(self._map(self._rough, at + nudges)))
            slopes = (moved - here).T / nudges.diagonal()
            is_beyond = self._excess(here + corrections - self._measured) != 0
            penalties = (penalty * self._to_logs * is_beyond)[:, None] * slopes
            return np.vstack([penalties, self._weighing @ slopes, np.eye(len(at))])

        found = least_squares(
            residuals,
            steps,
            jacobian,
            bounds=(-REACH, REACH),
            ftol=2e-3,
            xtol=1e-3,
            max_nfev=evaluations,
        )
        evidence = np.asarray(found.jac)[
            len(corrections) :
        ]  # A penalty is a wish, and no evidence.
        openness = np.sqrt(np.linalg.inv(evidence.T @ evidence).diagonal())
        return Solution(found.x, corrections, openness, found.cost, found.status > 0)

    def refined(self, solution: Solution) -> Solution:
        """Until it converges on corrections that still hold where it ends."""
        for round_ in range(_MOST_ROUNDS):
            corrections = self._fine(solution.steps) - self._rough(solution.steps)
            moved = np.abs(corrections - solution.corrections).max()
            if round_ and solution.has_converged and moved < _SETTLED:
                return solution
            solution = self._descend(solution.steps, corrections, _EVALUATIONS // 2)
        return solution
