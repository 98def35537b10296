"""A class with its checked parameters, from which any process can build the same object."""

import copy
import json
import pickle
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from flashsim.base.cautions import collecting
from flashsim.base.parameters import Parameters
from flashsim.base.text import TextFile
from flashsim.codes import Code
from flashsim.plugins.checks.coder import Coder
from flashsim.plugins.identity.transport import Transport
from flashsim.plugins.loading.data_files import DataFile, with_paths


class CoderBlueprints(NamedTuple):
    """A code and its decoder, yet to be built."""

    code: "Blueprint"
    decoder: "Blueprint"

    def build(self) -> Coder:
        with collecting():  # Any warnings were given when the experiment was read.
            return self.decoder.coder_for(
                self.code.build(), self.code.short_name, self.code.is_plugin
            )

    @property
    def written(self) -> dict[str, Any]:
        """An entry that gives both again."""
        return self.code.written | {"decoder": self.decoder.entry}


@dataclass(frozen=True)
class Blueprint:
    """A class with its checked parameters. `build` gives the same object in any process."""

    name: str
    identity: str
    """What the counts are stored under: equal only for blueprints that behave alike."""
    settings: str
    """The parameters as text, from which a mechanism's noise is seeded."""
    shown: dict[str, Any]
    """The checked parameters, for labels."""
    written: dict[str, Any]
    """An entry that gives this blueprint again."""
    transport: Transport
    """The class, and its arguments. A mechanism was checked by making it, so it has its state."""
    is_plugin: bool = False
    named_files: tuple[DataFile, ...] = ()
    opened_files: tuple[DataFile, ...] = ()
    nested: dict[str, CoderBlueprints] = field(default_factory=dict)
    """The arguments that are codes' entries. Each travels in its own transports."""
    assumes: dict[str, Any] = field(default_factory=dict)
    """Of a decoder: where the conditions of its cell law differ from the true ones."""
    pages: tuple["Blueprint", ...] = ()
    """Of a code under `page: all`: that of each page. It builds the first itself."""

    @property
    def short_name(self) -> str:
        return self.name.rpartition(":")[2]

    @property
    def entry(self) -> Any:
        """Of a decoder or a reader: `written`, or its name alone if that says it all."""
        return self.written if len(self.written) > 1 else self.written["type"]

    @property
    def kind(self) -> Any:
        """The class."""
        return self.transport.open()[0]

    @property
    def needs_law(self) -> bool:
        """Of a decoder."""
        return bool(self.assumes or self.kind.needs_law)

    def coder_for(self, code: Code, code_name: str, is_plugin_code: bool) -> Coder:
        """Of a decoder."""
        decoding = f"{self.short_name}.decode" if self.is_plugin else f"{code_name}.decode_batch"
        return Coder(code, self.build(code), not (is_plugin_code or self.is_plugin), decoding)

    def build(self, *first: object) -> Any:
        for file in self.opened_files:
            if file.path.exists() and not file.is_intact():
                raise file.changed()
        kind, arguments = self.transport.open()
        if self.named_files:
            here = {str(file.path): file.local_path() for file in self.named_files}
            arguments = with_paths(arguments, lambda path: here.get(str(path), path))
        if not issubclass(kind, Parameters):
            coders = {key: parts.build() for key, parts in self.nested.items()}
            return kind(*first, **arguments | coders)
        mechanism = kind.__new__(kind)
        mechanism.__setstate__(_own_copy(arguments))
        return mechanism


def _own_copy(state: dict[str, Any]) -> dict[str, Any]:
    """So that what a mechanism notes down at one point does not carry over to the next."""
    try:
        return copy.deepcopy(state)
    except (TypeError, ValueError, pickle.PicklingError):
        return {key: copy.copy(value) for key, value in state.items()}


def as_written(value: object) -> Any:
    """A value as plain data for a file or a label."""

    def text(item: Any) -> object:
        if isinstance(item, set | frozenset):
            return sorted(item, key=repr)
        if isinstance(item, TextFile | Path):
            return str(getattr(item, "path", item))
        return getattr(item, "__qualname__", None) or str(item)

    return json.loads(json.dumps(value, default=text, skipkeys=True))
