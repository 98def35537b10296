"""One cell's meaning, given the role and the unit of its column."""

import re
from decimal import Decimal

from flashsim.base import units
from flashsim.base.errors import unknown
from flashsim.formats.measurements import vocabulary
from flashsim.formats.measurements.labels import ALL, boundary_number, plain_label
from flashsim.formats.measurements.vocabulary import words

_MULTIPLES = {"": 1, "k": 1000, "million": 10**6}
_PARTS = {"": 1, "fraction": 1, "percent": 100, "ppm": 10**6}
# Above any bake, so that a bare number this high is more likely in kelvins.
_HOTTEST_WITHOUT_UNIT = 200
_SUMMARIES = ("mean", "average", "avg", "median", "sum", "min", "max", "sd", "std", "stdev")


def _split(text: str) -> tuple[Decimal, str]:
    try:
        return units.split(text, "a number")
    except ValueError:
        raise ValueError(
            "not a finite number; correct it (a missing value is an empty cell)"
        ) from None


def tally(text: str, column_unit: str = "") -> float:
    """A number of cycles, reads or cells."""
    amount, unit = _split(text)
    unit = " ".join(w for w in words(unit).split() if w not in ("pe", "cycle", "cycles", "reads"))
    unit = unit or column_unit
    if unit not in _MULTIPLES:
        raise ValueError("not a count; write plain digits, such as 3000")
    if amount < 0:
        raise ValueError("a count cannot be negative; correct it")
    return float(amount * _MULTIPLES[unit]) + 0.0


def size(text: str, column_unit: str, role: str) -> tuple[float, str]:
    """A number of `bits` or of `bytes`, and the unit that it was written in."""
    amount, unit = _split(text)
    unit = unit or column_unit
    if unit not in vocabulary.SIZE_UNITS[role]:
        raise ValueError(f"not a number of {role}; write plain digits, such as 16384")
    return tally(str(amount)) * vocabulary.SIZE_UNITS[role][unit], unit


def hours(text: str, column_unit: str) -> float:
    amount, unit = _split(text)
    if amount < 0:
        raise ValueError("a duration cannot be negative; correct it")
    if amount and not (unit or column_unit):
        raise ValueError(
            f"a duration needs a unit; write '{text} days', say, or name the column "
            "retention_hours, retention_days or retention_months, if need be with --column"
        )
    return units.hours(f"{amount} {unit or column_unit}")


def lacks_unit(text: str, column_unit: str) -> bool:
    return not (column_unit or _split(text)[1])


def celsius(text: str, column_unit: str) -> float:
    amount, unit = _split(text)
    if lacks_unit(text, column_unit) and amount > _HOTTEST_WITHOUT_UNIT:
        raise ValueError("may be in C or in K; name the column temperature_c or temperature_k")
    degrees = units.celsius(f"{amount} {unit or column_unit or 'C'}")
    if degrees <= -units.ZERO_CELSIUS:
        raise ValueError("not above absolute zero; correct it")
    return degrees


def rate(text: str, column_unit: str) -> float:
    amount, unit = _split(text)
    unit = vocabulary.RATE_UNITS.get(unit, unit) or column_unit
    if unit not in _PARTS:
        raise ValueError("not a rate; write a fraction such as 1.5e-3, or 0.15%")
    share = amount / _PARTS[unit]
    if not 0 <= share <= 1:
        raise ValueError(
            "a rate must be from 0 to 1; write a fraction, or put (%) in the header if it is one"
        )
    return float(share) + 0.0


def voltage(text: str, column_unit: str) -> tuple[float, str]:
    """The number as written, and its unit if it has one."""
    amount, unit = _split(text)
    unit = unit or column_unit
    if unit and unit not in vocabulary.VOLTAGE_UNITS:
        raise ValueError("not a voltage; write one number, in volts or in the chip's steps")
    return float(amount) + 0.0, vocabulary.VOLTAGE_UNITS.get(unit, "")


def choice(what: str, text: str, synonyms: dict[str, str]) -> str:
    if words(text) not in synonyms:
        raise ValueError(unknown(what, text, dict.fromkeys(synonyms.values())))
    return synonyms[words(text)]


def boundary(text: str, levels: int) -> int | None:
    if words(text) in ALL:
        return None
    number = boundary_number(text)
    if number is None:
        raise ValueError("not a boundary; write its number, from 1 for the lowest, or 'all'")
    if not 1 <= number < levels:
        raise ValueError(
            f"{levels} levels have the boundaries 1 (the lowest) to {levels - 1}; "
            "number them so, or correct --levels"
        )
    return number


def wordline(text: str) -> str | None:
    if words(text) in _SUMMARIES or words(text) == "total":
        raise ValueError("a summary of other rows; delete the row, or write 'all' for the chip")
    if re.fullmatch(r"#\D.*|nan|inf|n/?a", text.lower()):
        raise ValueError("not a wordline; write its number or name, or 'all' for the chip")
    return None if words(text) in ALL else plain_label(text)
