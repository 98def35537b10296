"""Named sets of device parameters. Each parameter says how far it can be trusted."""

import functools
import itertools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from flashsim.base.errors import InputError, ParameterError, dotted, unknown
from flashsim.base.nested import parse_key, with_value
from flashsim.base.parameters import Amount, Duration, Parameters, Temperature, Whole, canonical
from flashsim.base.text import read_bytes
from flashsim.channels import FlashChannel
from flashsim.channels.reading.retry_units import VoltageUnit
from flashsim.config.document import Document
from flashsim.config.schema import Section
from flashsim.config.yaml_reader import MAX_FILE_BYTES

STATUSES = ("published", "fitted", "assumed")
POOR_RATIO = 2.0  # A fit that misses a measurement by more is warned of.


class FittedRange(Parameters):
    """The measurements that a preset was fitted to: their schemes, the least and the most of
    each condition, and how far the fit misses them.
    """

    levels: Whole
    schemes: tuple[Literal["mlc", "multipermutation"], ...]
    pe_cycles: tuple[Amount, Amount]
    retention: tuple[Duration, Duration]
    temperature: tuple[Temperature, Temperature]
    reads: tuple[Amount, Amount]
    worst_ratio: Amount = 1.0
    converged: bool = True
    unmeasured_states: tuple[Whole, ...] = ()
    tails_measured_to: Amount = 0.0  # The least share of a state that was seen; 0 if not recorded.


class Preset(Parameters):
    """A preset's file. Its values are dotted keys of `channel`, each under its status."""

    name: str = ""  # What an experiment calls it: a built-in name, or a file's full path.
    summary: str = ""
    source: str = ""
    unit: VoltageUnit = "V"  # Of its voltages. A fit keeps that of the measurements.
    published: Section = Field({})
    fitted: Section = Field({})
    assumed: Section = Field({})
    fitted_to: FittedRange | None = None

    @property
    def by_status(self) -> dict[str, dict[str, Any]]:
        return {status: values for status in STATUSES if (values := getattr(self, status))}

    @functools.cached_property
    def channel(self) -> FlashChannel:
        return FlashChannel.parse(self.settings())

    def settings(self) -> dict[str, Any]:
        return nested(
            {key: value for values in self.by_status.values() for key, value in values.items()}
        )


def nested(values: Mapping[str, Any]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in values.items():
        data = with_value(data, parse_key(key), value)
    return data


def read_preset(path: Path, name: str) -> Preset:
    document = Document(path)
    with document.locating():
        preset = Preset.parse(document.data | {"name": name})
        places = {
            (status, key): parse_key(key)
            for status, values in preset.by_status.items()
            for key in values
        }
        for (first, a), (second, b) in itertools.combinations(places.items(), 2):
            if a[: len(b)] == b[: len(a)]:
                raise ParameterError(second, f"is also given as {dotted(first)}")
        try:
            preset.channel  # noqa: B018  # Checks the values.
        except ParameterError as error:
            at = (p for p, key in places.items() if key[: len(error.key)] == error.key[: len(key)])
            raise document.refusal(error, next(at, ())) from None
    return preset


PRESETS = {
    path.stem: read_preset(path, path.stem) for path in sorted(Path(__file__).parent.glob("*.yaml"))
}


@functools.lru_cache(maxsize=16)
def _from_file(path: Path, content: bytes) -> Preset:
    """A sweep asks at every point. `content` is only the key."""
    return read_preset(path, str(path))


def find_preset(given: object, folder: Path) -> Preset | None:
    """A built-in preset by its name, or a file's, relative to `folder`."""
    if given is None:
        return None
    if isinstance(name := canonical(given), str) and name in PRESETS:
        return PRESETS[name]
    if not isinstance(given, str) or not re.search(r"\.ya?ml$|[/\\]", given, re.IGNORECASE):
        raise ParameterError(("preset",), unknown("preset", name, PRESETS))
    try:
        return _from_file(folder / given, read_bytes(folder / given, MAX_FILE_BYTES))
    except InputError as error:
        raise ParameterError(("preset",), str(error)) from None


def with_preset(given: dict[str, Any], preset: Preset | None) -> dict[str, Any]:
    """A channel's keys over those of its preset, one by one. `leakage: off` drops a mechanism."""
    merged = preset.settings() if preset else {}
    for key, value in given.items():
        if value is False or canonical(value) == "off":
            merged[key] = {}
        elif isinstance(value, dict) and isinstance(merged.get(key), dict):
            merged[key] = merged[key] | value
        else:
            merged[key] = value
    return merged
