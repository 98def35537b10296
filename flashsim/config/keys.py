"""What a dotted key names in an experiment's data."""

from typing import Any

from pydantic.fields import FieldInfo

from flashsim.base.cautions import under
from flashsim.base.errors import Key, ParameterError, unknown
from flashsim.base.nested import with_value
from flashsim.base.parameters import Parameters
from flashsim.channels import Workload
from flashsim.config.schema import Outline, Presentation, StopRule, channel_class, require_known
from flashsim.plugins.catalogue import Catalogue, schema_of


def overlap(a: Key, b: Key) -> bool:
    """Whether one key is the other, or lies under it."""
    return a[: len(b)] == b[: len(a)]


class DottedKeys:
    """A code's keys depend on its class, so these are looked up in the catalogue."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue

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
            kind = self.catalogue.code_class(data["codes"][index]).load()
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
                    source = self.catalogue.mechanism_class(data["channel"]["mechanisms"][index])
                fields = dict(schema_of(source.load()).model_fields)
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
