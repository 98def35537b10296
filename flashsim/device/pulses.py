"""Incremental step pulse programming: a staircase of pulses, each followed by a verify.

Pulse k of a staircase has the height A_k = A_0 + k step, and takes each cell that is enabled to

    max(V, A_k + s + e_k).

The speed s ~ N(0, spread^2) is the cell's own, for life, and e_k ~ N(0, noise^2) is fresh. A_0 lies
4 spreads below the lowest target. A target is verified from when A_k is within 4 spreads of it, and
a cell is locked at the first verify that finds it at its target or above. So a cell that is more
than 4 spreads fast can pass unseen, and overshoot by far more than a step.
"""

import math
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from flashsim.base.compiled import helper
from flashsim.base.draws import State, next_normal
from flashsim.base.errors import ParameterError
from flashsim.base.parameters import Name, Parameters, Width, parameter

MAX_PULSES = 10_000
"""In one write of a wordline."""

LEAD = 4
"""In spreads: how far below a target its pulses and verifies begin."""

_NOISE_REACH = 7  # Deviations. A pulse that needs more to matter, once in 1e12, is not drawn.
_ROUNDING = 1e-9  # In steps. A target that is a whole number of steps up must count as one.


class Pulses(Parameters):
    """Programming pulse by pulse. Each pulse is `step` higher than the last, and takes a cell to
    its height + the cell's speed + noise, unless the cell is higher or has passed a verify.

    A level's voltage is then its verify level, and the lowest level is not pulsed. `sigma` and the
    tails are what verifying does not see.
    """

    spread: Width = parameter(0.0, "standard deviation of the speed that each cell keeps for life")
    noise: Width = parameter(0.0, "standard deviation of each pulse's own noise")
    flow: Annotated[Literal["in-turn", "together"], Name] = parameter(
        "in-turn",
        "in relative mode, each rank has its own staircase of pulses (in-turn), or all are pulsed "
        "at once and locked from the lowest up (together)",
    )
    ramp: bool = parameter(False, "whether one sensing step verifies all of a wordline's targets")
    resolution: Width = parameter(
        0.025, "in relative mode without a ramp, targets in one bin this wide share a sensing step"
    )

    @model_validator(mode="after")
    def _check_resolution(self) -> Self:
        if self.resolution < 1e-6:
            raise ParameterError(("resolution",), "must be at least 0.001 mV")
        return self

    def absolute(self) -> Self:
        """Without what only relative programming uses."""
        return type(self).model_construct(spread=self.spread, noise=self.noise, ramp=self.ramp)


class Stairs(NamedTuple):
    """The constants of every staircase, in volts, as kernels take them."""

    step: float
    spread: float
    noise: float

    def pulses_below(self, height: float) -> int:
        """`first_verified`, for a target at this height above the lowest."""
        return max(0, math.ceil(height / self.step - _ROUNDING))


@helper
def start_below(stairs: Stairs, lowest: float) -> float:
    """A_0, for a staircase with this lowest target."""
    return lowest - LEAD * stairs.spread


@helper
def first_verified(stairs: Stairs, lowest: float, target: float) -> int:
    """The first pulse, counted from 0, after which a target is verified."""
    return max(0, math.ceil((target - lowest) / stairs.step - _ROUNDING))


@helper
def climb(
    stairs: Stairs, start: float, target: float, first: int, state: State
) -> tuple[float, int, State]:
    """Where a cell is locked, after which pulse, and the generator's next state. `start` is
    A_0 + s, and the cell is verified after every pulse from `first` on.
    """
    step, reach = stairs.step, _NOISE_REACH * stairs.noise
    passes = target - _ROUNDING * step
    least = max(passes, start + first * step - reach)  # It cannot be locked any lower.
    pulse = max(0, math.ceil((least - reach - start) * (1 / step) - _ROUNDING))
    volts = -np.inf
    while True:
        normal, state = next_normal(state)
        volts = max(volts, start + pulse * step + stairs.noise * normal)
        if (volts >= passes) & (pulse >= first):
            break
        pulse += 1
    return volts, pulse, state
