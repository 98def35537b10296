"""Checking the data of one point of the sweep."""

from typing import Any, NamedTuple

from flashsim.base.cautions import under
from flashsim.base.errors import ParameterError, brief
from flashsim.channels import FlashChannel, Workload
from flashsim.codes import Code
from flashsim.config.presets import Preset, find_preset, with_preset
from flashsim.config.schema import Outline, Presentation, StopRule, channel_class, require_known
from flashsim.config.setup import Conditions, Setup
from flashsim.plugins.catalogue import Catalogue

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


def check_point(data: dict[str, Any], catalogue: Catalogue) -> list[PlannedRow]:
    """A row for each code. Its label is empty unless the file gives one."""
    outline = Outline.parse(data | {"sweep": None})
    conditions, preset = _conditions(outline, catalogue)
    with under("stop"):
        stop = StopRule.parse(outline.stop or {"failures": 100})
    rows = []
    for index, entry in enumerate(outline.codes):
        with under("codes", index):
            catalogue.class_of("code", entry)
            own = {key: entry[key] for key in Presentation.model_fields if key in entry}
            shown = Presentation.parse(own)
            blueprint, code = catalogue.code({k: v for k, v in entry.items() if k not in own})
            with under("decoder"):
                decoder = catalogue.decoder(own.get("decoder"), code)
        conditions.channel.check(code.modulation, conditions.workload)
        events = conditions.channel.events_per_word(code.n, conditions.workload)
        if events > MAX_EVENTS_PER_WORD:
            raise ParameterError(
                ("workload",) if outline.workload else ("channel",),
                f"{events:.3g} events per word (bursts, scrubs, rewrites, strikes or "
                f"translocations) are more than the limit of {MAX_EVENTS_PER_WORD:,}",
            )
        setup = Setup(conditions, blueprint, decoder, code.n)
        rows.append(PlannedRow(index, shown.label or "", setup, code, stop, preset))
    return rows


def _conditions(outline: Outline, catalogue: Catalogue) -> tuple[Conditions, Preset | None]:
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
