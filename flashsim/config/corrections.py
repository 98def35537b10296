"""Which rows release 0.2.0 and earlier may have got wrong.

Such a row is stored under a new hash, so a run computes it anew; and where an old store holds one,
it is shown with a warning. Both follow from this one list.
"""

import contextlib
import math
from collections.abc import Callable
from typing import NamedTuple

from flashsim.base import units

UNKNOWN = object()
"""Stands for a setting that an old results folder does not record. It could be anything."""

_HARMLESS_NOISE_SPREAD = 0.1  # Up to this, a noise factor moves the best references in a line.


Setting = Callable[[str], object]
"""From a dotted key to its value, as checked or as a config.yaml writes it."""


def hours(value: object) -> float:
    """Text that is no duration, such as a swept `none`, stands for no time."""
    with contextlib.suppress(ValueError):
        return value if isinstance(value, int | float) else units.hours(value or 0)
    return 0.0


class RowFacts(NamedTuple):
    """What decides whether a row was affected."""

    method: str  # That of the row's counts.
    reads: int
    uses_references: bool
    soft_reading: str | None  # What a `soft` decoder sees, if the row has one.
    setting: Setting

    def size(self, key: str) -> float:
        value = self.setting(key)
        return math.inf if value is UNKNOWN else hours(value)  # Only durations are written as text.

    def has(self, *keys: str) -> bool:
        return any(self.size(f"channel.{key}") for key in keys)

    def may_be(self, key: str, name: str) -> bool:
        return self.setting(f"channel.{key}") in (name, UNKNOWN)


def correction(row: RowFacts) -> str | None:
    """What was wrong, or None if the row's counts stand."""
    if row.method == "sectors":
        return "the grids of a sector's estimate were not checked for convergence"
    is_biased = row.method == "importance"
    if row.uses_references and row.may_be("sensing.read", "best"):
        varies = any(
            0 < row.size(f"channel.variation.{key}") < math.inf
            for key in ("offset", "leakage", "noise")
        )
        if is_biased or (row.reads > 1 and not varies):
            return "the best references were learnt from too few cells"
    if row.uses_references and row.may_be("sensing.read", "tracked"):
        is_noisy = row.size("channel.variation.noise") > _HARMLESS_NOISE_SPREAD
        if is_biased or is_noisy or row.has("variation.leakage"):
            return "tracked references came from too coarse a grid"
    if row.soft_reading:
        is_shifted = row.has("variation.offset", "variation.leakage")
        hides_shift = is_shifted and row.has("sensing.retries", "sensing.resolution")
        if row.soft_reading == "order" or hides_shift or row.may_be("program.mode", "relative"):
            return "`soft` took cells that depend on each other one by one"
    drains_slowly = row.size("channel.breakdown.drain") >= row.size("workload.retention")
    has_noisy_drain = row.has("breakdown.rate") and row.has("leakage.variance", "leakage.widening")
    if is_biased and (row.has("radiation.rate") or (drains_slowly and has_noisy_drain)):
        return "importance sampling could miss faults that do harm only with noise or each other"
    return None
