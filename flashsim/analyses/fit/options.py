"""What the user says of the device, beside the measurements."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from flashsim.base.errors import InputError, ParameterError, unknown
from flashsim.base.nested import parse_key, plain, value_at
from flashsim.channels import FlashChannel
from flashsim.channels.writing.writers import writer_for
from flashsim.config.describe import sections_of
from flashsim.config.presets import Preset, find_preset, nested
from flashsim.formats.measurements import Measurements
from flashsim.modulation.labels import Gray, gray_labels

_SECTIONS = sections_of(FlashChannel)
_KEYS = [
    *(key for key in FlashChannel.model_fields if key not in (*_SECTIONS, "pe_cycles")),
    *(f"{name}.{key}" for name, kind in _SECTIONS.items() for key in kind.model_fields),
]
_KEYS.remove("program.pulses")  # A fitted `sigma` holds their spread.
_BY_LEVEL = ("levels", "references", "program.sigmas", "program.erased_sigma")


def device_keys(given: Iterable[str], option: str) -> list[str]:
    keys = [key.strip().removeprefix("channel.") for key in given]
    for key in keys:
        if key not in _KEYS:
            raise InputError(f"{option}: {unknown('key', key, _KEYS)}")
    return keys


def _values(channel: FlashChannel, keys: Iterable[str]) -> dict[str, Any]:
    return {key: plain(value_at(channel, parse_key(key))) for key in keys}


def labels(gray: Gray, levels: int, data: Measurements) -> tuple[int, ...]:
    """The levels' labels, or none for the reflected code."""
    paged = next((rate for rate in data.error_rates if rate.page is not None), None)
    if gray is None and not (paged and levels > 4):
        return ()
    if gray is None and paged:
        names = "2-3-2 or 1-2-4" if levels == 8 else "1-2-4-8"
        raise InputError(
            f"{paged.place}: a page's rate depends on the chip's Gray code; give it with --gray, "
            f"as {names}, or as each page's boundaries"
        )
    try:
        if levels & (levels - 1):
            raise InputError("needs 2, 4, 8 or 16 levels")
        return tuple(gray_labels(levels, gray).tolist())
    except (InputError, TypeError) as error:
        cause = error if isinstance(error, InputError) else "expected a name, or lists of numbers"
        raise InputError(f"--gray: {cause}") from None


def start_preset(start: str | Path | None) -> Preset | None:
    try:
        return find_preset(start and str(start), Path.cwd())
    except ParameterError as error:
        raise InputError(f"--start: {error.cause}") from None


def start_values(preset: Preset | None, levels: int) -> dict[str, Any]:
    """Without those that belong to another number of levels."""
    if preset is None:
        return {}
    keys = [key for key in _KEYS if value_at(preset.settings(), parse_key(key)) is not None]
    fits = len(preset.channel.levels) == levels
    program = preset.channel.program if fits else preset.channel.program.for_scheme(levels, False)
    channel = preset.channel.model_copy(update={"program": program})
    # The width of a chip's states goes with their number too.
    own = (*_BY_LEVEL, "program.sigma") if preset.channel.levels else _BY_LEVEL
    return _values(channel, (key for key in keys if fits or key not in own))


def fixed_values(fix: Mapping[str, Any], start: Mapping[str, Any], levels: int) -> dict[str, Any]:
    """As numbers, checked as an experiment's would be."""
    given = dict(zip(device_keys(fix, "--fix"), map(plain, fix.values()), strict=True))
    others = {key: start[key] for key in ("sensing.retries", "sensing.retry_step") if key in start}
    try:
        channel = FlashChannel.parse(nested({"levels": list(range(levels))} | others | given))
    except ParameterError as error:
        raise InputError(f"--fix {error}") from None
    for key, count in (("levels", levels), ("references", levels - 1)):
        if key in given and len(getattr(channel, key)) != count:
            raise InputError(f"--fix {key}: needs {count} voltages, for {levels} levels")
    if not writer_for(channel.program).leaves_cells_independent:
        raise InputError("--fix program.mode: only absolute programming can be fitted")
    return _values(channel, given)
