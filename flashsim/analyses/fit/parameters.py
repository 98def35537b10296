"""Which parameters the measurements bear on, and the prior of each.

Each prior is wide, and scaled to the chip's own levels. It settles only what the data leave open.

A parameter is centre exp(width s), or centre + width s if it is linear, with s a standard normal.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from flashsim.analyses.fit.initial_guess import InitialGuess
from flashsim.analyses.fit.points import RATES, SHARES, Point
from flashsim.base.arrays import Floats
from flashsim.base.errors import InputError
from flashsim.base.nested import parse_key, value_at
from flashsim.channels import FlashChannel
from flashsim.config.presets import nested
from flashsim.device.program import PER_LEVEL

REACH = 5.0  # Standard deviations of a prior that the fit may stray.

_LISTS = tuple(f"program.{key}" for key in PER_LEVEL)
_FURTHER = 1.5  # Times the next gap. An erased state mostly lies further off still.


class Prior(NamedTuple):
    """`width` is the prior's standard deviation: of the logarithm, unless it is `linear`."""

    centre: float
    width: float
    is_borne_on: bool = True
    linear: bool = False
    most: float = 1e6

    def at(self, step: float) -> float:
        move = self.width * step
        return float(
            min(self.most, self.centre + move if self.linear else self.centre * np.exp(move))
        )


def is_of_one_age(points: list[Point]) -> bool:
    """Whether all were measured after the same time, above 0, at the same temperature."""
    ages = {
        (p.condition.hours, p.condition.celsius) for p in points if p.quantity != "wordline_spread"
    }
    return len(ages) == 1 and min(ages)[0] > 0


def _priors(points: list[Point], guess: InitialGuess, known: Mapping[str, Any]) -> dict[str, Prior]:
    conditions = {point.condition for point in points if point.quantity != "wordline_spread"}
    aged, read = [c for c in conditions if c.hours], [c for c in conditions if c.reads]

    def vary(among: Any, name: str) -> bool:
        return len({getattr(condition, name) for condition in among}) > 1

    def has(*quantities: str) -> bool:
        return any(point.quantity in quantities for point in points)

    # One age shows how much has leaked, if the user lends the course in time. It cannot tell what
    # wear adds in programming from what it adds in leakage, so the first is then held.
    is_lent = is_of_one_age(points) and "leakage.t0" in known
    ages = is_lent or (bool(aged) and (vary(conditions, "hours") or vary(aged, "celsius")))
    disturbs, wears = bool(read) and vary(conditions, "reads"), vary(conditions, "pe_cycles")
    ages_with_wear = ages and vary(aged, "pe_cycles")
    # The conditions at which the levels are told apart. Two pages do so by their boundaries.
    has_pages = len({point.page for point in points if point.quantity in RATES}) > 1
    apart = {
        p.condition for p in points if p.part is not None or (has_pages and p.page is not None)
    }
    by_level, wears_by_level = bool(apart), vary(apart, "pe_cycles")
    has_means = has("mean", *SHARES)
    span, variance = guess.span, guess.sigma**2
    most_reads = max(condition.reads for condition in conditions) or 1
    has_bins, has_offsets = has(*SHARES), guess.best_offset is not None
    # How fast errors grow, from the best references to the fixed ones, shows how steep the states'
    # sides are. The more of a state's width is the uniform overshoot, the steeper.
    reads = {point.condition.read for point in points if point.quantity in RATES}
    shows_sides = has("best_offset") and len(reads) > 1
    gaussian_part = 0.5 if shows_sides and "program.step" not in known else 1
    rise = 0.01 * span if has_means else 0.02 * guess.gap
    priors = {
        "program.step": Prior(3 * guess.sigma, 0.5, shows_sides, most=guess.gap),
        "program.sigma": Prior(gaussian_part * guess.sigma, 0.4),
        "program.erased_sigma": Prior(guess.sigmas[0], 0.7, by_level or disturbs or has_offsets),
        "program.widening": Prior(0.02 * variance, 2, wears and not is_lent),
        "program.erased_rise": Prior(0.002 * span, 2, wears_by_level and not has_means),
        "sensing.noise": Prior(0.2 * guess.sigma, 1, wears and bool(known.get("sensing.noise"))),
        "sensing.wear": Prior(0.5, 0.7, False, most=10),
        # As the share that the top level loses; `values` converts it.
        "leakage.rate": Prior(0.004, 1.5, ages),
        "leakage.variance": Prior(0.03 * variance / span, 2, ages),
        "leakage.widening": Prior(0.03 * variance, 2, ages),
        "leakage.spread": Prior(0.15, 1, ages and has(*RATES, *SHARES), most=3),
        "leakage.charge_exponent": Prior(1.3, 0.7, ages and by_level, most=10),
        "leakage.rise": Prior(0, rise, ages and (has_means or has("best_offset")), linear=True),
        "leakage.t0": Prior(24, 2.5, len({(c.hours, c.celsius) for c in aged}) > 1, most=1e9),
        "leakage.activation_energy": Prior(0.9, 0.5, vary(aged, "celsius"), most=5),
        "leakage.rate_wear": Prior(0.5, 0.5, ages_with_wear, most=10),
        "leakage.variance_wear": Prior(0.6, 0.5, ages_with_wear, most=10),
        "leakage.wear_offset": Prior(200, 1.5, ages_with_wear),
        # As the dose of one read, relative to the charge that it must overcome.
        "read_disturb.shift": Prior((0.1 if has_means else 3e-3) / most_reads, 3, disturbs),
        "read_disturb.tail": Prior(0.2 if has_means else 0.9, 0.5, disturbs, most=5),
        "read_disturb.spread": Prior(0.3, 0.7, disturbs and has_means, most=3),
        "read_disturb.scale": Prior(span / 6, 0.8, disturbs and (by_level or vary(read, "scheme"))),
        "read_disturb.wear": Prior(1.5, 0.6, disturbs and vary(read, "pe_cycles"), most=10),
        "variation.noise": Prior(0.02, 1.5, has("wordline_spread"), most=1),
        "variation.offset": Prior(0.05 * guess.sigma, 1.5, has("best_offset_sd")),
    }
    count = len(guess.levels)
    for state, volts in enumerate(guess.levels):
        # Without measured voltages, the first programmed level and the last hold the scale.
        is_free = guess.is_measured or (by_level and count > 2 and state not in (1, count - 1))
        # Offsets give the scale, unless the user has.
        is_free |= has_offsets and not guess.is_spaced and state in (0, count - 1) and state != 1
        # The erased state's distance from the rest is the least known.
        width = 0.5 if guess.is_measured or state == 0 else 0.15
        priors[f"levels.{state}"] = Prior(volts, guess.gap * width, is_free, linear=True)
    for state in range(1, count):
        priors[f"program.sigmas.{state}"] = Prior(
            guess.sigmas[state] / guess.sigma, 0.3 if has_bins else 0.15, by_level and count > 2
        )
    kilocycles = max(condition.pe_cycles for condition in conditions) / 1000 or 1
    for state, sigma in enumerate(guess.sigmas):
        # Only histograms show enough of a state to give it tails, and a widening, of its own.
        for side in ("low", "high") if has_bins else ():
            priors[f"program.tail_{side}.{state}"] = Prior(0.25 * sigma, 1)
        if wears_by_level and has_bins:
            priors.pop("program.widening", None)
            priors[f"program.widening.{state}"] = Prior(0.1 * sigma**2 / kilocycles, 2)
        if wears_by_level and has_means:
            priors[f"program.drift.{state}"] = Prior(0, sigma / kilocycles, linear=True)
    compares = known.get("sensing.retries") or any(c.read == "fixed" for c in conditions)
    compares = compares or has("best_offset")
    for index, (low, high) in enumerate(zip(guess.levels, guess.levels[1:], strict=False)):
        meeting = (
            high - (high - low) * guess.sigmas[index + 1] / guess.sigmas[index : index + 2].sum()
        )
        meeting -= guess.best_offset or 0
        priors[f"references.{index}"] = Prior(meeting, 0.1 * guess.gap, bool(compares), True)
    return priors


class FreeParameters:
    """Turns a vector of steps, each in standard deviations of its prior, into a device's values.

    `start` holds values to begin from and to assume, and `fixed` values to keep.
    """

    def __init__(
        self,
        points: list[Point],
        guess: InitialGuess,
        start: Mapping[str, Any],
        fixed: Mapping[str, Any],
        freed: Sequence[str],
    ) -> None:
        self._guess, self._fixed = guess, dict(fixed)
        known = dict(start) | self._fixed
        priors = _priors(points, guess, known)
        has_tail = priors["read_disturb.tail"].is_borne_on and "read_disturb.tail" not in known
        if has_tail and not priors["read_disturb.spread"].is_borne_on:
            # The tail takes the place of a lognormal spread, and gives the shift another meaning.
            start = {k: v for k, v in start.items() if not k.startswith("read_disturb.")}
            known = start | self._fixed
        self._given = set(known)
        # Where read disturb shows: in the erased state's bulk, or in cells that leave that state.
        self._disturbed_charge = 0 if guess.is_measured else 0.8 * np.diff(guess.levels)[0]
        self.assumed: dict[str, Any] = {
            "levels": guess.levels.tolist(),
            "program.erased_sigma": guess.sigmas[0],
            "sensing.read": "fixed"
            if all(p.condition.read == "fixed" for p in points)
            else "tracked",
        } | {key: value for key, value in known.items() if key != "sensing.read" or key in fixed}
        for key in set(freed) - {_whole(name) for name in priors}:
            priors[key] = _prior_around(key, self.assumed)
        self.free = {
            name: self._recentred(name, prior, start)
            for name, prior in priors.items()
            if (prior.is_borne_on or _whole(name) in freed) and _whole(name) not in fixed
        }
        # Unless error rates bear on it, a state without voltages follows its neighbours.
        self._placed = () if any(p.quantity in RATES for p in points) else guess.unmeasured
        for state in self._placed:
            for key in ("levels", "program.sigmas", *_LISTS):
                self.free.pop(f"{key}.{state}", None)
        if 0 in self._placed:
            self.free.pop("program.erased_sigma", None)
        if "read_disturb.shift" in self.free:
            self.assumed.setdefault("read_disturb.scale", guess.span / 6)

    def _recentred(self, name: str, prior: Prior, start: Mapping[str, Any]) -> Prior:
        value = value_at(nested(start), parse_key(name))
        if (
            not isinstance(value, int | float)
            or not value
            or (name.startswith("levels") and self._guess.is_measured)
        ):
            return prior
        if name == "leakage.rate":
            value *= self._guess.span ** (start.get("leakage.charge_exponent", 1) - 1)
        elif name == "read_disturb.shift":
            scale = start.get("read_disturb.scale", 1.0)
            value /= scale * np.exp(min(20, self._disturbed_charge / scale))
        elif name.startswith("program.sigmas"):
            value /= start.get("program.sigma") or self._guess.sigma
        return prior._replace(centre=float(value))

    @property
    def fitted_keys(self) -> list[str]:
        return list(dict.fromkeys(map(_whole, self.free)))

    def names_of(self, key: str) -> list[str]:
        return [name for name in self.free if _whole(name) == key]

    def values(self, steps: Floats) -> dict[str, Any]:
        """Dotted keys of `channel`, with durations in hours and energies in eV."""
        found = {
            name: prior.at(step)
            for (name, prior), step in zip(self.free.items(), steps, strict=True)
        }
        values: dict[str, Any] = self.assumed | {
            name: value for name, value in found.items() if name == _whole(name)
        }
        count, nudge = len(self._guess.levels), 1e-3 * self._guess.gap
        for key, length in (("levels", count), ("references", count - 1)):
            if key in self.fitted_keys:
                listed = [found.get(f"{key}.{i}", self._guess.levels[i]) for i in range(length)]
                if key == "levels" and "program.step" in found:
                    # The overshoot widens a programmed state, and leaves its mean in place.
                    more = found["program.step"] - self.assumed.get("program.step", 0)
                    listed[1:] = [volts - more / 2 for volts in listed[1:]]
                rising = nudge * np.arange(length)
                values[key] = (np.maximum.accumulate(listed - rising) + rising).tolist()
        if "program.sigmas" in self.fitted_keys:
            common = values.get("program.sigma") or self._guess.sigma
            own = (common * found.get(f"program.sigmas.{state}", 1) for state in range(1, count))
            values["program.sigmas"] = [values["program.erased_sigma"], *own]
        elif "program.erased_sigma" not in found | self._fixed and "program.sigma" in found:
            ratio = found["program.sigma"] / self.free["program.sigma"].centre
            values["program.erased_sigma"] *= ratio
        for key in (key for key in _LISTS if key in self.fitted_keys and key not in found):
            values[key] = [found.get(f"{key}.{state}", 0.0) for state in range(count)]
        if self._placed:
            self._place_unmeasured(values)
        if "leakage.rate" in found:
            span = values["levels"][-1] - values.get("neutral", values["levels"][0])
            values["leakage.rate"] *= span ** (1 - values.get("leakage.charge_exponent", 1))
        if "neutral" not in self._given:
            values["neutral"] = values["levels"][0]
        if "read_disturb.shift" in found:
            scale = values["read_disturb.scale"]
            values["read_disturb.shift"] *= scale * np.exp(min(20, self._disturbed_charge / scale))
        if "window" not in self.assumed:
            # For other schemes: the programmed levels, and one more at the same pitch.
            levels = np.array(values["levels"])
            pitch = (levels[-1] - levels[1]) / (count - 2) if count > 2 else self._guess.span / 2
            values["window"] = [max(levels[0], levels[1] - pitch), levels[-1]]
        return values

    def _place_unmeasured(self, values: dict[str, Any]) -> None:
        """So that it adds no more errors than its neighbour: it is no wider, it has no tails, and
        at an end it lies further off than the next state does.
        """
        count = len(self._guess.levels)
        known = np.setdiff1d(range(count), self._placed)
        ends = np.array([-count, *known, 2 * count])
        for key in ("levels", "program.drift"):
            if key in self.fitted_keys:
                own = np.array(values[key])[known]
                slopes = (
                    np.diff(own)[[0, -1]] / np.diff(known)[[0, -1]] * _FURTHER * (key == "levels")
                )
                beyond = own[[0, -1]] + slopes * (ends[[0, -1]] - known[[0, -1]])
                values[key] = np.interp(range(count), ends, [beyond[0], *own, beyond[1]]).tolist()
        sigmas = values.get("program.sigmas") or [values["program.sigma"]] * count
        least = min(sigmas[state] for state in known)
        if "program.sigmas" in self.fitted_keys:
            values["program.sigmas"] = [
                least if k in self._placed else s for k, s in enumerate(sigmas)
            ]
        if 0 in self._placed and "program.erased_sigma" not in self._fixed:
            values["program.erased_sigma"] = least


def _whole(name: str) -> str:
    """The key of the list that a numbered parameter belongs to."""
    key, _, last = name.rpartition(".")
    return key if last.isdigit() else name


def _prior_around(key: str, values: Mapping[str, Any]) -> Prior:
    value = values.get(key, value_at(FlashChannel(), parse_key(key)))
    if not isinstance(value, float) or value <= 0:
        raise InputError(
            f"--free {key}: only a number can be fitted, and this one needs a first value above 0 "
            "from --start"
        )
    return Prior(value, 1)
