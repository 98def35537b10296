"""Which rows an earlier release may have got wrong.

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
_SPARE_BITS = 20  # With so many, the levels of codewords move a rate by under 0.2%.
_AMPLE_BITS = 1000  # No one word of so many can matter to a rate that is within range.
_SHORT_WORD = 512  # In cells. In a longer one, its levels move a rate over scrubs by under 1%.


Setting = Callable[[str], object]
"""From a dotted key to its value, as checked or as a config.yaml writes it."""


def hours(value: object) -> float:
    """Text that is no duration, such as a swept `none`, stands for no time."""
    with contextlib.suppress(ValueError):
        return value if isinstance(value, int | float) else units.hours(value or 0)
    return 0.0


def has_few_words(bits: float, t: int, label_bits: int) -> bool:
    """Whether codewords with unusual levels could cause a noticeable share of the failures."""
    is_few = bits < (t + 1) * label_bits + _SPARE_BITS if label_bits else True
    return t > 0 and is_few and bits < _AMPLE_BITS


class CodeFacts(NamedTuple):
    """What `RowFacts` needs of the code."""

    n: int
    bits: float
    t: int
    label_bits: int
    has_parity: bool  # Under `rewrites`: whether some words of its modulation are no codewords.


class RowFacts(NamedTuple):
    """What decides whether a row was affected."""

    method: str  # That of the row's counts.
    reads: int
    uses_references: bool
    soft_reading: str | None  # What a `soft` decoder sees, if the row has one.
    setting: Setting
    code: CodeFacts
    has_plugins: bool  # Among the mechanisms.
    may_misread_table: bool  # A retry table's file, in a form that was once read otherwise.

    def size(self, key: str) -> float:
        value = self.setting(key)
        return math.inf if value is UNKNOWN else hours(value)  # Only durations are written as text.

    def has(self, *keys: str) -> bool:
        return any(self.size(f"channel.{key}") for key in keys)

    def may_be(self, key: str, name: str) -> bool:
        return self.setting(f"channel.{key}") in (name, UNKNOWN)


def _up_to_version_2(row: RowFacts) -> str | None:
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


def _ends_at_the_top(row: RowFacts) -> bool:
    """Whether noiseless pushes can land exactly there. Only known settings count."""
    margin, window = row.setting("channel.program.margin"), row.setting("channel.window")
    if row.uses_references or row.has("program.step", "program.sigma"):
        return False
    if not (isinstance(margin, int | float) and margin and isinstance(window, list | tuple)):
        return False
    return abs(math.remainder((window[1] - window[0]) / margin, 1)) < 1e-9


def _has_noiseless_level(row: RowFacts) -> bool:
    """Beside noisy ones, and seen by a decoder that may use the law. Only known settings count."""
    sigmas, erased = (row.setting(f"channel.program.{key}") for key in ("sigmas", "erased_sigma"))
    is_still = erased == 0 or (isinstance(sigmas, list | tuple) and 0 in sigmas)
    is_soft = row.soft_reading or (row.uses_references and not row.code.t)
    return bool(is_still and is_soft) and not row.has("sensing.noise", "sensing.sigma")


def _up_to_version_3(row: RowFacts) -> str | None:
    code = row.code
    if row.may_misread_table:
        return "the units or the columns of a retry table's file were guessed"
    if code.has_parity and 0 < row.size("workload.rewrites") < math.inf:
        return "the words that were written first were no codewords"
    if row.size("workload.rewrites") and _ends_at_the_top(row):
        return "rounding decided whether a cell at the very top of the window fits"
    if _has_noiseless_level(row):
        return "rounding could hide a level without noise from the decoder"
    is_sector = row.method == "sectors"
    is_rare_on_levels = is_sector or (row.method == "importance" and row.uses_references)
    if is_rare_on_levels and has_few_words(code.bits, code.t, code.label_bits):
        return "the cells of a code with few data bits were taken as random"
    if is_sector and row.reads > 1 and code.n < _SHORT_WORD:
        return "a short word was taken to have new levels at each scrub"
    if is_sector and row.has("program.step"):
        return "the cell law's sample could be too small for a uniform overshoot"
    if row.method == "importance" and (row.has("radiation.rate") or row.has_plugins):
        return "importance sampling could stop too low where mild faults are common"
    return None


def corrections(row: RowFacts) -> dict[int, str]:
    """What was wrong, under the last version of the store that can hold it. Empty if nothing."""
    found = {2: _up_to_version_2(row), 3: _up_to_version_3(row)}
    return {version: cause for version, cause in found.items() if cause}
