"""What a dotted key names in an experiment's data."""

from typing import Any

from pydantic.fields import FieldInfo

from flashsim.base.cautions import under, warn
from flashsim.base.errors import Key, ParameterError, dotted, unknown
from flashsim.base.nested import parse_key, value_at, with_value
from flashsim.base.parameters import FromEntry, OptIn, is_marked, section_of
from flashsim.channels import Workload
from flashsim.config.schema import Outline, StopRule, channel_class, presented, require_known
from flashsim.plugins.catalogue import Catalogue, takes_assumptions
from flashsim.plugins.loading.signatures import schema_of

_PARTS = ("decoder", "reader")
_ASSUMES = {"assumes": FieldInfo(default=None)}


def overlap(a: Key, b: Key) -> bool:
    """Whether one key is the other, or lies under it."""
    return a[: len(b)] == b[: len(a)]


def _part_at(data: dict[str, Any], target: Key, depth: int) -> Key:
    """The decoder or the reader at this depth of `target`; in a list of readers, its stage."""
    if not isinstance(stages := value_at(data, target[: depth + 1]), list):
        return target[: depth + 1]
    if target[depth + 1] not in range(len(stages)):
        example = dotted((*target[: depth + 1], 0, *target[depth + 1 :][-1:]))
        cause = f"the {target[depth]} has {len(stages)} stages; name one from 0, as in {example}"
        raise ParameterError(target, cause)
    return target[: depth + 2]


def assigned(data: dict[str, Any], target: Key, value: object) -> dict[str, Any]:
    """`data` with `value` at `target`. A decoder or a reader given by name grows into a mapping."""
    for role in _PARTS if target[0] == "codes" else ():
        if role in target[2:-1] and (place := _part_at(data, target, target.index(role))) != target:
            with_value(data, place, None)  # Refuses a code that is not there.
            if not isinstance(name := value_at(data, place), dict):
                data = with_value(data, place, {"type": name})
    return dict(with_value(data, target, value))


def _fields_of(kind: type) -> dict[str, FieldInfo]:
    return {field.alias or name: field for name, field in schema_of(kind).model_fields.items()}


class DottedKeys:
    """A code's keys depend on its class, so these are looked up in the catalogue."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue

    def targets(self, data: dict[str, Any], key: Key) -> list[Key]:
        """The places that a dotted key sets. `codes.n` sets n in every code that has one."""
        if key[0] != "codes" or len(key) < 2 or isinstance(key[1], int):
            return [key]
        every = [("codes", index, *key[1:]) for index in range(len(Outline.parse(data).codes))]
        if key[1] == "reader" and key[2:] and isinstance(key[2], int):  # Those with that stage.
            every = [target for target in every if value_at(data, target[:4])] or every
        reached = {target: self._within_code(data, target) for target in every}
        fields = {t: own[rest[0]] for t, (own, rest) in reached.items() if rest[0] in own}
        if not fields:
            left = min((rest for _, rest in reached.values()), key=len)
            names = {name: None for own, rest in reached.values() if rest == left for name in own}
            raise ParameterError(key, f"no code here has it: {unknown('key', left[0], names)}")
        optional = (target for target, field in fields.items() if is_marked(field, OptIn))
        passed_over = [target for target in optional if value_at(data, target) is None]
        if len(passed_over) == len(fields):
            return list(fields)
        for target in passed_over:
            cause = f"{dotted(key)} does not reach this code, as its entry has no `{key[-1]}`"
            warn(f"{cause}; add one if it should", target[:2])
        return [target for target in fields if target not in passed_over]

    def in_full(self, data: dict[str, Any], name: str) -> str:
        """`channel.leakage.rate` for `leakage.rate`."""
        if (first := parse_key(name)[0]) in Outline.model_fields or isinstance(first, int):
            return name
        fitting = []
        for section in ("channel", "workload", "codes"):
            key = (section, *parse_key(name))
            try:
                self.field(data, key)
            except ParameterError as error:
                if error.key != key:  # The file's own mistake.
                    raise
            else:
                fitting.append(f"{section}.{name}")
        if "codes.levels" in fitting:  # The count, and not the channel's list of voltages.
            return "codes.levels"
        if len(fitting) > 1:
            raise ParameterError(parse_key(name), f"could be {' or '.join(fitting)}; say which")
        if not fitting:
            raise ParameterError(parse_key(name), unknown("key", name, self._short_names(data)))
        return fitting[0]

    def _short_names(self, data: dict[str, Any]) -> list[str]:
        names = [*Outline.model_fields, *Workload.model_fields]
        for name, field in channel_class(data.get("channel") or {}).model_fields.items():
            names += [
                name,
                *(f"{name}.{own}" for own in getattr(field.annotation, "model_fields", ())),
            ]
        return names

    def assign(self, data: dict[str, Any], key: Key, value: object) -> dict[str, Any]:
        for target in self.targets(data, key):
            data = assigned(data, target, value)
        return data

    def _within_code(self, data: dict[str, Any], target: Key) -> tuple[dict[str, FieldInfo], Key]:
        """The fields of the innermost code or decoder on the way to `target`, and the way left."""
        depth = 2
        while True:
            place, rest = target[:depth], target[depth:]
            with under(*place):
                code = self.catalogue.class_of("code", value_at(data, place)).kind
            shared = {k: f for k, f in presented(code).items() if depth == 2 or k == "decoder"}
            fields = _fields_of(code) | shared
            if len(rest) > 1 and (role := str(rest[0])) in _PARTS and role in shared:
                if (place := _part_at(data, target, depth)) == target:  # A whole stage.
                    return fields, rest[:1]
                with under(*place):
                    part = self.catalogue.part_class(role, value_at(data, place), code)
                assumes = role == "decoder" and takes_assumptions(part)
                return _fields_of(part.kind) | (_ASSUMES if assumes else {}), target[len(place) :]
            if len(rest) < 2 or not is_marked(fields.get(str(rest[0])), FromEntry):
                return fields, rest
            depth += 1

    def field(self, data: dict[str, Any], key: Key) -> FieldInfo | None:
        """The parameter that a dotted key names, if its type is known. Refuses unknown keys."""
        target = self.targets(data, key)[0]
        assigned(data, target, None)
        fields: dict[str, FieldInfo | None]
        match target:
            case ("codes", int(), *_):
                own, left = self._within_code(data, target)
                if left[1:] and own.get(str(left[0])) is _ASSUMES["assumes"]:
                    return self.field(data, left[1:])
                fields, rest = dict(own), list(left)
            case ("channel", "mechanisms", int(index), *rest):
                with under(*target[:3]):
                    source = self.catalogue.class_of(
                        "mechanism", data["channel"]["mechanisms"][index]
                    )
                fields = dict(_fields_of(source.kind))
            case ("channel", *rest):
                with under("channel"):
                    fields = {
                        "preset": None,
                        **channel_class(data.get("channel") or {}).model_fields,
                    }
            case ("workload" | "stop" as section, *rest):
                fields = dict((Workload if section == "workload" else StopRule).model_fields)
            case _:
                rest, fields = list(target), {"seed": Outline.model_fields["seed"]}
                require_known(target[0], ["seed", "codes", "channel", "workload", "stop"], key)
        found = None
        for step in rest:
            if isinstance(step, int):
                return None
            require_known(step, list(fields), key)
            found = fields[step]
            fields = dict(kind.model_fields) if (kind := section_of(found)) else {}
        return found
