"""Numbers and quantities as people type them. Times are held in hours, temperatures in Celsius."""

import math
import numbers
import re
from collections.abc import Callable
from decimal import Decimal

from flashsim.base.errors import brief

HOURS_PER_YEAR = 8760.0
ZERO_CELSIUS = 273.15

NUMBER = r"[-+]?(?:[0-9]+(?:_[0-9]+)*\.?[0-9_]*|\.[0-9][0-9_]*)(?:[eE][-+]?[0-9]{1,4})?"
_QUANTITY = re.compile(rf"({NUMBER})\s*([^0-9]*)")

_SECONDS = {
    name: Decimal(seconds)
    for seconds, names in (
        ("0.001", "ms millisecond milliseconds"),
        ("1", "s sec secs second seconds"),
        ("60", "min mins minute minutes"),
        ("3600", "h hr hrs hour hours"),
        ("86400", "d day days"),
        ("604800", "w wk wks week weeks"),
        ("2628000", "mo mos month months"),
        ("31536000", "y yr yrs year years"),
    )
    for name in names.split()
}
_MICROSECONDS: dict[str, str | int] = {
    "ns": "0.001",
    "us": 1,
    "\u00b5s": 1,
    "\u03bcs": 1,
    "ms": 1000,
    "s": 10**6,
}


def split(value: object, expected: str) -> tuple[Decimal, str]:
    """A value's number, exactly as written, and its unit in lower case."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real | str):
        given = "nothing" if value is None else brief(value)
        raise ValueError(f"expected {expected}, got {given}")
    text = str(value).strip().replace("\u2212", "-")
    if text.lower().lstrip("+-.") in ("nan", "inf", "infinity"):
        raise ValueError(f"must be a finite number, got {text} (NaN and infinity are not allowed)")
    if re.search(r"[0-9],[0-9]", text):
        raise ValueError(comma_advice(text))
    match = _QUANTITY.fullmatch(text) if len(text) <= 100 else None
    if match is None:
        raise ValueError(f"expected {expected}, got {brief(value)}")
    amount = Decimal(match[1].replace("_", ""))
    if abs(amount) > Decimal("1e300"):
        raise ValueError(f"{text} is too large")
    return amount, match[2].strip().lower()


def comma_advice(text: str) -> str:
    return (
        f"{brief(text)} has a decimal comma or a thousands separator; "
        "write a decimal point (0.5) and plain digits (1000)"
    )


def _amount(value: object, expected: str, *units: str) -> Decimal:
    amount, unit = split(value, expected)
    if unit and unit not in units:
        raise ValueError(f"expected {expected}, got {brief(value)}")
    return amount


def number(value: object) -> float:
    return float(_amount(value, "a number")) + 0.0  # Adding zero turns -0.0 into 0.0.


def whole_number(value: object) -> int:
    amount = _amount(value, "a whole number")
    if amount != amount.to_integral_value():
        raise ValueError(f"expected a whole number, got {brief(value)}")
    return int(amount)


def volts(value: object) -> float:
    """
    >>> volts("30 mV"), volts("0.03 V"), volts(0.03)
    (0.03, 0.03, 0.03)
    """
    amount = _amount(value, "a voltage in volts, or as in '30 mV'", "v", "mv")
    return float(amount / 1000 if is_in_millivolts(value) else amount) + 0.0


def is_in_millivolts(value: object) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(rf"(?i)\s*\W?{NUMBER}\s*mv\s*", value))


def microseconds(value: object) -> float:
    """
    >>> microseconds("39 us"), microseconds("0.1 ms")
    (39.0, 100.0)
    """
    amount, unit = split(value, "a time such as '39 us'")
    if unit not in _MICROSECONDS and (unit or amount):
        raise ValueError(
            f"a time needs the unit ns, us, ms or s, as in '39 us'; got {brief(value)}"
        )
    return float(amount * Decimal(_MICROSECONDS.get(unit, 0))) + 0.0


def electronvolts(value: object) -> float:
    return float(_amount(value, "an energy such as '1.1 eV'", "ev")) + 0.0


def hours(value: object) -> float:
    """A duration in hours.

    >>> hours("6 months"), hours("90s"), hours(0)
    (4380.0, 0.025, 0.0)
    """
    amount, unit = split(value, "a duration such as '90 s', '12 h' or '1 year'")
    if not unit and amount == 0:
        return 0.0
    if not unit:
        raise ValueError(f"a duration needs a unit, as in '{value} h' or '{value} days'")
    if unit == "m":
        raise ValueError(f"{brief(value)} is ambiguous: write 'min' for minutes or 'months'")
    if unit not in _SECONDS:
        raise ValueError(
            f"unknown unit in {brief(value)}; use s, min, h, days, weeks, months or years"
        )
    return tidy(float(amount * _SECONDS[unit] / 3600))


def celsius(value: object) -> float:
    """A temperature in degrees Celsius.

    >>> celsius("85 °C"), celsius("303.15 K")
    (85.0, 30.0)
    """
    amount, unit = split(value, "a temperature such as '30 C' or '303 K'")
    unit = re.sub(r"^(°|º|degrees?|deg)\s*", "", unit)
    if unit in ("c", "℃", "celsius"):
        return float(amount) + 0.0
    if unit in ("k", "kelvin"):
        return float(amount - Decimal(str(ZERO_CELSIUS)))
    raise ValueError(f"a temperature needs the unit C or K, as in '30 C'; got {brief(value)}")


READERS: dict[str, Callable[[object], float]] = {
    "h": hours,
    "C": celsius,
    "V": volts,
    "eV": electronvolts,
    "us": microseconds,
    "": number,
}
"""For each unit that values are held in."""


def periods(duration: float, interval: float) -> int:
    """The stretches that a duration is cut into, at an interval; one if the interval is 0."""
    return max(1, math.ceil(min(duration / interval, 1e18) * (1 - 1e-9))) if interval else 1


def tidy(value: float) -> float:
    """Round to 12 digits, so that one value reached by two routes is one point."""
    return float(f"{value:.12g}") + 0.0


def readable_duration(duration: float) -> str:
    """A duration in hours, in the largest unit that suits it.

    >>> readable_duration(17520), readable_duration(0.5)
    ('2 years', '30 min')
    """
    for unit in ("years", "months", "days", "h", "min", "s"):
        amount = duration * 3600 / float(_SECONDS[unit])
        if amount >= 1:
            break
    singular = math.isclose(amount, 1) and len(unit) > 3
    return f"{amount:.4g} {unit[:-1] if singular else unit}"
