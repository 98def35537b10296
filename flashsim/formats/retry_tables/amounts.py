"""An offset's number and its unit, as a cell, a header or a title writes them."""

import re
from decimal import Decimal
from typing import Literal, NamedTuple

from flashsim.base import units
from flashsim.base.errors import brief
from flashsim.formats.measurements.numerals import is_number
from flashsim.formats.measurements.vocabulary import folded


class TableUnit(NamedTuple):
    """What a table says that its numbers count."""

    kind: Literal["unnamed", "volts", "steps", "unclear"]
    size: Decimal = Decimal(1)  # In volts, for that kind.

    def __str__(self) -> str:
        if self.kind != "volts":
            return {"unnamed": "no unit", "steps": "steps", "unclear": "an unclear unit"}[self.kind]
        scale, symbol = (1, "V") if self.size >= 1 else (1000, "mV")
        return f"{float(self.size * scale):.12g} {symbol}".removeprefix("1 ")


UNNAMED, STEPS, UNCLEAR = TableUnit("unnamed"), TableUnit("steps"), TableUnit("unclear")
VOLTS, MILLIVOLTS = TableUnit("volts"), TableUnit("volts", Decimal("0.001"))


class Amount(NamedTuple):
    """A number as it was written, with its unit."""

    number: Decimal
    unit: TableUnit

    @property
    def value(self) -> Decimal:
        """In volts, if the unit is a voltage; else as written."""
        return self.number * self.unit.size


_VOLTAGE = r"(?:m ?v|millivolts?|[u\u03bc]v|microvolts?|v|volts?)"
_STEPS = r"(?:steps?|dacs?|lsbs?|codes?|ticks?|counts?)"
_SIZE = r"\d+(?:\.\d+)?"
_BYTE = re.compile(r"0x([0-9a-f]{1,2})|0?([0-9a-f]{2})h")
_SUFFIX = re.compile(rf" ?(?:{_VOLTAGE}|steps?)$")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_MULTIPLE = re.compile(
    rf"(?:in )?(?:(?:unit ?[:=]|(?:units?|steps?) of|[x\u00d7*]) ?)?({_SIZE})? ?({_VOLTAGE})"
    rf"(?(1)(?: ?(?:/|per )? ?(?:{_STEPS}|units?))?)"
)
_AT_THE_END = re.compile(rf"(?:^|[ _/,])(?:in )?((?:[x\u00d7*] ?{_SIZE} ?)?{_VOLTAGE}|{_STEPS})$")
_MENTION = re.compile(rf"(?:(\d+(?:[.,]\d+)?) ?|(?<![a-z]))({_VOLTAGE})(?![a-z0-9])")
_IN_STEPS = re.compile(rf"(?:[(\[]|\bin |\bunits? ?[:=] ?)(?:[a-z']+ ){{0,2}}{_STEPS}\b")
_SCALE = re.compile(r"(?<![a-z])[x\u00d7*/] ?\d|\d ?[x\u00d7*](?![a-z])|%")


def _named(word: str) -> TableUnit:
    if re.fullmatch(_STEPS, word):
        return STEPS
    if re.match("[u\u03bc]|micro", word):
        return TableUnit("volts", Decimal("1e-6"))
    return MILLIVOLTS if word.startswith("m") else VOLTS


def is_amount(text: str) -> bool:
    plain = folded(text)
    return (
        is_byte(plain) or bool(re.fullmatch(r"0x\w+", plain)) or is_number(_SUFFIX.sub("", plain))
    )


def is_byte(text: str) -> bool:
    return bool(_BYTE.fullmatch(folded(text)))


def amount(given: object) -> Amount:
    """A hexadecimal byte counts steps, in two's complement.

    >>> [f"{each.number} {each.unit}" for each in map(amount, ["-20 mV", "0xFE", "7Fh", 0.04])]
    ['-20 mV', '-2 steps', '127 steps', '0.04 no unit']
    """
    if isinstance(given, str) and (byte := _BYTE.fullmatch(folded(given))):
        return Amount(Decimal((int(byte[1] or byte[2], 16) + 128) % 256 - 128), STEPS)
    expected = "a number such as -0.02, '-20 mV' or the byte 0xFE"
    number, word = units.split(given, expected)
    if word and not _SUFFIX.fullmatch(word := folded(word)):
        raise ValueError(f"expected {expected}, got {brief(given)}")
    return Amount(number, _named(word) if word else UNNAMED)


def split_header(header: str) -> tuple[str, TableUnit]:
    """A column's name, and its unit. Any sign of a factor that is not understood makes it unclear.

    >>> [str(split_header(name)[1]) for name in ("R1_mV", "R1 (x10 mV)", "R1 (mV x10)", "V1")]
    ['mV', '10 mV', 'an unclear unit', 'no unit']
    """
    name, found = folded(header), set[TableUnit]()
    for brackets in list(_BRACKETS.finditer(name)):
        if unit := _unit_of(brackets[1].strip()):
            name = name.replace(brackets[0], " ").strip()
            found.add(unit)
    if (end := _AT_THE_END.search(name)) and (unit := _unit_of(end[1])):
        name = name[: end.start()]
        found.add(unit)
    if len(found) > 1:
        found.discard(STEPS)  # As in 'R1 (LSB) (mV)', where it is a page.
    names_a_voltage = any(size or word != "v" for size, word in _MENTION.findall(name))
    if len(found) > 1 or _SCALE.search(name) or names_a_voltage:
        return _SCALE.split(_MENTION.sub("", name))[0].strip(" _,(["), UNCLEAR
    return name.strip(" _,"), found.pop() if found else UNNAMED


def _unit_of(text: str) -> TableUnit | None:
    if multiple := _MULTIPLE.fullmatch(text):
        size = Decimal(multiple[1] or 1) * _named(multiple[2]).size
        return TableUnit("volts", size) if size else UNCLEAR
    if _MENTION.search(text) or _SCALE.search(text):
        return UNCLEAR
    return STEPS if re.fullmatch(rf"(?:\w+ )?{_STEPS}|hex", text) else None


def unit_in_prose(prose: str) -> TableUnit:
    """What titles and comments say. A size in them, as in 'a step is 10 mV', is never applied: it
    may as well be a supply voltage, or the grid of offsets that are in mV already.
    """
    text = folded(prose)
    # A lone V is a unit only where one is expected, as it also stands for 'voltage' and 'version'.
    named = {
        _named(found[2])
        for found in _MENTION.finditer(text)
        if not found[1] and (found[2] != "v" or text[: found.start()].endswith(("(", "[", "in ")))
    }
    if _IN_STEPS.search(text):
        return UNCLEAR if named else STEPS
    if len(named) > 1 or sizes_in_prose(text) or (named and _SCALE.search(text)):
        return UNCLEAR
    return named.pop() if named else UNNAMED


def sizes_in_prose(prose: str) -> list[TableUnit]:
    return [
        TableUnit("volts", Decimal(size.replace(",", ".")) * _named(word).size)
        for size, word in _MENTION.findall(folded(prose))
        if size
    ]
