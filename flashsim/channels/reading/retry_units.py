"""Whether a retry table and a chip count their voltages alike.

A table's offsets follow from the table and its `unit` alone. The chip only decides whether they are
accepted, so a preset's unit need not be part of any hash.
"""

from typing import Literal

import numpy as np

from flashsim.base.arrays import Floats
from flashsim.base.cautions import warn
from flashsim.base.errors import ParameterError
from flashsim.formats.retry_tables.amounts import (
    MILLIVOLTS,
    STEPS,
    UNCLEAR,
    UNNAMED,
    VOLTS,
    Amount,
    TableUnit,
)
from flashsim.formats.retry_tables.reader import RetryTable

VoltageUnit = Literal["V", "mV", "steps"]

_UNITS = {"V": VOLTS, "mV": MILLIVOLTS, "steps": STEPS}
# Bounds on a table's largest offset, in distances between levels. A real one is 0.05 to 0.5, and a
# wrong unit is off by 100 times or more. The bounds leave room for 10 mV at two levels in the usual
# window, and for 16 levels that have leaked past each other.
_SMALLEST, _LARGEST = 1 / 300, 2
_FEWEST_STEPS = 10  # Between two levels. With fewer, whole numbers are hardly the chip's own unit.


def offset_of(written: Amount, step: Amount | None) -> float:
    """An entry of a table, in the unit of the channel's voltages."""
    return float(written.number * step.value if step else written.value) + 0.0


def check_table(
    table: RetryTable, step: Amount | None, level_volts: Floats, chip: VoltageUnit
) -> None:
    """Refuse a table that is not in the chip's unit, and warn of what its reading assumed."""
    moves = [(row.place, each) for row in table.rows for each in row.amounts if each.number]
    if step and step.unit.kind not in ("unnamed", {"V": "volts", "steps": "steps"}.get(chip)):
        raise ParameterError(
            ("unit",),
            f"is in {step.unit}, and the chip's voltages are in {chip}; give it in {chip}"
            + ", as a plain number" * (chip != "V"),
        )
    for unit, place in {each.unit: place for place, each in reversed(moves)}.items():
        if cause := _mismatch(unit, step, chip):
            raise ParameterError(("table",), f"{place}: {cause}")
    if moves and (cause := _absurdity(table, step, moves, level_volts, chip)):
        if table.source:
            raise ParameterError(("table",), cause)
        warn(cause, ("table",))
    for doubt in table.doubts:
        warn(doubt, ("table",))
    is_counted = any(each.unit in (STEPS, UNCLEAR) for _, each in moves)
    sizes = [each.size for each in table.quoted]
    if step and is_counted and chip == "V" and sizes and step.value not in sizes:
        warn(f"is applied as given, though {table.source} speaks of {table.quoted[0]}", ("unit",))


def _mismatch(unit: TableUnit, step: Amount | None, chip: VoltageUnit) -> str | None:
    if unit.kind != "volts":
        if step or unit in (UNNAMED, _UNITS[chip]):
            return None
        example = "10 mV" if chip == "V" else "1"
        return (
            f"its offsets are in {unit}, and the chip's voltages are in {chip}; give the size of "
            f"one step as `unit`, as in `unit: {example}`"
        )
    if chip == "steps":
        return (
            f"its offsets are in {unit}, and the preset's voltages are in the chip's steps, of "
            "unknown size; write the offsets in steps"
        )
    size = unit.size / _UNITS[chip].size
    if (step.value if step else unit.size) == size:
        return None
    if chip == "V":
        return f"its offsets are in {unit}, which `unit` contradicts; leave `unit` out"
    return (
        f"its offsets are in {unit}, and the preset's voltages are plain numbers of mV; "
        f"set `unit: {float(size):.12g}`"
    )


def _absurdity(
    table: RetryTable,
    step: Amount | None,
    moves: list[tuple[str, Amount]],
    level_volts: Floats,
    chip: VoltageUnit,
) -> str | None:
    place, furthest = max(moves, key=lambda move: abs(offset_of(move[1], step)))
    size, spacing = abs(offset_of(furthest, step)), float(np.median(np.diff(level_volts)))
    numbers = [each.number for _, each in moves]
    are_counts = all(e.unit.kind != "volts" and e.number == int(e.number) for _, e in moves)
    is_too_large = size > min(_LARGEST * spacing, np.ptp(level_volts))
    between = f"levels that are {spacing:.3g} {chip} apart"
    may_be_bytes = are_counts and min(numbers) > 0 and 128 <= max(numbers) <= 255
    is_in_steps = chip == "steps" or (step and step.value > MILLIVOLTS.size)
    if may_be_bytes and is_in_steps and not table.has_plus_signs:
        top = int(max(numbers))
        return (
            f"{place}: {top} steps, beside {between}, may be an unsigned byte that stands for "
            f"{top - 256}; write {top - 256}, 0x{top:02X} or +{top}"
        )
    advice = "name the unit, as in '-20 mV', or give the size of one step as `unit`"
    if step or furthest.unit != UNNAMED or chip != "V":
        advice = "check the table's unit, and `unit`"
    if is_too_large or size < _SMALLEST * spacing:
        verdict = "large" if is_too_large else "small"
        return (
            f"{place}: the largest offset, {size:g} {chip}, is absurdly {verdict} for {between}; "
            f"{advice}"
        )
    is_bare = not step and all(each.unit == UNNAMED for _, each in moves)
    if table.source and is_bare and are_counts and spacing < _FEWEST_STEPS:
        return f"{place}: whole numbers without a unit may be steps or {chip}; {advice}"
    return None
