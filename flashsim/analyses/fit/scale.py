"""What the user says of the tables' voltages: the distance between levels, and a step's size."""

import math
from collections.abc import Sequence

from flashsim.base.errors import InputError, brief
from flashsim.formats.measurements import BestOffset, Measurements
from flashsim.formats.retry_tables.amounts import amount

# Bounds on the largest best offset, in distances between levels. A real one is 0.02 to 0.5.
_SMALLEST, _LARGEST = 1 / 1000, 2


def step_volts(unit: str | None, data: Measurements) -> float | None:
    """The size of one of the tables' steps, if the preset is to be in volts."""
    if unit is None:
        return None
    try:
        step = amount(unit)
    except ValueError:
        step = None
    if not step or step.unit.kind != "volts" or not 1e-6 <= float(step.value) <= 1:
        raise InputError(
            f"--unit: expected a voltage from 0.001 mV to 1 V, such as '1.5 mV'; got {brief(unit)}"
        )
    if data.voltage_unit not in ("", "steps"):
        raise InputError(
            f"--unit: is the size of a step, and the tables' voltages are in {data.voltage_unit}; "
            "leave it out"
        )
    return float(step.value)


def in_volts(data: Measurements, step: float) -> Measurements:
    def times(voltage: float | None) -> float | None:
        return None if voltage is None else voltage * step

    return data._replace(
        error_rates=[rate._replace(offset=times(rate.offset)) for rate in data.error_rates],
        moments=[m._replace(mean=times(m.mean), sd=times(m.sd)) for m in data.moments],
        histograms=[
            h._replace(
                voltages=h.voltages * step, edges=None if h.edges is None else h.edges * step
            )
            for h in data.histograms
        ],
        best_offsets=tuple(each._replace(value=each.value * step) for each in data.best_offsets),
        voltage_unit="V",
    )


def checked_spacing(spacing: float | None, data: Measurements, has_levels: bool) -> float | None:
    """In the tables' unit. `has_levels` if the user holds them, which gives the scale too."""
    has_scale = has_levels or data.moments or data.histograms
    if spacing is None:
        if data.best_offsets and not has_scale and all(r.offset is None for r in data.error_rates):
            raise InputError(
                f"{data.best_offsets[0].place}: best offsets need a scale; give the mean distance "
                "between the programmed levels, in the table's unit, as in --spacing 128"
            )
        return None
    if not (math.isfinite(spacing) and 1e-3 <= spacing <= 1e4):
        raise InputError(f"--spacing must be from 0.001 to 10,000, got {spacing:g}")
    if has_scale:
        giver = "--fix levels gives" if has_levels else "the measured voltages give"
        raise InputError(f"--spacing: {giver} the distance between levels already; leave it out")
    return float(spacing)


def check_best_offsets(offsets: Sequence[BestOffset], gap: float) -> None:
    """A wrong unit shows in their size, beside the `gap` between levels."""
    largest = max(offsets, key=lambda each: abs(each.value), default=None)
    if (
        largest
        and largest.value
        and not _SMALLEST <= (share := abs(largest.value) / gap) <= _LARGEST
    ):
        raise InputError(
            f"{largest.place}: the largest {largest.kind} is {share:.2g} times the distance "
            "between levels, which is absurd; give both in one unit"
        )
