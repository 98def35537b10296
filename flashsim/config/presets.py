"""Named sets of device parameters. Each parameter says how far it can be trusted."""

import functools
from dataclasses import dataclass
from typing import Any, Literal

from flashsim.base.errors import ParameterError, unknown
from flashsim.base.nested import parse_key, with_value
from flashsim.base.parameters import Amount, Duration, Parameters, Temperature, Whole, canonical
from flashsim.channels import FlashChannel


class FittedRange(Parameters):
    """The measurements that a preset was fitted to: their schemes, and the least and the most of
    each condition.
    """

    levels: Whole
    schemes: tuple[Literal["mlc", "multipermutation"], ...]
    pe_cycles: tuple[Amount, Amount]
    retention: tuple[Duration, Duration]
    temperature: tuple[Temperature, Temperature]
    reads: tuple[Amount, Amount]


@dataclass(frozen=True)
class Preset:
    summary: str
    source: str
    by_status: dict[str, dict[str, Any]]
    """Dotted keys and their values, under `published`, `fitted` or `assumed`."""
    fitted_to: FittedRange | None = None

    @functools.cached_property
    def channel(self) -> FlashChannel:
        return FlashChannel.parse(self.settings())

    def settings(self) -> dict[str, Any]:
        data: dict[str, Any] = {}
        for values in self.by_status.values():
            for key, value in values.items():
                data = with_value(data, parse_key(key), value)
        return data


PRESETS = {
    "planar-mlc": Preset(
        "A planar multi-level cell, read with analogue precision.",
        "Published values are the model of Pan, Dong and Zhang (FAST 2011) as secondary sources "
        "report it; the paper itself was not opened. "
        "No published constants for breakdown were found.",
        {
            "published": {
                "neutral": 1.4,
                "leakage.rate": 4.21e-3,
                "leakage.variance": 4.20e-5,
                "sensing.noise": 0.01265,
                "write_disturb.coupling": 0.08,
                "write_disturb.diagonal": 0.0048,
            },
            "assumed": {
                "window": [2.0, 4.55],
                "program.step": 0.05,
                "write_disturb.compensation": 0.9,
                "read_disturb.shift": 1e-6,
                "read_disturb.spread": 0.5,
                "breakdown.rate": 1e-4,
                "breakdown.drain": "30 days",
                "breakdown.spread": 1,
            },
        },
    ),
    "mlc-20nm": Preset(
        "A 20 nm chip with four levels and eight read-retry settings, for `mlc` and "
        "`multipermutation`.",
        "Fitted to the error rates in Li, Ma, En Gad, Kim, Jiang and Bruck, 'Implementing Rank "
        "Modulation' (NVMW 2015). They give no voltages, so the voltage scale is assumed.",
        {
            "published": {"sensing.retries": 8},
            "fitted": {
                "references": [2.466, 2.999, 3.645],
                "program.erased_sigma": 0.2441,
                "program.sigma": 0.06458,
                "sensing.noise": 0.01339,
                "leakage.rate": 1.748e-3,
                "leakage.rate_wear": 0.396,
                "leakage.variance": 2.841e-4,
                "leakage.variance_wear": 0.5923,
                "leakage.spread": 0.7231,
                "leakage.t0": "331.5 h",
                "read_disturb.shift": 5.028e-7,
                "read_disturb.wear": 1.032,
                "read_disturb.spread": 1.446,
            },
            "assumed": {
                "neutral": 1.4,
                "levels": [1.4, 2.6, 3.2, 3.93],
                "program.step": 0.2,
                "sensing.retry_step": 0.018,
                "sensing.read": "best",
            },
        },
        FittedRange.parse(
            {
                "levels": 4,
                "schemes": ["mlc", "multipermutation"],
                "pe_cycles": [5, 5000],
                "retention": [0, "48 months"],
                "temperature": ["30 C", "30 C"],
                "reads": [0, 20_000],
            }
        ),
    ),
}


def find_preset(given: object) -> Preset | None:
    name = canonical(given)
    if name is not None and (not isinstance(name, str) or name not in PRESETS):
        raise ParameterError(("preset",), unknown("preset", name, PRESETS))
    return PRESETS[name] if name else None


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
