"""An experiment as a file again, with every default and every preset value written out."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from flashsim.base.nested import leaves, value_at, with_value
from flashsim.channels import CHANNELS
from flashsim.config.experiment import Experiment
from flashsim.config.points import PlannedRow
from flashsim.config.sweeps import SKIP_IMPOSSIBLE, dimensions
from flashsim.plugins.identity.blueprint import CoderBlueprints, as_written


def resolved_file(experiment: Experiment, folder: Path | None = None) -> str:
    """Files are named relative to `folder`, where this text will lie; or else in full."""
    firsts = list({row.series: row for row in reversed(experiment.rows)}.values())[::-1]
    conditions = firsts[0].setup.conditions
    data = {
        "name": experiment.name,
        "seed": conditions.seed,
        "codes": [_code_entry(experiment, row) for row in firsts],
        "channel": _channel(experiment),
        "workload": conditions.workload.model_dump(mode="json"),
        "sweep": _sweep(experiment),
        "stop": firsts[0].stop.model_dump(mode="json", exclude_none=True),
        "estimator": conditions.estimator,
    }
    if folder:
        names = {name for row in experiment.rows for name in _names_of_files(row)}
        data = _renamed(data, {name: _relative(name, folder) for name in names})
    # YAML refuses unprintable characters even in a comment.
    skipped = ("".join(filter(str.isprintable, line)) for line in experiment.skipped)
    return "".join(f"# Skipped {line}\n" for line in skipped) + yaml.safe_dump(
        data, sort_keys=False, allow_unicode=True, default_flow_style=None, width=1000
    )


def _names_of_files(row: PlannedRow) -> Iterator[str]:
    """Of presets, plug-ins and data, as they were found."""
    parts = [*row.setup.blueprints, *(row.setup.assumed.mechanisms if row.setup.assumed else ())]
    for part in parts:  # It grows by inner codes.
        parts += (inner for coder in part.nested.values() for inner in coder)
    values = [value for part in parts for value in part.written.values()]
    for value in [*values, *(preset.name for preset in (row.preset, row.assumed_preset) if preset)]:
        if isinstance(value, str) and os.path.isabs(value) and os.path.isfile(_parted(value)[0]):
            yield value


def _parted(name: str) -> tuple[str, str]:
    """A file, and for a plug-in, `:Class`."""
    file, colon, kind = name.rpartition(":")
    return (file, colon + kind) if file.endswith(".py") else (name, "")


def _relative(name: str, folder: Path) -> str:
    file, kind = _parted(name)
    try:
        way = os.path.relpath(Path(file).parent.resolve(), folder.resolve())
    except ValueError:  # Another drive.
        return name
    return f"{Path(way).as_posix()}/{Path(file).name}{kind}"


def _renamed(data: Any, names: dict[str, str]) -> Any:
    if isinstance(data, dict):
        return {k: v if k.endswith("label") else _renamed(v, names) for k, v in data.items()}
    if isinstance(data, list):
        return [_renamed(item, names) for item in data]
    return names.get(data, data) if isinstance(data, str) else data


def _has_stages(experiment: Experiment, row: PlannedRow) -> bool:
    """Even a list of one must stay a list, as a sweep may name its stage by number."""
    return isinstance(value_at(experiment.document.data, ("codes", row.series, "reader")), list)


def _code_entry(experiment: Experiment, row: PlannedRow) -> dict[str, Any]:
    entry = CoderBlueprints(row.setup.code, row.setup.decoder).written | {"label": row.label}
    stages = [stage.entry for stage in row.setup.reader]
    if stages:
        entry["reader"] = stages if stages[1:] or _has_stages(experiment, row) else stages[0]
    entry.setdefault("reader", "ideal")
    if assumed := row.setup.assumed:
        # Files that a decoder's assumptions name get their full paths, like all others.
        located = {
            "preset": row.assumed_preset and row.assumed_preset.name,
            "mechanisms": [mechanism.written for mechanism in assumed.mechanisms],
        }
        for key, _ in list(leaves(entry)):
            if key[-3:-1] == ("assumes", "channel") and key[-1] in located:
                entry = with_value(entry, key, located[str(key[-1])])
    return entry


def _channel(experiment: Experiment) -> dict[str, Any]:
    conditions = experiment.rows[0].setup.conditions
    given = experiment.document.data.get("channel") or {}
    name = next(name for name, kind in CHANNELS.items() if type(conditions.channel) is kind)
    preset = experiment.rows[0].preset
    named = {"type": name} | ({"preset": preset.name} if preset else {})
    # Written values would override those of any other preset that a sweep or a decoder names.
    has_other_preset = any(sweep.key == "channel.preset" for sweep in experiment.sweeps) or any(
        row.assumed_preset != row.preset for row in experiment.rows if row.setup.assumed
    )
    values = as_written(given) if has_other_preset else conditions.channel.model_dump(mode="json")
    channel: dict[str, Any] = named | values | named
    if conditions.mechanisms:
        channel["mechanisms"] = [mechanism.written for mechanism in conditions.mechanisms]
    return channel


def _sweep(experiment: Experiment) -> dict[str, Any]:
    section: dict[str, Any] = {}
    for axes in dimensions(experiment.sweeps):
        columns = [_sweep_entries(experiment, axis) for axis in axes]
        name = ", ".join(experiment.sweeps[axis].key for axis in axes)
        section[name] = list(map(list, zip(*columns, strict=True))) if axes[1:] else columns[0]
    return section | ({SKIP_IMPOSSIBLE: True} if experiment.grid.skips else {})


def _sweep_entries(experiment: Experiment, axis: int) -> list[Any]:
    """A sweep's entries, with the full paths of any files that they name."""
    sweep, resolved = experiment.sweeps[axis], {}
    match sweep.targets[0]:
        case ("codes", series, *path) if all(isinstance(step, str) for step in path[2:]) and (
            path[0] == "reader" or all(isinstance(step, str) for step in path)
        ):
            rows = {row.values[axis]: row for row in experiment.rows if row.series == series}
            resolved = {
                v: value_at(_code_entry(experiment, row), tuple(path)) for v, row in rows.items()
            }
        case ("channel", "preset"):
            resolved = {r.values[axis]: r.preset.name for r in experiment.rows if r.preset}
        case ("channel", "mechanisms", int(index), *path):
            used = {r.values[axis]: r.setup.conditions.mechanisms[index] for r in experiment.rows}
            resolved = {v: value_at(each.written, tuple(path)) for v, each in used.items()}
    return [resolved.get(sweep.value(entry), as_written(entry)) for entry in sweep.entries]
