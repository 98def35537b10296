"""The names of states and boundaries, and their numbers."""

import contextlib
import functools
import re
from collections.abc import Iterable

from flashsim.base import units
from flashsim.base.cautions import warn
from flashsim.formats.measurements.vocabulary import PAGES, folded, words
from flashsim.modulation.labels import page_number

_ERASED = ("er", "ers", "erase", "erased")
_STATE = rf"(?:{'|'.join(_ERASED)}|[pls]?\d{{1,3}}|[a-p])"
ALL = ("all", "total", "overall")


@functools.lru_cache(maxsize=4096)
def plain_label(text: str) -> str:
    """A label without the spelling that a program gave it as a number.

    >>> [plain_label(text) for text in ("7.0", "7,00", "1.2E+01", "1.10", "WL7")]
    ['7', '7', '12', '1.10', 'WL7']
    """
    with contextlib.suppress(ValueError):
        return str(units.whole_number(re.sub(r",(?=0{1,2}$|\d+e)", ".", folded(text))))
    return text


def state_label(text: str) -> str | None:
    """A state's name in a standard form, or None if the text is not one."""
    phrase = re.sub(r"^(?:state|level) ?| state$", "", words(plain_label(text)))
    phrase = re.sub(r"^([pls]) (?=\d)", r"\1", phrase)
    if not re.fullmatch(_STATE, phrase) or re.match("[-\u2212]", text):
        return None
    return "er" if phrase in _ERASED else phrase


def boundary_number(text: str) -> int | None:
    """The boundary that a text names, by its number or by the states on either side.

    >>> [boundary_number(text) for text in ("3", "B3", "P2-P3", "ER/A", "P1-P3")]
    [3, 3, 3, 1, None]
    """
    phrase = re.sub(r"^(?:boundary|valley) ?", "", words(plain_label(text)))
    if re.match("[-\u2212]", text):
        return None
    if numbered := re.fullmatch(r"(?:b|r|v|vr|vref)? ?(\d{1,3})", phrase):
        return int(numbered[1])
    if pair := re.fullmatch(rf"({_STATE}) (?:to )?({_STATE})", phrase):
        lower, upper = map(_face_value, pair.groups())
        if upper == lower + 1 or (pair[1] == "e" and upper == 1):
            return upper
    return None


def _face_value(label: str) -> int:
    if label in _ERASED:
        return 0
    return ord(label) - ord("a") + 1 if label.isalpha() else int(label.lstrip("pls"))


def page_label(text: str) -> str:
    return PAGES.get(phrase := re.sub(r"^page | ?page$", "", words(plain_label(text))), phrase)


def page_of(text: str, others: Iterable[str], levels: int) -> int | None:
    """A file that names as many pages as a cell has gives them in their order, whatever a maker
    calls them. So `upper` is page 1 beside `lower` and `extra`, and page 2 beside `middle`.
    """
    if (label := page_label(text)) in ALL:
        return None
    used = [name for name in dict.fromkeys(PAGES.values()) if name in map(page_label, others)]
    if label in used and len(used) == levels.bit_length() - 1:
        return used.index(label)
    if label == "msb" and (levels > 8 or used[-1] != "msb"):
        raise ValueError("may be the last page or not; number the pages from 0")
    return page_number(levels, int(label) if label.isdecimal() else label)


class StateNumbering:
    """Numbers a file's states from 0, by the evidence of all the labels in it."""

    def __init__(self, labels: Iterable[str], levels: int, file: str) -> None:
        used = list(dict.fromkeys(labels))
        letters = [label for label in used if len(label) == 1 and label.isalpha()]
        # E is the erased state, unless it is the fifth letter.
        e_is_erased = "er" not in used and (levels <= 4 or (letters == ["e"] and len(used) > 1))
        self._numbers = {
            label: 0 if label == "e" and e_is_erased else _face_value(label) for label in used
        }
        self._levels = levels
        self._e_is_unclear = (
            not e_is_erased and "er" not in used and letters[:1] == ["e"] and "a" in letters
        )
        numbers = set(self._numbers.values())
        # P1 is the first programmed state, whatever else the file holds.
        if not used or 0 in numbers or any(re.fullmatch(r"p\d+", label) for label in used):
            return
        if numbers == set(range(1, levels + 1)):
            self._numbers = {label: number - 1 for label, number in self._numbers.items()}
            warn(f"{file}: its {levels} states are counted from 1; read as 0 to {levels - 1}")
        elif max(numbers) < levels and not letters:
            warn(f"{file}: has no state 0, so state 1 is read as the one above the erased state")

    def number(self, label: str) -> int:
        if label == "e" and self._e_is_unclear:
            raise ValueError("may be the erased state or the fifth letter; call the erased one ER")
        if self._numbers[label] >= self._levels:
            raise ValueError(
                f"beyond the {self._levels} states, which run from 0 (erased) to "
                f"{self._levels - 1}; number them from 0, or correct --levels"
            )
        return self._numbers[label]
