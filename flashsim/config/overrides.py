"""Settings and sweeps from the command line, laid over a document."""

from collections.abc import Mapping
from typing import Any

from flashsim.base.cautions import warn
from flashsim.base.errors import Key, ParameterError, dotted
from flashsim.base.nested import parse_key, plain
from flashsim.config.document import Document
from flashsim.config.keys import DottedKeys, overlap
from flashsim.config.sweeps import SKIP_IMPOSSIBLE, keys_in


def override(
    document: Document, overrides: Mapping[str, Any], origin: str, keys: DottedKeys
) -> None:
    """Set dotted keys, which may leave out their section. One that starts with `sweep.` adds or
    replaces a sweep.
    """
    for given, value in overrides.items():
        text = _in_full(document, given, origin, keys)
        key: Key = ("sweep", text[6:]) if text.startswith("sweep.") else parse_key(text)
        document.attribute(key, origin)
        for target in keys.targets(document.data, key):
            document.attribute(target, origin)
        data = document.data = keys.assign(document.data, key, plain(value))
        if isinstance(data.get("sweep"), dict):
            others = [swept for swept in data["sweep"] if ("sweep", swept) != key]
            ended = [swept for swept in others if _ends_sweep(key, swept, data, keys)]
            for swept in ended:
                if document.is_overridden(("sweep", swept)):
                    warn(f"affects no row: the later setting of {text} ends it", ("sweep", swept))
            data["sweep"] = {k: v for k, v in data["sweep"].items() if k not in ended}


def _in_full(document: Document, given: str, origin: str, keys: DottedKeys) -> str:
    prefix = "sweep." * given.startswith("sweep.")
    names = keys_in(given.removeprefix(prefix)) if prefix else [given]
    if names == [SKIP_IMPOSSIBLE]:
        return given
    try:
        full = [keys.in_full(document.data, name) for name in names]
    except ParameterError as error:
        if dotted(error.key) in names:
            document.attribute(error.key, origin)
        raise
    return given if full == names else prefix + ", ".join(full)


def _ends_sweep(key: Key, swept: str, data: dict[str, Any], keys: DottedKeys) -> bool:
    """Whether setting `key` replaces a sweep, which would otherwise undo the setting."""
    if swept == SKIP_IMPOSSIBLE:
        return False
    if key[0] == "sweep":
        return len(key) == 2 and set(keys_in(swept)) <= set(keys_in(str(key[1])))
    settings = keys.targets(data, key)
    targets = [target for name in keys_in(swept) for target in keys.targets(data, parse_key(name))]
    covered = [any(overlap(setting, target) for setting in settings) for target in targets]
    if any(covered) and not all(covered):
        advice = "sweep those keys over one entry" if "," in swept else f"set {swept}"
        raise ParameterError(key, f"the sweep of {swept} would undo this; {advice} instead")
    return all(covered)
