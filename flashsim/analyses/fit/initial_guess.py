"""A chip's voltage scale, and a first guess at its levels from the measurements alone.

Measured means give the levels, and a least-squares line fills in missing ones. Without measured
widths, the states are taken as Gaussians whose tails give the lowest measured rate p at a boundary:
sigma = (gap / 2) / -Phi^-1(p levels / 2). Offsets give the scale, as that quantile moves by one for
each sigma. So does a `spacing` of the levels, which the user gives.
"""

import collections
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from flashsim.analyses.fit.bins import moments_of
from flashsim.analyses.fit.points import RATES, Point
from flashsim.base.arrays import Floats
from flashsim.base.errors import InputError
from flashsim.channels import FlashChannel
from flashsim.config.sweeps import unit_of
from flashsim.formats.measurements import Measurements

# In volts: the default neutral voltage and the top of the default window.
_USUAL_SPAN = (1.4, 4.55)
_ERASED_WIDTH = 3  # Times a programmed state's, where it is twice as far from the next.
_POSITIONS = ("neutral", "window", "levels", "references")
_POWERS_OF_VOLTS = {
    "leakage.variance": 1,
    "leakage.widening": 2,
    "program.widening": 2,
    "read_disturb.shift": 1,
    "write_disturb.shift": 1,
}


class InitialGuess(NamedTuple):
    """Error rates fix only ratios of voltages. With those alone, the usual span is assumed."""

    levels: Floats
    sigmas: Floats
    is_measured: bool
    unmeasured: tuple[int, ...] = ()  # The states that have no voltages, where others have.
    best_offset: float | None = None  # If offsets were measured, which give the scale.
    is_spaced: bool = False  # Whether the user gave the distance between levels.

    @property
    def has_scale(self) -> bool:
        """Whether its voltages are in the measurements' unit."""
        return self.is_measured or self.best_offset is not None or self.is_spaced

    @property
    def span(self) -> float:
        return float(self.levels[-1] - self.levels[0])

    @property
    def gap(self) -> float:
        return float(np.median(np.diff(self.levels)[-max(1, len(self.levels) - 2) :]))

    @property
    def sigma(self) -> float:
        return float(np.median(self.sigmas[1:]))


def _usual_sigma(points: list[Point], count: int, gap: float) -> float:
    """Gaussian states this wide would give a little less than the lowest measured rate."""
    per_boundary = [
        p.measured
        * ((count - 1).bit_length() if p.quantity == "rber" else 1)
        / (count - 1 if p.part is None else 1)
        for p in points
        if p.quantity in RATES and p.measured
    ]
    share = np.quantile(per_boundary, 0.1) * count / 2 if per_boundary else 1e-3
    return float(0.95 * gap / 2 / -special.ndtri(min(share, 0.2)))


def initial_guess(
    data: Measurements,
    points: list[Point],
    count: int,
    known: Mapping[str, Any],
    pooled_states: range,
    spacing: float | None = None,
) -> InitialGuess:
    """`known` holds the values that the user has given."""
    moments = [*data.moments, *(m for h in data.histograms for m in moments_of(h, pooled_states))]
    youngest = sorted(
        moments,
        key=lambda m: (m.condition.hours, m.condition.reads, m.condition.pe_cycles),
        reverse=True,
    )
    means = {m.state: m.mean for m in youngest if m.mean is not None}
    deviations = {m.state: m.sd for m in youngest if m.sd}
    steps = np.array([0, *range(2, count + 1)]) / count
    if len(known.get("levels", ())) == count and not moments:
        levels = np.array(known["levels"], float)
    elif len(means) >= 2:
        states = sorted(means)
        line = np.polyfit(steps[states], [means[state] for state in states], 1)
        levels = np.array(
            [means.get(state, np.polyval(line, steps[state])) for state in range(count)]
        )
    elif moments:
        raise InputError(f"{moments[0].place}: voltages need the means of at least two states")
    else:
        levels = np.interp(steps, [0, 1], _USUAL_SPAN)
    if spacing:
        levels = (levels - levels[0]) * spacing / np.diff(levels[int(count > 2) :]).mean()
    if (np.diff(levels) <= 0).any():
        state = int(np.argmax(np.diff(levels) <= 0))
        raise InputError(
            f"{moments[0].place}: state {state + 1} is not above state {state}; 0 is the lowest"
        )
    gap = InitialGuess(levels, levels, False).gap / (2 if count == 2 else 1)
    programmed = [sd for state, sd in deviations.items() if state]
    usual = float(np.median(programmed)) if programmed else _usual_sigma(points, count, gap)
    sigmas = [
        deviations.get(state, usual * (1 if state else _ERASED_WIDTH)) for state in range(count)
    ]
    unmeasured = tuple(state for state in range(count) if means and state not in means)
    guess = InitialGuess(
        levels, np.array(sigmas), bool(moments), unmeasured, is_spaced=bool(spacing)
    )
    moved = [point for point in points if point.offset is not None and point.measured]
    return _with_offsets(guess, moved, bool(known.get("levels"))) if moved else guess


def _with_offsets(guess: InitialGuess, points: list[Point], has_levels: bool) -> InitialGuess:
    lines = collections.defaultdict(list)
    for point in points:
        lines[point.condition, point.quantity, point.part, point.page].append(point)
    line = max(lines.values(), key=len)
    best, worst = (pick(line, key=lambda point: point.measured) for pick in (min, max))
    assert best.offset is not None and worst.offset is not None
    if guess.has_scale or has_levels:
        return guess._replace(best_offset=best.offset)
    if best.measured == worst.measured:
        raise InputError("offsets give the voltage scale, and that takes rates at two or more")
    count = len(guess.levels)
    at_best, at_worst = (_usual_sigma([point], count, 2) for point in (best, worst))
    # At the worst offset one tail has nearly all of the errors, and at the best, half of them.
    one_tail = _usual_sigma([worst._replace(measured=2 * worst.measured)], count, 2)
    sigma = abs(worst.offset - best.offset) / max(0.1, 1 / at_best - 1 / max(one_tail, at_worst))
    levels = np.linspace(0, 2 * sigma / at_best * (count - 1), count)
    return InitialGuess(levels, np.full(count, sigma), False, (), best.offset)


def rescaled(
    values: Mapping[str, Any], channel: FlashChannel, guess: InitialGuess
) -> dict[str, Any]:
    """A preset's `values`, of which `channel` is made, in the guess's units."""
    top = (channel.levels or channel.window)[-1]
    scale = guess.span / (top - channel.neutral)
    powers = _POWERS_OF_VOLTS | {"leakage.rate": 1 - channel.leakage.charge_exponent}
    result = {}
    for key, value in values.items():
        section, _, name = key.rpartition(".")
        fields = type(getattr(channel, section) if section else channel).model_fields
        power = powers.get(key, 1 if unit_of(fields[name]) == "V" else 0)
        if key in _POSITIONS:
            value = ((np.array(value) - channel.neutral) * scale + guess.levels[0]).tolist()
        elif power and value is not None:
            value = (np.array(value) * scale**power).tolist()
        result[key] = value
    return result
