"""Programming: from target voltages to the voltages that cells land on."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from flashsim.base.arrays import Floats
from flashsim.base.compiled import kernel
from flashsim.base.errors import ParameterError
from flashsim.base.parameters import Amounts, Name, Parameters, Voltages, Width, Widths, parameter
from flashsim.device.noise import DrawName, Role
from flashsim.device.page import Page
from flashsim.device.pulses import Pulses

Levels = NDArray[np.unsignedinteger]
_NO_LEVELS = np.zeros((0, 0), np.uint8)

PER_LEVEL = ("widening", "tail_low", "tail_high", "drift")
"""Each of these is one number, or one for each level."""


@kernel
def add_scaled(total: Floats, scale: float, values: Floats) -> None:
    """total += scale values, for arrays of one shape, without a temporary one."""
    cells, added = total.reshape(-1), values.ravel()
    for cell in range(len(cells)):
        cells[cell] += scale * added[cell]


@kernel
def _among_few(targets: Floats, level_charges: Floats) -> Levels:
    """[word, cell]: `np.searchsorted`, for few levels."""
    levels = np.zeros(targets.shape, np.uint8)
    for row in range(len(targets)):
        own, found = targets[row], levels[row]
        for charge in level_charges[:-1]:
            for cell in range(len(own)):
                found[cell] += own[cell] > charge
    return levels


def levels_of(targets: Floats, level_charges: Floats) -> Levels:
    """[word, cell], where each target is one of `level_charges`."""
    if len(level_charges) <= 64:
        return _among_few(targets, level_charges)
    return np.searchsorted(level_charges, targets).astype(np.uint32)


@kernel
def _add_by_level(
    total: Floats, levels: Levels, scales: Floats, values: Floats, factors: Floats
) -> None:
    """total += scales[levels] (values factors[word])"""
    for row in range(len(total)):
        cells, own, added, factor = total[row], levels[row], values[row], factors[row]
        for cell in range(len(cells)):
            cells[cell] += scales[own[cell]] * (added[cell] * factor)


@kernel
def _add_two_tails(total: Floats, levels: Levels, low: Floats, high: Floats, draws: Floats) -> None:
    """total += high E - low E', for standard exponentials, from one Laplace variable. That sum is
    negative with the probability low / (low + high), and exponential on each side.
    """
    falls, rises = np.empty(len(low)), np.empty(len(low))  # The logarithm of each side's share.
    for level in range(len(low)):
        falls[level] = math.log(low[level] / (low[level] + high[level]))
        rises[level] = math.log(high[level] / (low[level] + high[level]))
    for row in range(len(total)):
        for cell in range(total.shape[1]):
            level, draw = levels[row, cell] if len(low) > 1 else 0, draws[row, cell]
            near = -abs(draw) - math.log(2)  # The logarithm of the nearer tail at this draw.
            if draw < 0 and near < falls[level]:
                total[row, cell] += low[level] * (near - falls[level])
            elif draw >= 0 and near < rises[level]:
                total[row, cell] += high[level] * (rises[level] - near)
            elif draw < 0:
                total[row, cell] += high[level] * (rises[level] - math.log1p(-math.exp(near)))
            else:
                total[row, cell] += low[level] * (math.log1p(-math.exp(near)) - falls[level])


class Program(Parameters):
    """A cell lands at target + drift w + U(0, step) + N(0, sigma^2 + widening w) - Exp(tail_low) +
    Exp(tail_high). The Gaussian and the two exponential draws make the normal-Laplace law.

    In `absolute` mode the targets are the levels. In `relative` mode each rank's target is `margin`
    above where the rank below it landed, so the overshoot of `step` cannot change the order. Codes
    on fixed levels are programmed absolutely in either mode.

    With `pulses`, the overshoot is that of a simulated staircase of pulses, in place of U(0, step).
    """

    step: Width = parameter(0.0, "width of the uniform overshoot; or the rise from pulse to pulse")
    sigma: Width = parameter(0.0, "standard deviation of Gaussian programming noise")
    erased_sigma: Width | None = parameter(
        None, "if given, cells at the first of `levels` are not programmed, and spread this widely"
    )
    mode: Annotated[Literal["absolute", "relative"], Name] = parameter(
        "absolute", "absolute or relative"
    )
    margin: Width = parameter(0.0, "in relative mode, the gap above the rank below")
    push: Annotated[Literal["top", "minimal"], Name] = parameter(
        "top",
        "in relative mode, a rewrite sends a cell above all others (top) or just above the rank "
        "below (minimal, which also programs each block of `concatenated` apart)",
    )
    sigmas: tuple[Width, ...] = parameter(
        (),
        "`sigma` for each level in turn, for schemes with this many levels",
    )
    widening: Amounts = parameter(0.0, "variance added per 1,000 cycles; or one for each level")
    erased_rise: Width = parameter(0.0, "rise of the first of `levels` per 1,000 cycles")
    tail_low: Widths = parameter(0.0, "mean of an exponential fall; or one for each level")
    tail_high: Widths = parameter(0.0, "mean of an exponential rise; or one for each level")
    drift: Voltages = parameter(0.0, "move of the target per 1,000 cycles; or one for each level")
    pulses: Pulses | None = parameter(None, "if given, a write is simulated pulse by pulse")

    @model_validator(mode="after")
    def _check_margin(self) -> Self:
        if (self.mode == "relative") != (self.margin > 0):
            raise ParameterError(("margin",), "`mode: relative` and a margin above 0 go together")
        return self

    @model_validator(mode="after")
    def _check_pulses(self) -> Self:
        if self.pulses and not self.step:
            raise ParameterError(("pulses",), "needs a `step` above 0, by which the pulses rise")
        if self.pulses and 0 < max(self.pulses.spread, self.pulses.noise) < self.step / 100:
            cause = "`spread` or `noise` must be at least a hundredth of the step, or both be 0"
            raise ParameterError(("pulses",), cause)
        return self

    def absolute(self) -> Self:
        own = {"mode": "absolute", "margin": 0.0, "push": "top"}
        return self.model_copy(update=own | {"pulses": self.pulses and self.pulses.absolute()})

    def for_scheme(self, levels: int, has_explicit_levels: bool, by_level: bool = True) -> Self:
        """Without the values that belong to another number of levels, or to any level unless
        `by_level`. For such a list of `PER_LEVEL`, its mean stands in, as a tail that was dropped
        would flatter the scheme.
        """
        dropped: dict[str, object] = {}
        for key in PER_LEVEL:
            own = getattr(self, key)
            if isinstance(own, tuple) and (len(own) != levels or not by_level):
                dropped[key] = sum(own) / max(1, len(own))
        if not has_explicit_levels or not by_level:
            dropped |= {"erased_sigma": None, "erased_rise": 0.0}
        if len(self.sigmas) != levels or not by_level:
            dropped["sigmas"] = ()
        elif self.sigmas:
            dropped["sigma"] = 0.0
        return self.model_copy(update=dropped)

    def landed(self, targets: Floats, page: Page, level_charges: Floats | None) -> Floats:
        """Where the cells land. Overwrites `targets`, each of which is one of `level_charges`."""
        noise, wear, factors = page.noise, page.wear, page.wordlines.noise
        own = {key: np.atleast_1d(getattr(self, key)) for key in PER_LEVEL}
        sigmas, steps = np.array(self.sigmas or [self.sigma]), np.array([self.step])
        shifts, levels = own["drift"] * wear, None
        has_erased_state = self.erased_sigma is not None or self.erased_rise
        if level_charges is not None and (
            has_erased_state or max(map(len, [sigmas, *own.values()])) > 1
        ):
            is_first = np.arange(len(level_charges)) == 0
            shifts = shifts + self.erased_rise * wear * is_first
            if self.erased_sigma is not None:
                sigmas, steps = np.where(is_first, self.erased_sigma, sigmas), steps * ~is_first
            levels = levels_of(targets, level_charges)

        def of_cells(values: Floats) -> Floats:
            return values if len(values) == 1 else values[levels]

        def add(scales: Floats, draws: Floats, by_word: Floats | None = None) -> None:
            if levels is None or len(scales) == 1:
                add_scaled(targets, scales[0], draws if by_word is None else draws * by_word)
            else:
                by_word = np.ones(len(targets)) if by_word is None else by_word.ravel()
                _add_by_level(targets, levels, scales, draws, by_word)

        if self.step:
            add(steps, noise.uniform("program.step"))
        if shifts.any():
            targets += of_cells(shifts)
        if (
            sigmas := np.hypot(sigmas, np.sqrt(own["widening"] * wear))
        ).any() or levels is not None:
            add(sigmas, noise.normal("program.sigma"), factors)
        if own["tail_low"].any() or own["tail_high"].any():
            draws = noise.laplace(DrawName("program.tails", Role.HEAVY_TAIL))
            low, high = np.maximum(np.broadcast_arrays(own["tail_low"], own["tail_high"]), 1e-300)
            _add_two_tails(targets, _NO_LEVELS if levels is None else levels, low, high, draws)
        return targets
