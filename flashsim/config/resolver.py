"""Checking the data of a single point, and changing it by dotted keys."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from flashsim.base.cautions import under
from flashsim.base.errors import Key, ParameterError, brief, unknown
from flashsim.base.nested import with_value
from flashsim.base.parameters import Parameters, canonical
from flashsim.channels import CHANNELS, Channel, Workload
from flashsim.codes import Code
from flashsim.config.presets import with_preset
from flashsim.config.schema import Outline, Presentation, StopRule
from flashsim.config.setup import Point, Setup
from flashsim.plugins.catalogue import Catalogue, schema_of

MAX_EVENTS_PER_WORD = 10_000


@dataclass(frozen=True)
class Case:
    """One code at one point, checked."""

    setup: Setup
    code: Code
    stop: StopRule
    label: str | None

    def influence(self) -> object:
        """Equal for two cases only if nothing could tell their results apart."""
        setup, point = self.setup, self.setup.point
        physics = point.channel.influence(self.code.modulation, point.workload)
        # A plug-in mechanism may depend on anything.
        plugins = point.mechanisms and point.noise_key
        return point.seed, self.stop, setup.code.identity, setup.decoder.identity, physics, plugins


def _channel_class(given: dict[str, Any]) -> type[Channel]:
    name = canonical(given.get("type", "flash"))
    if not isinstance(name, str) or name not in CHANNELS:
        raise ParameterError(("type",), unknown("channel", name, CHANNELS))
    return CHANNELS[name]


class Resolver:
    def __init__(self, folder: Path) -> None:
        self.catalogue = Catalogue(folder)

    def cases(self, data: dict[str, Any]) -> list[Case]:
        """One case for each code."""
        outline = Outline.parse(data | {"sweep": None})
        point = self._point(outline)
        with under("stop"):
            stop = StopRule.parse(outline.stop or {"failures": 100})
        cases = []
        for index, entry in enumerate(outline.codes):
            with under("codes", index):
                self.catalogue.code_source(entry)
                own = {key: entry[key] for key in Presentation.model_fields if key in entry}
                shown = Presentation.parse(own)
                part, code = self.catalogue.code({k: v for k, v in entry.items() if k not in own})
                decoder = self.catalogue.decoder(shown.decoder, code)
            point.channel.check(code.modulation, point.workload)
            events = point.channel.events_per_word(code.n, point.workload)
            if events > MAX_EVENTS_PER_WORD:
                raise ParameterError(
                    ("workload",) if outline.workload else ("channel",),
                    f"{events:.3g} events per word (bursts, scrubs, rewrites, strikes or "
                    f"translocations) are more than the limit of {MAX_EVENTS_PER_WORD:,}",
                )
            cases.append(Case(Setup(point, part, decoder, code.n), code, stop, shown.label))
        return cases

    def _point(self, outline: Outline) -> Point:
        with under("channel"):
            kind = _channel_class(outline.channel)
            given = {key: value for key, value in outline.channel.items() if key != "type"}
            entries: object = []
            if kind is CHANNELS["flash"]:
                entries = given.pop("mechanisms", [])
                for key in given:
                    _known(key, [*kind.model_fields, "type", "preset", "mechanisms"], (key,))
                given = with_preset(given)
            channel = kind.parse(given)
            if not isinstance(entries, list):
                raise ParameterError(("mechanisms",), f"expected a list, got {brief(entries)}")
            mechanisms = []
            for index, entry in enumerate(entries):
                with under("mechanisms", index):
                    mechanisms.append(self.catalogue.mechanism(entry))
        with under("workload"):
            workload = Workload.parse(outline.workload)
        return Point(outline.seed, channel, tuple(mechanisms), workload, outline.estimator)

    def targets(self, data: dict[str, Any], key: Key) -> list[Key]:
        """The places that a dotted key sets. `codes.n` sets n in every code that has one."""
        if len(key) != 2 or key[0] != "codes" or isinstance(key[1], int):
            return [key]
        known = [self._code_fields(data, index) for index in range(len(Outline.parse(data).codes))]
        found: list[Key] = [
            ("codes", i, key[1]) for i, fields in enumerate(known) if key[1] in fields
        ]
        if not found:
            names = dict.fromkeys(name for fields in known for name in fields)
            raise ParameterError(key, f"no code here has it: {unknown('key', key[1], names)}")
        return found

    def assign(self, data: dict[str, Any], key: Key, value: object) -> dict[str, Any]:
        for target in self.targets(data, key):
            data = with_value(data, target, value)
        return data

    def _code_fields(self, data: dict[str, Any], index: int) -> dict[str, FieldInfo]:
        with under("codes", index):
            kind = self.catalogue.code_source(data["codes"][index]).load()
        return schema_of(kind).model_fields | Presentation.model_fields

    def field(self, data: dict[str, Any], key: Key) -> FieldInfo | None:
        """The parameter that a dotted key names, if its type is known. Refuses unknown keys."""
        target = self.targets(data, key)[0]
        with_value(data, target, None)
        fields: dict[str, FieldInfo | None]
        match target:
            case ("codes", int(index), *rest):
                fields = dict(self._code_fields(data, index))
            case ("channel", "mechanisms", int(index), *rest):
                with under(*target[:3]):
                    source = self.catalogue.mechanism_source(data["channel"]["mechanisms"][index])
                fields = dict(schema_of(source.load()).model_fields)
            case ("channel", *rest):
                with under("channel"):
                    fields = {
                        "preset": None,
                        **_channel_class(data.get("channel") or {}).model_fields,
                    }
            case ("workload" | "stop" as section, *rest):
                fields = dict((Workload if section == "workload" else StopRule).model_fields)
            case _:
                rest, fields = list(target), {"seed": Outline.model_fields["seed"]}
                _known(target[0], ["seed", "codes", "channel", "workload", "stop"], key)
        found = None
        for step in rest:
            if isinstance(step, int):
                return None
            _known(step, list(fields), key)
            found = fields[step]
            kind = found.annotation if found else None
            nested = isinstance(kind, type) and issubclass(kind, Parameters)
            fields = dict(kind.model_fields) if nested else {}  # type: ignore[union-attr]
        return found


def _known(name: object, choices: list[str], key: Key) -> None:
    if name not in choices:
        raise ParameterError(key, unknown("key", name, choices))
