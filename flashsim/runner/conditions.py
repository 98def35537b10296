"""A row's conditions in words, for a figure, a table or a report to state."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from flashsim.base.errors import Key, dotted
from flashsim.base.units import hours, readable_duration
from flashsim.channels import CHANNELS, FlashChannel
from flashsim.config.keys import overlap
from flashsim.config.points import PlannedRow
from flashsim.config.sweeps import unit_of
from flashsim.device.sensing import Sensing
from flashsim.figures.series import shown

_STRESSES = (
    ("channel", "pe_cycles"),
    *(("workload", name) for name in ("retention", "temperature", "reads", "writes")),
)


def idle_keys(rows: Sequence[PlannedRow]) -> list[Key]:
    """The stresses that no row feels. To state one would claim that the words had withstood it."""
    return [key for key in _STRESSES if not any(_feels(row, key[1]) for row in rows)]


def _feels(row: PlannedRow, name: str) -> bool:
    """Whether another value would change what the outcome depends on."""
    shared, modulation = row.setup.conditions, row.code.modulation
    channel, load = shared.flash, shared.workload
    if shared.mechanisms or not channel:
        return True  # A plug-in may depend on anything, and other channels state none of them.
    year = hours("1 year")
    if name == "temperature":  # It counts if it would, given time.
        load = load.model_copy(update={"retention": load.retention or year})
    before = channel.influence(modulation, load, row.reader)
    if name == "pe_cycles":
        channel = channel.model_copy(update={name: channel.pe_cycles + 1000})
    elif name == "temperature":
        warmer = tuple(step.model_copy(update={"at": step.at + 10}) for step in load.temperature)
        load = load.model_copy(update={name: warmer})
    else:
        some = year if name == "retention" else 1
        load = load.model_copy(update={name: 0 if getattr(load, name) else some})
    return channel.influence(modulation, load, row.reader) != before


def conditions_of(row: PlannedRow, unstated: Sequence[Key] | None = None) -> list[str]:
    """The wear and the workload, then whatever differs from the preset. The `unstated` keys are
    left out; by default, the stresses that this row does not feel.
    """
    unstated = idle_keys([row]) if unstated is None else unstated
    channel = row.setup.conditions.channel
    usual: BaseModel
    if flash := row.setup.conditions.flash:
        channel = flash = flash.read_by(row.reader)
        phrases = _usual_phrases(row, flash)
        usual = (row.preset.channel if row.preset else FlashChannel()).read_by(row.reader)
    else:
        name = next(name for name, kind in CHANNELS.items() if type(channel) is kind)
        phrases, usual = {("channel", "type"): f"{name} channel"}, channel.model_construct()
    phrases |= {k: text for k, text in _changes(channel, usual, ("channel",)) if k not in phrases}
    for index, mechanism in enumerate(row.setup.conditions.mechanisms):
        phrases["mechanisms", index] = f"with {mechanism.short_name}"
    return [
        text for key, text in phrases.items() if text and not any(overlap(key, s) for s in unstated)
    ]


def _usual_phrases(row: PlannedRow, channel: FlashChannel) -> dict[Key, str]:
    load, sensing = row.setup.conditions.workload, channel.sensing
    preset = Path(row.preset.name).name if row.preset else ""
    reads_at_references = row.code.modulation.uses_references and not row.setup.reader
    return {
        ("channel", "preset"): preset,
        ("channel", "pe_cycles"): _counted(channel.pe_cycles, "cycle") or "0 cycles",
        ("workload", "retention"): f"retention {readable_duration(load.retention)}",
        ("workload", "temperature"): " then ".join(f"{s.at:g} C" for s in load.temperature),
        ("workload", "reads"): _counted(load.reads, "read"),
        ("workload", "writes"): _counted(load.writes, "write"),
        ("workload", "rewrites"): _counted(load.rewrites, "rewrite")
        if isinstance(load.rewrites, int)
        else "rewritten until full",
        ("workload", "scrub"): f"scrubs every {readable_duration(load.scrub)}"
        if load.scrub
        else "",
        ("channel", "sensing", "retries"): _counted(sensing.retries, "retry setting"),
        ("channel", "sensing", "read"): f"{sensing.read} references" * reads_at_references,
    }


def _counted(count: float, thing: str) -> str:
    return f"{shown(count)} {thing}{'s' * (count != 1)}" if count else ""


def _changes(model: BaseModel, usual: BaseModel, prefix: Key) -> Iterator[tuple[Key, str]]:
    for name, value in model:
        key, field = (*prefix, name), type(model).model_fields[name]
        if value == getattr(usual, name):
            continue
        if not isinstance(value, BaseModel):
            yield key, f"{dotted(key[1:])} = {_text(value, unit_of(field))}"
        elif getattr(usual, name) is None:  # A section that is off unless it is given.
            yield from list(_changes(value, type(value)(), key)) or [(key, f"{name} on")]
        elif value == field.default and not isinstance(value, Sensing):  # Cells are always sensed.
            yield key, f"{name} off"
        else:
            yield from _changes(value, getattr(usual, name), key)


def _text(value: Any, unit: str) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(shown, value))}] {unit}".strip()
    return shown(value, unit)
