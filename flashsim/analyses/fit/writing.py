"""A fit as a preset's file."""

import json
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from flashsim.analyses.fit.outcome import Fit
from flashsim.analyses.fit.points import Point
from flashsim.base.errors import InputError
from flashsim.base.nested import parse_key, value_at
from flashsim.base.version import __version__
from flashsim.channels import FlashChannel

HEADER = "# Written by flashsim fit"
_LARGEST_RATIO = 1e6  # A model without errors misses infinitely, which no file may say.


def beside(out: Path, suffix: str) -> Path:
    return out.with_name(f"{out.stem}-fit{suffix}")


def check_writable(out: Path, data: Sequence[Path]) -> None:
    """Before the fit, which takes minutes. Only an earlier fit's files are ever replaced."""
    if out.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{out}: a preset's name must end in .yaml")
    try:
        is_earlier_fit = out.is_file() and out.read_bytes().startswith(HEADER.encode())
        for path in (out, beside(out, ".csv"), beside(out, ".png")):
            if path.exists() and (not is_earlier_fit or any(map(path.samefile, data))):
                raise InputError(f"{path}: would be overwritten; move it, or choose another --out")
        out.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}") from None


def rounded(value: Any) -> Any:
    """To five digits, so that what is judged is exactly what is written."""
    if isinstance(value, list | tuple):
        return [rounded(item) for item in value]
    return float(f"{value:.5g}") if isinstance(value, float | np.floating) else value


def _line(key: str, value: Any, is_unfixed: bool) -> str:
    section, _, name = key.rpartition(".")
    owner = value_at(FlashChannel(), parse_key(section) if section else ())
    meaning = type(owner).model_fields[name].description
    text = value if isinstance(value, str) else json.dumps(value)
    comment = textwrap.wrap(f"{meaning}{'; not fixed by the data' * is_unfixed}", 96)
    return "".join(f"  # {line}\n" for line in comment) + f"  {key}: {text}\n"


def _quoted(text: str) -> str:
    lines = textwrap.wrap(json.dumps(text), 90, break_long_words=False, break_on_hyphens=False)
    return "\n  ".join(lines)


def scale_note(is_own: bool, step: float | None) -> str:
    """`is_own` if the measurements or the user gave the scale, and `step` is `--unit`, in volts."""
    if not is_own:
        return "Error rates fix only ratios of voltages, so the voltage scale is assumed."
    if step:
        return f"One of the measurements' steps is taken as {1000 * step:g} mV."
    return "Voltages are in the measurements' own units."


def course_note(values: Mapping[str, Any], lender: str) -> str:
    """For measurements of one age. `lender` is the preset that gave the course in time, if any."""
    if not any(key.startswith("leakage.") for key in values):
        return (
            "Only one age was measured, so the preset has no leakage, and never ages. To fit "
            "leakage with another chip's course in time, add --start tlc-3d."
        )
    origin = f", from {lender}" * bool(lender)
    return f"Only one age was measured, so the course in time is assumed{origin}."


def preset_text(
    fit: Fit,
    points: list[Point],
    data: Sequence[Path],
    credit: str,
    scale: str,
    unit: str = "",
    caveat: str = "",
) -> str:
    """`scale` is a sentence on the voltages, and `unit` is theirs, as `Preset` names it; empty if
    none is known. A `caveat` joins the summary, which `flashsim list` shows.
    """
    conditions = [point.condition for point in points if point.quantity != "wordline_spread"]
    levels = len(fit.values["levels"])

    def span(name: str, unit: str = "") -> str:
        found = [getattr(condition, name) for condition in conditions]
        return f"[{min(found):.12g}{unit}, {max(found):.12g}{unit}]"

    others = "Other schemes would use `window` and `program.sigma`, which were not measured."
    notes = textwrap.wrap(f"Use it as `channel.preset`. {scale} {others}", 98)
    notes += ["", *(line for text in fit.trust() for line in textwrap.wrap(text, 98))]
    source = credit or f"Fitted to {', '.join(path.name for path in data)}."
    text = f"{HEADER} {__version__}.\n" + "".join(f"# {note}".strip() + "\n" for note in notes)
    summary = f"A chip with {levels} levels, fitted to its measurements. {caveat}".strip()
    text += f"summary: {_quoted(summary)}\nsource: {_quoted(source)}\n"
    if unit:
        text += f"unit: {unit}  # Of its voltages, and of a retry table that is used with it.\n"
    for status, is_fitted in (("fitted", True), ("assumed", False)):
        keys = sorted(key for key in fit.values if (key in fit.fitted) == is_fitted)
        text += f"{status}:\n" + "".join(_line(k, fit.values[k], k in fit.unfixed) for k in keys)
    return text + (
        "  # All others are assumed too, at their defaults.\n"
        "fitted_to:  # A run far outside this gets a warning.\n"
        f"  levels: {levels}\n"
        f"  schemes: [{', '.join(sorted({condition.scheme for condition in conditions}))}]\n"
        f"  pe_cycles: {span('pe_cycles')}\n"
        f"  retention: {span('hours', ' h')}\n"
        f"  temperature: {span('celsius', ' C')}\n"
        f"  reads: {span('reads')}\n"
        f"  worst_ratio: {min(fit.worst_ratio or 1, _LARGEST_RATIO):.3g}\n"
        f"  converged: {json.dumps(fit.converged)}\n"
        f"  unmeasured_states: {list(fit.unmeasured_states)}\n"
        f"  tails_measured_to: {fit.tails_measured_to:.2g}  # Beyond it they are assumed.\n"
    )
