"""Which rows are one code, and which codes are one family. Each gets a name for the legend."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

from flashsim.figures.series import Record, Selection, shown

Item = TypeVar("Item")
Names = dict[Record, str]


def grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[list[Item]]:
    """In the order of their first members."""
    groups: dict[Hashable, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


def span(values: Iterable[float], text: Callable[[float], str] = shown) -> str:
    listed = list(values)
    return " to ".join(dict.fromkeys(text(end(listed)) for end in (min, max)))


def code_names(selection: Selection) -> Names:
    """A code's label, with its length or its decoder where the label does not tell."""
    entries = grouped(selection.records, lambda r: (r.row["run"], r.entry.series))
    own = [
        {column: {record.row[column] for record in entry} for column in ("n", "decoder")}
        for entry in entries
    ]
    swept = {axis.key for axis in selection.axes}
    tells_length = len(selection.distinct("n")) > 1
    names: Names = {}
    for entry, seen in zip(entries, own, strict=True):
        first = entry[0].row
        namesakes = [
            o for e, o in zip(entries, own, strict=True) if e[0].row["code"] == first["code"]
        ]
        words = [first["code"]]
        is_swept = "codes.n" in swept and all(r.row.get("codes.n") == r.row["n"] for r in entry)
        if tells_length and not is_swept:
            words.append(f"n = {span(seen['n'])}")
        # A swept decoder is named as any swept key is.
        decoders = {min(other["decoder"]) for other in namesakes if len(other["decoder"]) == 1}
        if len(decoders) > 1 and len(seen["decoder"]) == 1:
            words.append(first["decoder"])
        names |= dict.fromkeys(entry, ", ".join(words))
    return names


def family_names(selection: Selection) -> Names:
    """Codes of one type and decoder that differ in one number, or in numbers that move together."""
    names = code_names(selection)
    pairs = [
        {axis.key.rpartition(".")[2] for axis in variable.axes} for variable in selection.variables
    ]
    sweeps_decoder = any(axis.key.endswith(".decoder") for axis in selection.axes)
    known = (record for record in selection.records if record.entry.family)
    kinds = grouped(known, lambda r: (r.entry.family, r.entry.decoder, *r.entry.parameters))
    for kind in kinds:
        members = list({tuple(r.entry.parameters.values()): r for r in kind}.values())
        counts = {
            key: len({member.entry.parameters[key] for member in members})
            for key in members[0].entry.parameters
        }
        varying = [key for key, count in counts.items() if count > 1]
        along = _along(members, {key: counts[key] for key in varying}, pairs)
        apart = [key for key in varying if key not in along]
        for family in grouped(kind, lambda r: tuple(r.entry.parameters[k] for k in apart)):  # noqa: B023
            if varying or sweeps_decoder:
                names |= dict.fromkeys(family, _family_name(family, varying, selection))
    return names


def _along(members: Sequence[Record], counts: dict[str, int], pairs: list[set[str]]) -> set[str]:
    """The parameters that change along a family's curve."""
    numbers = [
        key
        for key in counts
        if not key.startswith("decoder.")
        and not any(isinstance(member.entry.parameters[key], str) for member in members)
    ]
    if not numbers:
        return set()
    leader = "t" if "t" in numbers else max(numbers, key=counts.__getitem__)
    partners = {key for pair in pairs if leader in pair for key in pair}
    in_step = {key for key in numbers if counts[key] == len(members)}
    return {leader} | (partners & set(numbers)) | in_step


def _family_name(family: list[Record], varying: list[str], selection: Selection) -> str:
    entry = family[0].entry
    words = [entry.family + f" ({entry.decoder})" * (len(selection.distinct("decoder")) > 1)]
    for key in varying:
        values = [record.entry.parameters[key] for record in family]
        numbers = [value for value in values if not isinstance(value, str)]
        words.append(f"{key} = {span(numbers) if numbers else values[0]}")
    if "n" not in varying and len(selection.distinct("n")) > 1:
        words.insert(1, f"n = {span(record.entry.n for record in family)}")
    return ", ".join(words)
