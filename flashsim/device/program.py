"""Programming: from target voltages to the voltages that cells land on."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.compiled import kernel
from flashsim.base.errors import ParameterError
from flashsim.base.parameters import Name, Parameters, Width, parameter
from flashsim.device.noise import Noise


@kernel
def add_scaled(total: Floats, scale: float, values: Floats) -> None:
    for row in range(total.shape[0]):
        for cell in range(total.shape[1]):
            total[row, cell] += scale * values[row, cell]


@kernel
def _push_to_top(
    volts: Floats, targets: Floats, orders: Ints, offsets: Floats, margin: float, erased: Mask
) -> None:
    """Raise cells, from the lowest rank up, until `volts` has the order of `targets`.

    Low ranks that already stand in order are left alone. From the first that does not, each rank
    goes a margin above everything else. An erased word is built up from its lowest rank instead.
    """
    count, n = volts.shape
    for row in range(count):
        highest = below = top_so_far = -np.inf
        for cell in range(n):
            highest = max(highest, -np.inf if erased[row] else volts[row, cell])
        pushing, start = erased[row], 0
        while start < n:
            stop = start
            while stop < n and targets[row, orders[row, stop]] == targets[row, orders[row, start]]:
                pushing |= volts[row, orders[row, stop]] <= below
                stop += 1
            base = targets[row, orders[row, 0]] if start == 0 else highest + margin
            for cell in orders[row, start:stop]:
                if pushing:
                    volts[row, cell] = base + offsets[row, cell]
                top_so_far = max(top_so_far, volts[row, cell])
            highest, below, start = max(highest, top_so_far), top_so_far, stop


class Program(Parameters):
    """A cell lands at target + U(0, step) + N(0, sigma^2).

    In `absolute` mode the targets are the levels. In `relative` mode each rank's target is `margin`
    above where the rank below it landed, so overshoot cannot change the order.
    """

    step: Width = parameter(0.0, "width of the uniform overshoot")
    sigma: Width = parameter(0.0, "standard deviation of Gaussian programming noise")
    erased_sigma: Width | None = parameter(
        None, "if given, cells at the first of `levels` are not programmed, and spread this widely"
    )
    mode: Annotated[Literal["absolute", "relative"], Name] = parameter(
        "absolute", "absolute or relative"
    )
    margin: Width = parameter(0.0, "in relative mode, the gap above the rank below")

    @model_validator(mode="after")
    def _check_margin(self) -> Self:
        if (self.mode == "relative") != (self.margin > 0):
            raise ParameterError(("margin",), "`mode: relative` and a margin above 0 go together")
        return self

    def absolute(self, targets: Floats, noise: Noise, erased_target: float | None) -> Floats:
        """Where the cells land. Overwrites `targets`."""
        erased = None if erased_target is None else targets == erased_target
        if self.step:
            add_scaled(targets, self.step, noise.uniform("program.step"))
        if erased is not None:
            scatter = noise.normal("program.sigma")
            unprogrammed = erased_target + self.erased_sigma * scatter  # type: ignore[operator]
            return np.where(erased, unprogrammed, targets + self.sigma * scatter)
        if self.sigma:
            add_scaled(targets, self.sigma, noise.normal("program.sigma"))
        return targets

    def relative(
        self, targets: Floats, noise: Noise, held: Floats | None, ceiling: float
    ) -> tuple[Floats, Mask]:
        """Write the order of `targets` over the voltages `held`, or onto erased cells if None.

        A word that would pass `ceiling` is erased first; the mask says which were.
        """
        offsets = self.absolute(np.zeros(targets.shape), noise, None)
        orders = np.argsort(targets, axis=1, kind="stable")
        volts = np.zeros(targets.shape) if held is None else held.copy()
        erased = np.full(len(targets), held is None)
        _push_to_top(volts, targets, orders, offsets, self.margin, erased)
        if held is not None:
            erased = np.asarray(((volts > ceiling) & (volts != held)).any(axis=1))
            volts = held.copy()
            _push_to_top(volts, targets, orders, offsets, self.margin, erased)
        return volts, erased
