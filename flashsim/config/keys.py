"""What a dotted key names in an experiment's data."""

from typing import Any

from pydantic.fields import FieldInfo

from flashsim.base.cautions import under
from flashsim.base.errors import Key, ParameterError, unknown
from flashsim.base.nested import with_value
from flashsim.base.parameters import Parameters
from flashsim.channels import Workload
from flashsim.config.schema import Outline, Presentation, StopRule, channel_class, require_known
from flashsim.plugins.catalogue import Catalogue
from flashsim.plugins.signatures import schema_of


def overlap(a: Key, b: Key) -> bool:
    """Whether one key is the other, or lies under it."""
    return a[: len(b)] == b[: len(a)]


def assigned(data: dict[str, Any], target: Key, value: object) -> dict[str, Any]:
    """`data` with `value` at `target`. A decoder given by name grows into a mapping."""
    match target:
        case ("codes", int(index), "decoder", _, *_):
            with_value(data, target[:3], None)  # Refuses a code that is not there.
            decoder = _decoder_entry(data, index)
            if not isinstance(decoder, dict):
                data = with_value(data, target[:3], {"type": decoder})
    return dict(with_value(data, target, value))


def _decoder_entry(data: dict[str, Any], index: int) -> object:
    return (data["codes"][index] or {}).get("decoder", Presentation().decoder)


def _fields_of(kind: type) -> dict[str, FieldInfo]:
    return {field.alias or name: field for name, field in schema_of(kind).model_fields.items()}


class DottedKeys:
    """A code's keys depend on its class, so these are looked up in the catalogue."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue

    def targets(self, data: dict[str, Any], key: Key) -> list[Key]:
        """The places that a dotted key sets. `codes.n` sets n in every code that has one."""
        match key:
            case ("codes", str(name)):
                fields_of = self._code_fields
            case ("codes", "decoder", str(name), *_):
                fields_of = self._decoder_fields
            case _:
                return [key]
        known = [fields_of(data, index) for index in range(len(Outline.parse(data).codes))]
        found: list[Key] = [("codes", i, *key[1:]) for i, own in enumerate(known) if name in own]
        if not found:
            names = dict.fromkeys(name for fields in known for name in fields)
            raise ParameterError(key, f"no code here has it: {unknown('key', name, names)}")
        return found

    def assign(self, data: dict[str, Any], key: Key, value: object) -> dict[str, Any]:
        for target in self.targets(data, key):
            data = assigned(data, target, value)
        return data

    def _code_fields(self, data: dict[str, Any], index: int) -> dict[str, FieldInfo]:
        with under("codes", index):
            kind = self.catalogue.class_of("code", data["codes"][index]).kind
        return _fields_of(kind) | Presentation.model_fields

    def _decoder_fields(self, data: dict[str, Any], index: int) -> dict[str, FieldInfo]:
        self._code_fields(data, index)  # Refuses an entry that is no code.
        with under("codes", index, "decoder"):
            return _fields_of(self.catalogue.class_of("decoder", _decoder_entry(data, index)).kind)

    def field(self, data: dict[str, Any], key: Key) -> FieldInfo | None:
        """The parameter that a dotted key names, if its type is known. Refuses unknown keys."""
        target = self.targets(data, key)[0]
        assigned(data, target, None)
        fields: dict[str, FieldInfo | None]
        match target:
            case ("codes", int(index), "decoder", *rest) if rest:
                fields = dict(self._decoder_fields(data, index))
            case ("codes", int(index), *rest):
                fields = dict(self._code_fields(data, index))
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
            kind = found.annotation if found else None
            nested = isinstance(kind, type) and issubclass(kind, Parameters)
            fields = dict(kind.model_fields) if nested else {}  # type: ignore[union-attr]
        return found
