"""Unused values and sweeps: those that change no row. One test finds both: what the outcome depends
on is the same with them and without them.
"""

import functools
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from flashsim.base.cautions import collecting, warn
from flashsim.base.errors import InputError, Key, ParameterError, brief
from flashsim.base.nested import leaves, value_at
from flashsim.channels import Channel, FlashChannel, Workload
from flashsim.config.document import Document
from flashsim.config.grid import Grid
from flashsim.config.keys import overlap
from flashsim.config.points import PlannedRow
from flashsim.config.sweeps import Sweep, dimensions


def _physics(row: PlannedRow, channel: Channel, workload: Workload) -> object:
    own = channel.influence(row.code.modulation, workload, row.reader)
    if not row.setup.conditions.mechanisms or not isinstance(channel, FlashChannel):
        return own
    # A plug-in may depend on anything that the page shows it.
    return own, workload, channel.pe_cycles, channel.neutral


def _influence(row: PlannedRow) -> object:
    """Equal for two rows only if nothing could tell their results apart."""
    shared = row.setup.conditions
    classes = [blueprint.identity for blueprint in row.setup.blueprints]
    return shared.seed, row.stop, classes, _physics(row, shared.channel, shared.workload)


def _is_unused(axes: list[int], rows: list[PlannedRow]) -> bool:
    first: dict[object, object] = {}
    for row in rows:
        line = row.series, *(value for axis, value in enumerate(row.values) if axis not in axes)
        influence = _influence(row)
        if first.setdefault(line, influence) != influence:
            return False
    return True


def _is_carried(axis: int, sweeps: list[Sweep], rows: list[PlannedRow], grid: Grid) -> bool:
    """Whether a key that moves with others could as well keep its first value."""
    entries = [{sweep.value(entry): entry for entry in sweep.entries} for sweep in sweeps]
    for row in rows:
        held = [own[value] for own, value in zip(entries, row.values, strict=True)]
        if held[axis] == sweeps[axis].entries[0]:
            continue
        held[axis] = sweeps[axis].entries[0]
        try:
            with collecting():
                others = [other for other in grid.rows_at(held) if other.series == row.series]
        except InputError:
            return False
        if list(map(_influence, others)) != [_influence(row)]:
            return False
    return True


def _unused_sweeps(sweeps: list[Sweep], rows: list[PlannedRow], grid: Grid) -> Iterator[Sweep]:
    for axes in dimensions(sweeps):
        # Counted in the rows, as skipping may have left a key only one value.
        moving = [a for a in axes if len({row.values[a] for row in rows}) > 1]
        if moving and _is_unused(axes, rows) and not grid.skips:
            yield sweeps[moving[0]]
        elif axes[1:] or grid.skips:
            yield from (sweeps[a] for a in moving if _is_carried(a, sweeps, rows, grid))


def check_sweeps(sweeps: list[Sweep], rows: list[PlannedRow], grid: Grid) -> None:
    cause = (
        "has no effect: every value gives the same result. Check that its mechanism is on, and has "
        "retention, reads or writes to drive it. Wear exponents do nothing at 1,000 cycles, nor "
        "does the activation energy at 30 C"
    )
    for sweep in _unused_sweeps(sweeps, rows, grid):
        named = f"{sweep.key} {cause}" if sweep.group else cause
        # Released files may hold these sweeps, so they must still run.
        if rows[0].setup.conditions.mechanisms or sweep.key.startswith("channel.references"):
            warn(named, sweep.place)
        else:
            raise ParameterError(sweep.place, named)


def _replaced(model: Any, key: Key, value: object) -> Any:
    """Not validated, so that a value can be changed apart from those that it goes with."""
    inner = _replaced(getattr(model, str(key[0])), key[1:], value) if key[1:] else value
    return model.model_copy(update={key[0]: inner})


def _usual_values(row: PlannedRow, key: Key) -> list[object]:
    """With nothing set: as the preset gives it, and by default."""
    default = _defaults(getattr(row.setup.conditions, str(key[0])).__class__)
    preset = row.preset.channel if key[0] == "channel" and row.preset else default
    # A section that may be left out, such as `pulses`, has defaults of its own.
    own = _defaults(value_at(row.setup.conditions, key[:-1]).__class__) if key[3:] else None
    sections = (value_at(model, key[1:-1]) or own for model in (preset, default))
    return [value_at(section, key[-1:]) for section in sections]


@functools.cache
def _defaults(kind: type[BaseModel]) -> BaseModel:
    return kind.model_construct()


def _affects_no_row(key: Key, rows: list[PlannedRow]) -> bool:
    def is_set(row: PlannedRow) -> bool:
        value = value_at(row.setup.conditions, key) or None
        return all(value != (usual or None) for usual in _usual_values(row, key))

    def is_same(row: PlannedRow, usual: int) -> bool:
        shared, section = row.setup.conditions, str(key[0])
        models: dict[str, Any] = {"channel": shared.channel, "workload": shared.workload}
        changed = {section: _replaced(models[section], key[1:], _usual_values(row, key)[usual])}
        return _physics(row, **models | changed) == _physics(row, **models)

    return any(map(is_set, rows)) and any(all(is_same(r, usual) for r in rows) for usual in (0, 1))


def check_values(document: Document, sweeps: list[Sweep], rows: list[PlannedRow]) -> None:
    swept = [target for sweep in sweeps for target in sweep.targets]
    for section in ("channel", "workload"):
        for key, _ in leaves(document.data.get(section) or {}, (section,)):
            is_value = key[1] not in ("type", "preset", "mechanisms")
            if is_value and not any(overlap(key, t) for t in swept) and _affects_no_row(key, rows):
                model = getattr(rows[0].setup.conditions, section)
                meaning = type(value_at(model, key[1:-1])).model_fields[key[-1]].description
                warn(f"affects no row, as no code or mechanism here uses it ({meaning})", key)


def check_replaced_values(
    document: Document, sweeps: list[Sweep], rows: list[PlannedRow], grid: Grid
) -> None:
    """A sweep hides the value that its key was given. A flag may hide the file's on purpose."""
    runs = functools.cache(lambda: {(row.series, row.setup.key, row.stop) for row in rows})
    firsts = [sweep.entries[0] for sweep in sweeps]
    for axis, sweep in enumerate(sweeps):
        on_purpose = document.is_overridden(sweep.place)
        for target in sweep.targets:
            value = value_at(document.data, target)
            is_placeholder = isinstance(
                target[-1], int
            )  # Only a list that is given can be indexed.
            if value is None or is_placeholder or sweep.value(value) == sweep.default:
                continue
            if value in sweep.entries or (on_purpose and not document.is_overridden(target)):
                continue
            try:
                with collecting():
                    unswept = grid.rows_at([*firsts[:axis], value, *firsts[axis + 1 :]])
            except InputError:
                unswept = []
            if not unswept or any((r.series, r.setup.key, r.stop) not in runs() for r in unswept):
                warn(f"{brief(value)} affects no row: the sweep of {sweep.key} replaces it", target)
                break
