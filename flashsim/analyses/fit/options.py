"""What the user says of the device, beside the measurements."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from flashsim.base.errors import InputError, ParameterError, unknown
from flashsim.base.nested import parse_key, plain, value_at
from flashsim.channels import FlashChannel
from flashsim.config.describe import sections_of
from flashsim.config.presets import Preset, find_preset, nested

_SECTIONS = sections_of(FlashChannel)
_KEYS = [
    *(key for key in FlashChannel.model_fields if key not in (*_SECTIONS, "pe_cycles")),
    *(f"{name}.{key}" for name, kind in _SECTIONS.items() for key in kind.model_fields),
]
_BY_LEVEL = ("levels", "references", "program.sigmas", "program.erased_sigma")


def device_keys(given: Iterable[str], option: str) -> list[str]:
    keys = [key.strip().removeprefix("channel.") for key in given]
    for key in keys:
        if key not in _KEYS:
            raise InputError(f"{option}: {unknown('key', key, _KEYS)}")
    return keys


def _values(channel: FlashChannel, keys: Iterable[str]) -> dict[str, Any]:
    return {key: plain(value_at(channel, parse_key(key))) for key in keys}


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
    return _values(preset.channel, (key for key in keys if fits or key not in _BY_LEVEL))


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
    if channel.program.mode == "relative":
        raise InputError("--fix program.mode: only absolute programming can be fitted")
    return _values(channel, given)
