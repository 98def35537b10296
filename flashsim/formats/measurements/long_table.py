"""The one form that every layout is brought to: a row for each value. It is checked here, once."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

from flashsim.base.cautions import warn
from flashsim.base.errors import InputError, brief
from flashsim.formats.measurements.records import Condition
from flashsim.formats.measurements.vocabulary import BEST_OFFSETS, CELL_COUNTS

_OF_RATES = ("page", "offset", "bits", "bytes")
KEYS_OF = {
    "rber": _OF_RATES,
    "bit_errors": _OF_RATES,
    "cell_error_rate": ("boundary", "offset"),
    "mean": ("state",),
    "sd": ("state",),
    "best_offset": ("boundary",),
    "best_offset_sd": ("boundary",),
} | dict.fromkeys(CELL_COUNTS, ("state", "voltage"))
"""The keys that each quantity takes, beside the conditions and the wordline."""

PARTICULAR_KEYS = {key for keys in KEYS_OF.values() for key in keys}
_NEEDED = {"mean": "state", "sd": "state"} | dict.fromkeys(CELL_COUNTS, "voltage")
_NEEDED |= dict.fromkeys(BEST_OFFSETS, "boundary")
_FIELDS = {"temperature": "celsius", "retention": "hours"}


class Unread(NamedTuple):
    """Text beside a value that is not understood, and so might be a condition."""

    column: str | None  # None for a caption.
    text: str


class Value(NamedTuple):
    """One measured number, with the conditions that it was measured under."""

    quantity: str
    amount: float
    keys: dict[str, Any]
    place: str
    cell: str  # Its column and its text, for messages.
    block: str  # The place of its block's first row.
    unread: tuple[Unread, ...]

    @property
    def condition(self) -> Condition:
        given = {_FIELDS.get(key, key): value for key, value in self.keys.items()}
        return Condition(**{key: given[key] for key in Condition._fields if key in given})

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {self.cell}: {cause}")


def takes(quantity: str, key: str, has_offset: bool) -> bool:
    """Beside an offset, a boundary says which reference was moved."""
    is_moved = key == "boundary" and has_offset and "offset" in KEYS_OF[quantity]
    return key not in PARTICULAR_KEYS or key in KEYS_OF[quantity] or is_moved


def checked(values: list[Value]) -> list[Value]:
    """Each with its own keys alone. A count of errors becomes a rate, with its `bits`."""
    rows = (list(row) for _, row in itertools.groupby(values, lambda value: value.place))
    result = [each for row in rows for each in _checked_row(row)]
    _check_repeats(result)
    return result


def _checked_row(row: list[Value]) -> Iterator[Value]:
    for value in row:
        keys = {key: given for key, given in value.keys.items() if given is not None}
        for key in [key for key in keys if not takes(value.quantity, key, "offset" in keys)]:
            if any(
                takes(v.quantity, key, "offset" in keys) and v.keys.get(key) == keys[key]
                for v in row
            ):
                value = value._replace(unread=(*value.unread, Unread(key, str(keys[key]))))
            elif key not in ("bits", "bytes"):
                advice = f"leave the {key} out, or rename this column"
                if key == "boundary":
                    advice = "if these are errors per cell, call them cell_error_rate"
                if key == "boundary" and value.quantity in ("mean", "sd"):
                    name = "best_offset" + "_sd" * (value.quantity == "sd")
                    advice = f"if it is that of the best offsets, call it {name}"
                raise value.error(f"{value.quantity} is not given for one {key}; {advice}")
            del keys[key]
        if (needed := _NEEDED.get(value.quantity)) and needed not in keys:
            cause = f"this {value.quantity} needs its {needed}; add that column, or ignore this one"
            raise value.error(cause)
        if "offset" in keys and keys.setdefault("read", "fixed") != "fixed":
            raise value.error("an offset is from the fixed references, and this read is optimal")
        needs_references = keys.keys() & {"page", "offset"} or value.quantity in BEST_OFFSETS
        if keys.get("scheme", "mlc") != "mlc" and needs_references:
            raise value.error("shared ranks have no pages and no references")
        if value.quantity == "best_offset_sd" and "wordline" in keys:
            raise value.error("this is the spread between wordlines, so one wordline has none")
        if "bytes" in keys:
            keys.setdefault("bits", 8 * keys.pop("bytes"))
        value = value._replace(keys=keys)
        if value.quantity != "bit_errors":
            yield value
        elif not any(v.quantity == "rber" and v.keys.get("page") == keys.get("page") for v in row):
            yield _as_rate(value)


def _as_rate(value: Value) -> Value:
    if not value.keys.get("bits"):
        raise value.error("a count of errors needs the `bits` or the `bytes` that were read")
    if value.amount > value.keys["bits"]:
        raise value.error(f"these are more errors than the {value.keys['bits']:,.0f} bits read")
    return value._replace(quantity="rber", amount=value.amount / value.keys["bits"])


def _check_repeats(values: list[Value]) -> None:
    """Refuses rows that look like repeats only because something was not read."""
    firsts: dict[tuple[object, ...], Value] = {}
    overlaps = set()
    for value in values:
        places = ("state", "boundary", "voltage", "wordline", "page", "offset")
        first = firsts.setdefault(
            (value.quantity, value.condition, *map(value.keys.get, places)), value
        )
        if first is value or (first.amount == value.amount and value.quantity not in CELL_COUNTS):
            continue
        texts = dict(first.unread)
        for column, text in value.unread:
            if texts.get(column, text) == text:
                continue
            difference = f"({brief(texts[column])} and {brief(text)})"
            raise InputError(
                f"{value.place}: this row and {first.place} differ only in "
                + (
                    f"column {brief(column)} {difference}, which is not read; say what it holds "
                    f'with --column "{column}=NAME", or pool them with --column "{column}=ignore"'
                    if column
                    else f"their names or titles {difference}; give that condition a column"
                )
            )
        if first.block != value.block and (first.block, value.block) not in overlaps:
            overlaps.add((first.block, value.block))
            warn(
                f"{value.place}: has the conditions of {first.place}, in another table, and "
                "counts as a repeat; if they differ, add a column that says how"
            )
