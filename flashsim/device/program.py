"""Programming: from target voltages to the voltages that cells land on."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from flashsim.base.arrays import Floats, Ints, Mask
from flashsim.base.compiled import kernel
from flashsim.base.errors import ParameterError
from flashsim.base.parameters import Amount, Name, Parameters, Width, parameter
from flashsim.device.page import Page


@kernel
def add_scaled(total: Floats, scale: float, values: Floats) -> None:
    """total += scale values, for arrays of one shape, without a temporary one."""
    cells, added = total.reshape(-1), values.ravel()
    for cell in range(len(cells)):
        cells[cell] += scale * added[cell]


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


def _scatter(page: Page) -> Floats:
    z = page.noise.normal("program.sigma")
    return z if page.wordlines.noise is None else z * page.wordlines.noise


class Program(Parameters):
    """A cell lands at target + U(0, step) + N(0, sigma^2 + widening w).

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
    sigmas: tuple[Width, ...] = parameter(
        (),
        "`sigma` for each level in turn, for schemes with this many levels",
    )
    widening: Amount = parameter(0.0, "variance added per 1,000 cycles")
    erased_rise: Width = parameter(0.0, "rise of the first of `levels` per 1,000 cycles")

    @model_validator(mode="after")
    def _check_margin(self) -> Self:
        if (self.mode == "relative") != (self.margin > 0):
            raise ParameterError(("margin",), "`mode: relative` and a margin above 0 go together")
        return self

    def for_scheme(self, levels: int, has_explicit_levels: bool) -> Self:
        """Without the values that belong to another number of levels."""
        dropped: dict[str, object] = {}
        if not has_explicit_levels or self.mode == "relative":
            dropped |= {"erased_sigma": None, "erased_rise": 0.0}
        if len(self.sigmas) != levels or self.mode == "relative":
            dropped["sigmas"] = ()
        elif self.sigmas:
            dropped["sigma"] = 0.0
        return self.model_copy(update=dropped)

    def absolute(self, targets: Floats, page: Page, level_charges: Floats | None) -> Floats:
        """Where the cells land. Overwrites `targets`, each of which is one of `level_charges`."""
        sigma, step, noise = (
            math.hypot(self.sigma, math.sqrt(self.widening * page.wear)),
            self.step,
            page.noise,
        )
        if level_charges is None or not (
            self.sigmas or self.erased_sigma is not None or self.erased_rise
        ):
            if step:
                add_scaled(targets, step, noise.uniform("program.step"))
            if sigma:
                add_scaled(targets, sigma, _scatter(page))
            return targets
        levels = np.searchsorted(level_charges, targets)
        sigmas = np.array(self.sigmas or [self.sigma] * len(level_charges))
        steps = np.full(len(sigmas), step)
        if self.erased_sigma is not None:
            sigmas[0], steps[0] = self.erased_sigma, 0.0
        if step:
            targets += steps[levels] * noise.uniform("program.step")
        if self.erased_rise:
            targets += self.erased_rise * page.wear * (levels == 0)
        targets += np.hypot(sigmas, math.sqrt(self.widening * page.wear))[levels] * _scatter(page)
        return targets

    def relative(
        self, targets: Floats, page: Page, held: Floats | None, ceiling: float
    ) -> tuple[Floats, Mask]:
        """Write the order of `targets` over the voltages `held`, or onto erased cells if None.

        A word that would pass `ceiling` is erased first; the mask says which were.
        """
        offsets = self.absolute(np.zeros(targets.shape), page, None)
        orders = np.argsort(targets, axis=1, kind="stable")
        volts = np.zeros(targets.shape) if held is None else held.copy()
        erased = np.full(len(targets), held is None)
        _push_to_top(volts, targets, orders, offsets, self.margin, erased)
        if held is not None:
            erased = np.asarray(((volts > ceiling) & (volts != held)).any(axis=1))
            volts = held.copy()
            _push_to_top(volts, targets, orders, offsets, self.margin, erased)
        return volts, erased
