"""Checking the data of one point of the sweep."""

import dataclasses
from pathlib import Path
from typing import Any, NamedTuple

from flashsim.base.cautions import under
from flashsim.base.errors import Key, ParameterError, brief
from flashsim.base.nested import leaves, with_value
from flashsim.base.units import is_in_millivolts
from flashsim.channels import FlashChannel, Workload
from flashsim.channels.reading.path import IDEAL, ReadPath
from flashsim.channels.timeline import NO_LAW
from flashsim.codes import Code
from flashsim.codes.rewriting.base import is_rewriting
from flashsim.config.presets import Preset, find_preset, with_preset
from flashsim.config.schema import (
    Outline,
    Presentation,
    StopRule,
    channel_class,
    presented,
    require_known,
)
from flashsim.config.setup import Conditions, Setup, code_facts
from flashsim.decoders.belief_propagation import MinSum, SumProduct
from flashsim.formats.retry_tables.released import was_read_alike
from flashsim.modulation import Modulation
from flashsim.plugins.catalogue import Catalogue
from flashsim.plugins.identity.blueprint import Blueprint

MAX_EVENTS_PER_WORD = 10_000


class PlannedRow(NamedTuple):
    """One code at one point, checked and yet to be simulated."""

    series: int  # The code's place in the file.
    label: str
    setup: Setup
    code: Code
    stop: StopRule
    preset: Preset | None
    values: tuple[float | str, ...] = ()  # One for each swept key.
    assumed_preset: Preset | None = None  # That of the decoder's cell law, under `assumes`.
    reader: ReadPath = IDEAL  # Built from that of the setup.
    mixed: tuple["PlannedRow", ...] = ()  # Under `page: all`, each page. The rest is the first's.

    @property
    def pages(self) -> list["PlannedRow"]:
        """The rows of single codes that it stands for: most often, just itself."""
        return [page._replace(label=self.label, values=self.values) for page in self.mixed] or [
            self
        ]

    @property
    def counts_iterations(self) -> bool:
        return self.setup.decoder.kind in (MinSum, SumProduct)

    @property
    def bits_per_cell(self) -> float:
        return float(self.code.bits * len(self.pages) / self.code.n)


def check_point(data: dict[str, Any], catalogue: Catalogue) -> list[PlannedRow]:
    """A row for each code. Its label is empty unless the file gives one."""
    outline = Outline.parse(data | {"sweep": None})
    conditions, preset = conditions_from(outline, catalogue)
    if preset and preset.unit != "V":
        _refuse_millivolts({"channel": outline.channel, "codes": outline.codes}, preset)
    with under("stop"):
        stop = StopRule.parse(outline.stop or {"failures": 100})

    def row_of(index: int, entry: Any) -> PlannedRow:
        with under("codes", index):
            shared = presented(catalogue.class_of("code", entry).kind)
            own = {key: entry[key] for key in shared if key in entry}
            shown = Presentation.parse(own)
            blueprint, code = catalogue.code({k: v for k, v in entry.items() if k not in own})
            with under("decoder"):
                decoder = catalogue.decoder(own.get("decoder"), code)
            with under("reader"):
                reading, reader = catalogue.reader(own.get("reader"), code)
        try:
            check_conditions(conditions, code.modulation, reader)
        except ParameterError as error:
            raise (error.under("codes", index) if error.key[:1] == ("reader",) else error) from None
        if flash := conditions.flash:
            with under("codes", index, "reader"):
                level_volts = flash.level_volts(code.modulation.levels)
                reader.check(level_volts, preset.unit if preset else "V")
        setup = Setup(
            conditions,
            blueprint,
            decoder,
            code.n,
            code.modulation.uses_references,
            code_facts(code, conditions.workload),
            reader=reading,
            may_misread_table=_may_misread_table(reading, reader),
        )
        with under("codes", index):
            setup, assumed_preset = _with_decoders_law(setup, code, data, catalogue)
        label = shown.label or ""
        pages = [entry | {"page": page} for page in range(len(blueprint.pages))]
        mixed = tuple(row_of(index, page) for page in pages)
        return PlannedRow(
            index, label, setup, code, stop, preset, (), assumed_preset, reader, mixed
        )

    return [row_of(index, entry) for index, entry in enumerate(outline.codes)]


def _refuse_millivolts(data: object, preset: Preset, key: Key = ()) -> None:
    """They would be taken as thousandths of the preset's own unit. A retry table checks itself."""
    if is_in_millivolts(data):
        raise ParameterError(key, f"the preset's voltages are plain numbers of {preset.unit}")
    parts = (
        enumerate(data)
        if isinstance(data, list)
        else data.items()
        if isinstance(data, dict)
        else ()
    )
    for step, part in parts:
        if step not in ("label", "table", "unit"):
            _refuse_millivolts(part, preset, (*key, step))


def _may_misread_table(stages: tuple[Blueprint, ...], reader: ReadPath) -> bool:
    table = stages[0].shown.get("table") if len(stages) == 1 and reader.table_as_read() else None
    return isinstance(table, str) and not was_read_alike(Path(table))


def check_conditions(
    conditions: Conditions, modulation: Modulation, reader: ReadPath = IDEAL
) -> None:
    """Refuse a channel and a workload that cannot carry these words."""
    conditions.channel.check(modulation, conditions.workload, reader)
    events = conditions.channel.events_per_word(modulation.n, conditions.workload)
    if events > MAX_EVENTS_PER_WORD:
        raise ParameterError(
            ("workload",) if conditions.workload.model_fields_set else ("channel",),
            f"{events:.3g} events per word (bursts, scrubs, rewrites, strikes or "
            f"translocations) are more than the limit of {MAX_EVENTS_PER_WORD:,}",
        )


def _picks_ranks(code: Code, workload: Workload) -> bool:
    picks = workload.fills or (workload.rewrites and is_rewriting(code))
    return bool(picks) and not code.modulation.uses_references


def _check_llr_table(setup: Setup, decoder: Blueprint, key: Key) -> None:
    if decoder.assumes:
        raise ParameterError((*key, "assumes"), "has no effect beside `llr`, which uses no law")
    flash = setup.conditions.flash
    if flash and not setup.reader and (flash.sensing.retries > 1 or flash.sensing.resolution):
        cause = (
            "goes by the soft reads of a `reader`, and would ignore the bins of `channel.sensing`; "
            "give one, as in {type: soft, reads: 2, step: 30 mV}"
        )
        raise ParameterError((*key, "llr"), cause)


def _with_decoders_law(
    setup: Setup, code: Code, data: dict[str, Any], catalogue: Catalogue
) -> tuple[Setup, Preset | None]:
    preset = None
    decoders: dict[Key, Blueprint] = {("decoder",): setup.decoder}
    decoders |= {(key, "decoder"): inner.decoder for key, inner in setup.code.nested.items()}
    for key, decoder in decoders.items():
        if decoder.needs_law and not setup.conditions.flash:
            raise ParameterError(
                key, f"{decoder.short_name} needs voltages, and this channel has none"
            )
        if decoder.needs_law and _picks_ranks(code, setup.conditions.workload):
            raise ParameterError(key, f"{decoder.short_name} needs the cell law, and {NO_LAW}")
        if decoder.kind is MinSum and decoder.shown.get("llr"):
            _check_llr_table(setup, decoder, key)
        if decoder.assumes:
            with under(*key, "assumes"):
                for target, value in leaves(decoder.assumes):
                    data = with_value(data, target, value)
                assumed, preset = conditions_from(Outline.parse(data | {"sweep": None}), catalogue)
                assumed.channel.check(code.modulation, assumed.workload)
                if not assumed.flash:
                    raise ParameterError(("channel", "type"), "has no cell law")
            marks = [
                setup.decoder.identity,
                assumed.noise_key,
                *(m.identity for m in assumed.mechanisms),
            ]
            marked = dataclasses.replace(setup.decoder, identity=" ".join(marks))
            setup = dataclasses.replace(setup, decoder=marked, assumed=assumed)
    return setup, preset


def conditions_from(outline: Outline, catalogue: Catalogue) -> tuple[Conditions, Preset | None]:
    with under("channel"):
        kind = channel_class(outline.channel)
        given = {key: value for key, value in outline.channel.items() if key != "type"}
        entries: object = []
        preset = None
        if kind is FlashChannel:
            entries = given.pop("mechanisms", [])
            for key in given:
                require_known(key, [*kind.model_fields, "type", "preset", "mechanisms"], (key,))
            preset = find_preset(given.pop("preset", None), catalogue.folder)
            given = with_preset(given, preset)
        channel = kind.parse(given)
        if not isinstance(entries, list):
            raise ParameterError(("mechanisms",), f"expected a list, got {brief(entries)}")
        mechanisms = []
        for index, entry in enumerate(entries):
            with under("mechanisms", index):
                mechanisms.append(catalogue.mechanism(entry))
    with under("workload"):
        workload = Workload.parse(outline.workload)
    return Conditions(outline.seed, channel, tuple(mechanisms), workload, outline.estimator), preset
