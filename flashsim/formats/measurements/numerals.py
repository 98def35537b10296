"""Numbers in any country's spelling, with '1,234' decided by evidence or refused."""

import functools
import re
from collections.abc import Iterable
from typing import NamedTuple

from flashsim.base.cautions import warn
from flashsim.formats.measurements.sheets import Cell
from flashsim.formats.measurements.vocabulary import folded

_OTHER_MARK = {".": ",", ",": "."}
_DASHES = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013", "-") | {"\u2019": "'"})
_SUPERSCRIPTS = re.compile("[\u207a\u207b]?[\u2070\u00b9\u00b2\u00b3\u2074-\u2079]+")
_TIMES_TEN = re.compile(r"(?: ?[x\u00d7*\u00b7\u22c5] ?10|^10)(?:\^|\*\*)[({]?([-+]?\d+)[)}]?")
_NUMERAL = re.compile(r"([-+]?) ?([.,]?[0-9](?:[0-9.,']| (?=[0-9]))*)(.*)")
_EITHER = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_SPELLINGS = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}([{other} '])(?:[0-9]{{2,3}}\1)*[0-9]{{3}})"
        rf"(?:[{mark}][0-9]*)?"
    )
    for mark, other in _OTHER_MARK.items()
}


class _Numeral(NamedTuple):
    """A number as it was written, before its decimal mark is settled."""

    sign: str
    digits: str
    rest: str  # An exponent, a unit or both.

    @property
    def doubtful_mark(self) -> str | None:
        either = _EITHER.fullmatch(self.digits)
        has_exponent = re.match(r"e[-+]?[0-9]", self.rest)
        return either[1] if either and not has_exponent else None

    @property
    def decimal_marks(self) -> list[str]:
        """The decimal marks under which this is a number."""
        if (either := _EITHER.fullmatch(self.digits)) and not self.doubtful_mark:
            return [either[1]]
        return [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(self.digits)]


def _numeral(text: str) -> _Numeral | None:
    text = folded(_SUPERSCRIPTS.sub(r"^\g<0>", text)).translate(_DASHES).removeprefix("'")
    text = _TIMES_TEN.sub(lambda power: f"{'' if power.start() else 1}e{power[1]}", text)
    found = _NUMERAL.fullmatch(text)
    return _Numeral(*found.groups()) if found else None


@functools.lru_cache(maxsize=4096)
def is_number(text: str) -> bool:
    """Whether a text is a number without a unit, however it is spelt."""
    numeral = _numeral(text[:100])
    return numeral is not None and bool(re.fullmatch(r"(e[-+]?\d+)? ?%?", numeral.rest))


def proven_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that some of these cells cannot do without."""
    texts = {cell.text for cell in cells if not cell.stored_as_number}
    numerals = (_numeral(text) for text in texts if "." in text or "," in text)
    possible = (numeral.decimal_marks for numeral in numerals if numeral)
    return {marks[0] for marks in possible if len(marks) == 1}


class Notation:
    """How one column spells its numbers."""

    def __init__(
        self,
        cells: list[Cell],
        in_file: set[str],
        where: str,
        *,
        whole: bool,
        separator: str | None,
    ) -> None:
        self._where = where
        self._cells = cells
        self._in_column = proven_marks(cells)
        self._in_file = in_file
        self._whole = whole
        self._commas_separate = separator == ","
        self._decided: dict[str, str | None] = {}

    def plain(self, cell: Cell) -> str:
        """The cell as `units` reads it: with a decimal point, and no thousands separators."""
        numeral = None if cell.stored_as_number else _numeral(cell.text)
        if numeral is None:
            return cell.text
        if not (marks := numeral.decimal_marks):
            raise ValueError("not a number; write it like 1234.5")
        mark: str | None = marks[0]
        if doubtful := numeral.doubtful_mark:
            if doubtful not in self._decided:
                self._decided[doubtful] = self._decimal_mark(doubtful)
            mark = self._decided[doubtful]
        if mark is None:
            units, fraction = re.split("[.,]", numeral.digits)
            decimal = f"{units}.{fraction}0" if int(fraction) else units
            raise ValueError(
                f"may have a decimal mark or a thousands separator; "
                f"write {units}{fraction} or {decimal}"
            )
        digits = re.sub(f"[{_OTHER_MARK[mark]} ']", "", numeral.digits).replace(mark, ".")
        return numeral.sign + digits + numeral.rest

    def _decimal_mark(self, doubtful: str) -> str | None:
        if self._in_column:
            return next(iter(self._in_column)) if len(self._in_column) == 1 else None
        other = _OTHER_MARK[doubtful]
        # Commas between cells speak for a decimal point, but not against a quoted '1,234' volts.
        by_separator = self._commas_separate and (self._whole or doubtful == ".")
        marks = self._in_file or ({"."} if by_separator else set())
        if not self._whole:
            return next(iter(marks)) if len(marks) == 1 else None
        # Nobody means one cycle by '1.000', whatever the other columns suggest.
        if doubtful in marks:
            return None
        if not marks and all(c.text.endswith(f"{doubtful}000") for c in self._cells if c.text):
            warn(f"{self._where}: a count such as 1{doubtful}000 is read as a thousand")
        return other
