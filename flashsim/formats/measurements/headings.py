"""What a column holds, from its header and the user's own names for headers."""

import functools
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from flashsim.base import units
from flashsim.base.cautions import warn
from flashsim.base.errors import InputError, brief, unknown
from flashsim.formats.measurements import vocabulary
from flashsim.formats.measurements.labels import boundary_number, plain_label, state_label
from flashsim.formats.measurements.vocabulary import KEYS, QUANTITIES, folded, words

_BRACKETS = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_SCALE = re.compile(r"10|1e|^°? ?f$|thousand|million|byte|^[kmg]i?(b|bits?)?$")
_OUR_NAMES = sorted(
    {*KEYS.values(), *QUANTITIES.values(), "ignore", "temperature_c"}
    | {f"retention_{unit}" for unit in ("hours", "days", "months")}
)
# Words that add nothing beside a quantity, as in 'mean Vth of P1'.
_FILLER = re.compile(r"\b(?:threshold|voltages?|vth|vt|of|at|after|for|in)\b")
# '1.000' is left out, as a header has no column to settle its meaning.
_AMOUNT = r"(?<![\d.] )(?<![\w.])(?!0\d)(\d+(?:\.\d\d?)?(?:e\d)?k?) ?"
_CONDITIONS_IN_HEADERS = {
    "pe_cycles": rf"{_AMOUNT}(?:pe cycles|cycles?|pec?)\b",
    "reads": rf"{_AMOUNT}reads\b",
    "temperature": rf"{_AMOUNT}(c)\b",
    "retention": rf"{_AMOUNT}(h|d|(?:min|hr|hour|day|week|month|year)s?)\b",
    "scheme": rf"\b({'|'.join(vocabulary.SCHEMES)})\b",
    "read": rf"\b({'|'.join(vocabulary.READ_MODES)})\b",
}
_PAGE = rf"\b({'|'.join(vocabulary.PAGES)})(?: page)?\b"


class Heading(NamedTuple):
    """`role` is one of the keys or quantities of the vocabulary, or 'ignore' or 'unknown'."""

    role: str
    unit: str = ""
    # What a wide table's header says of its values, such as ("state", "p1"). A bare number is an
    # "index": a state or a boundary, whichever suits the quantity.
    keys: tuple[tuple[str, str], ...] = ()

    @property
    def is_key(self) -> bool:
        return self.role in _KEY_ROLES

    @property
    def is_value(self) -> bool:
        return self.role in _VALUE_ROLES


_KEY_ROLES = frozenset(KEYS.values())
_VALUE_ROLES = frozenset(QUANTITIES.values())
UNKNOWN = Heading("unknown")


class Glossary:
    """Our names for columns, and the user's."""

    def __init__(self, columns: Mapping[str, str]) -> None:
        self._ours: dict[str, Heading] = {}
        self._unused = {folded(theirs): theirs for theirs in columns}
        for theirs, ours in columns.items():
            heading = Heading("ignore") if folded(ours) == "ignore" else _heading(ours)
            if heading == UNKNOWN:
                raise InputError(f"--column {brief(theirs)}: {unknown('name', ours, _OUR_NAMES)}")
            self._ours[folded(theirs)] = _with_their_unit(heading, theirs)

    def heading(self, text: str) -> Heading:
        name = folded(text)
        for spelling in (name, name.lstrip("# ")):
            if spelling in self._ours:
                self._unused.pop(spelling, None)
                return self._ours[spelling]
        return _heading(text)

    def recognises(self, text: str) -> bool:
        """Whether a text is a name, rather than a number, which may only be an index."""
        return not plain_label(text).isdigit() and self.heading(text) != UNKNOWN

    def warn_of_unused(self) -> None:
        for theirs in self._unused.values():
            warn(f"--column {brief(theirs)} matches no header; copy the header as it is written")


def has_strange_unit(text: str) -> bool:
    """Whether a header would be a known name but for what stands in its brackets."""
    bracketed = _BRACKETS.fullmatch(text)
    if bracketed is None or _heading(text) != UNKNOWN:
        return False
    name = _heading(bracketed[1])
    return name != UNKNOWN and not name.keys


def _with_their_unit(heading: Heading, theirs: str) -> Heading:
    """Renaming 'Fehler (%)' to `rber` must not lose the per cent."""
    bracketed = _BRACKETS.fullmatch(theirs.strip())
    stated = bracketed[2] if bracketed else "%" * ("%" in theirs)
    unit = _unit(heading.role, words(stated))
    if unit and heading.unit and not _same_unit(heading.role, unit, heading.unit):
        raise InputError(
            f"--column {brief(theirs)}: its unit is {stated}, not {heading.unit}; "
            f'write --column "{theirs}={heading.role}"'
        )
    is_scale = _SCALE.search(folded(stated))
    if unit is None and is_scale and heading.role != "ignore":
        warn(f"--column {brief(theirs)}: the numbers are read as written, not as {stated}")
    return heading._replace(unit=heading.unit or unit or "")


def _same_unit(role: str, one: str, other: str) -> bool:
    convert = _CONVERTERS.get(role, str)
    return bool(convert(f"1 {one}") == convert(f"1 {other}"))


_CONVERTERS: dict[str, Callable[[str], object]] = {
    "retention": units.hours,
    "temperature": units.celsius,
}


def _unit(role: str, phrase: str) -> str | None:
    """The unit that a phrase names, '' if it is empty, or None if it does not suit the role."""
    phrase = phrase.removeprefix("in ")
    if not phrase:
        return ""
    if role in _CONVERTERS:
        try:
            _CONVERTERS[role](f"1 {phrase}")
        except ValueError:
            return None
        return phrase
    if role in ("pe_cycles", "reads"):
        plain = phrase in ("cycles", "count", "times")
        return "k" if phrase in vocabulary.THOUSANDS else "" if plain else None
    if role in vocabulary.SIZE_UNITS:
        multiple = vocabulary.SIZE_UNITS[role].get(phrase)
        return None if multiple is None else phrase * (multiple > 1)
    if role in ("state", "boundary", "wordline"):
        return "" if phrase in ("index", "number", "no", "id") else None
    rate = (
        vocabulary.RATE_UNITS.get(phrase) if role in ("rber", "cell_error_rate", "value") else None
    )
    of_voltage = role in ("voltage", "offset", "mean", "sd", "value", *vocabulary.BEST_OFFSETS)
    return rate or (vocabulary.VOLTAGE_UNITS.get(phrase) if of_voltage else None)


@functools.lru_cache(maxsize=4096)
def _heading(text: str) -> Heading:
    text = plain_label(text)
    name, equals, amount = (part.strip() for part in text.partition("="))
    if equals and amount and (key := _heading(name)).role in vocabulary.ACROSS:
        unit = "" if re.search(r"[^\W\d]$", amount) else key.unit
        return Heading("value", "", ((key.role, f"{amount} {unit}".strip()),))
    if len(text) > 100 or re.search(r"(?<!\w)[-\u2212]\d|\d,\d", text):
        return UNKNOWN  # `words` would drop the sign or the comma.
    camel_case_split = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=PE)(?=C[a-z])", " ", text)
    for phrase in (words(text), words(camel_case_split)):
        if heading := _key_heading(phrase) or _value_heading(phrase):
            return heading
    return UNKNOWN


def _key_heading(phrase: str) -> Heading | None:
    if re.fullmatch(r"(second|minute|hour|day|week|month|year)s", phrase):
        return Heading("retention", phrase)
    if phrase in ("celsius", "kelvin"):
        return Heading("temperature", phrase)
    parts = phrase.split()
    for cut in range(len(parts), 0, -1):
        role = KEYS.get(" ".join(parts[:cut]))
        if role and (unit := _unit(role, " ".join(parts[cut:]))) is not None:
            return Heading(role, unit)
    return None


def _value_heading(phrase: str) -> Heading | None:
    quantities, rest = vocabulary.take_quantities(phrase)
    if quantities & set(vocabulary.RATES):
        quantities -= {"mean", "count"}  # The mean RBER is an RBER.
    if quantities in ({"best_offset", "mean"}, {"best_offset", "sd"}):
        quantities = {"best_offset_sd" if "sd" in quantities else "best_offset"}
    if len(quantities) > 1:
        return None
    role = next(iter(quantities), "value")
    keys = []
    for key, pattern in _CONDITIONS_IN_HEADERS.items():
        if found := re.search(pattern, rest):
            keys.append((key, " ".join(found.groups())))
            rest = rest.replace(found[0], " ", 1)
    # Beside a state or a voltage, LSB is the unit of the chip's converter.
    page = re.search(_PAGE, rest)
    if page and (role in vocabulary.RATES or (role == "value" and page[0] == rest.strip())):
        keys.append(("page", page[1]))
        rest = rest.replace(page[0], " ", 1)
    parts = _FILLER.sub(" ", rest).split()
    # What is left is a state or a boundary, then a unit; either may be missing.
    for cut in range(len(parts) + 1):
        label, unit = _label(" ".join(parts[:cut])), _unit(role, " ".join(parts[cut:]))
        if label is not None and unit is not None and (quantities or keys or label):
            return Heading(role, unit, (*keys, *label))
    return None


def _label(phrase: str) -> tuple[tuple[str, str], ...] | None:
    if not phrase:
        return ()
    if phrase.isdecimal():
        return (("index", phrase),) if len(phrase) <= 2 else None
    if state_label(phrase) is not None:
        return (("state", phrase),)
    return (("boundary", phrase),) if boundary_number(phrase) is not None else None
