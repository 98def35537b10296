"""Checks on how far a row is from what its preset was fitted to."""

from collections.abc import Iterator

from flashsim.advice.check import SOME_ROWS, Finding, check, last_period
from flashsim.base.errors import Key
from flashsim.base.nested import value_at
from flashsim.base.units import readable_duration
from flashsim.channels import FlashChannel, Workload
from flashsim.config.points import PlannedRow
from flashsim.config.presets import POOR_RATIO, FittedRange

_FAR_BEYOND = {"pe_cycles": 2, "reads": 2, "retention": 5}
_FAR_DEGREES = 15
_BEYOND_TAILS = 10
_OTHER_AGE = 2  # Times the only one that was measured. In logarithmic time that is a small step.


@check()
def beyond_the_fit(row: PlannedRow, channel: FlashChannel, load: Workload) -> Iterator[Finding]:
    fit, modulation = row.preset and row.preset.fitted_to, row.code.modulation
    if not fit:
        return
    if fit.worst_ratio > POOR_RATIO:
        cause = f"misses one of its own measurements by {fit.worst_ratio:g} times or more"
        yield Finding(("channel", "preset"), cause, fit.worst_ratio)
    if not fit.converged:
        yield Finding(("channel", "preset", "converged"), "comes from a fit that did not converge")
    if fit.unmeasured_states and modulation.levels == fit.levels:
        yield Finding(
            ("channel", "preset", "states"),
            f"was fitted to no voltages of state {' or '.join(map(str, fit.unmeasured_states))}. "
            "Its place and width are assumed, and a real chip may have far more errors there",
        )
    if modulation.scheme not in fit.schemes or modulation.levels != fit.levels:
        yield Finding(
            ("channel", "preset"),
            f"was fitted to {' and '.join(fit.schemes)} with {fit.levels} levels. The fit does not "
            f"cover {row.label}, which is {modulation.scheme} with {modulation.levels}",
        )
    exposure = channel.exposure(load)
    used = {
        ("channel", "pe_cycles"): exposure.peak_pe_cycles,
        ("workload", "retention"): load.retention / load.periods,
        ("workload", "reads"): load.reads / load.periods,
    }
    if other_age := _only_one_age(fit, used["workload", "retention"]):
        del used["workload", "retention"]
        yield other_age
    for key, value in used.items():
        least, most = getattr(fit, key[1])
        # Less time or fewer reads only take a mechanism towards 0; wear has no such anchor.
        too_new = key[1] == "pe_cycles" and least > 100 and value < least / _FAR_BEYOND[key[1]]
        if too_new or value > most * _FAR_BEYOND[key[1]]:
            show = readable_duration if key[1] == "retention" else "{:,.0f}".format
            yield _outside(key, value, *map(show, (value, least, most)))
    least, most = fit.temperature
    for _, celsius in exposure.temperatures:
        if (beyond := max(least - celsius, celsius - most)) > _FAR_DEGREES:
            shown = (f"{degrees:g} C" for degrees in (celsius, least, most))
            yield _outside(("workload", "temperature"), beyond, *shown)


def _only_one_age(fit: FittedRange, hours: float) -> Finding | None:
    least, most = fit.retention
    if not 0 < least == most or most / _OTHER_AGE <= hours <= most * _OTHER_AGE:
        return None
    cause = (
        f"the preset was fitted only at {readable_duration(most)}, so its course in time is "
        f"assumed, and no measurement supports it at {readable_duration(hours)}"
    )
    return Finding(("workload", "retention"), cause, abs(hours - most))


def _outside(key: Key, size: float, value: str, least: str, most: str) -> Finding:
    span = f"only {most}" if least == most else f"{least} to {most}"
    return Finding(
        key, f"{value} is far outside the range that the preset was fitted to: {span}", size
    )


@check(lambda row, _: value_at(row.preset, ("fitted_to", "tails_measured_to")), SOME_ROWS // 4)
def assumed_tails(row: PlannedRow, channel: FlashChannel, load: Workload) -> Iterator[Finding]:
    assert row.preset and row.preset.fitted_to
    _, law = last_period(row, channel, load)
    rate, seen = law.crossings(law.best_voltages()).mean(), row.preset.fitted_to.tails_measured_to
    if rate < seen / _BEYOND_TAILS:
        shown = "no tail was measured" if seen == 1 else f"they were measured down to {seen:.2g}"
        yield Finding(
            ("channel", "preset", "tails"),
            f"has assumed tails here: {shown}, and {row.label} has about {rate:.1g} of a level's "
            "cells beyond a boundary",
            -rate,
        )
