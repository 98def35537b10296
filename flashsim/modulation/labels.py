"""The bits that each level stands for. Every code, estimator and fit takes them from here.

A cell of 2^w levels holds one bit of each of w *pages*. A page's bit is 0 at the lowest level, and
changes at each of the page's boundaries, which count from 1. A level's *label* is its bits as a
number, with page 0, the `lsb` page, on top.
"""

from collections.abc import Sequence

import numpy as np

from flashsim.base.arrays import Ints, as_ints
from flashsim.base.errors import InputError, brief

Gray = str | Sequence[Sequence[int]] | None
"""A name, or each page's boundaries. None is the reflected code."""

_REFLECTED = {2: "1", 4: "1-2", 8: "1-2-4", 16: "1-2-4-8"}
# A name only counts each page's boundaries, so other codes share it. These never change, as stored
# counts go by the name.
_OTHERS = {
    "2-3-2": ((1, 5), (2, 4, 6), (3, 7)),
    "4-4-3-4": ((1, 4, 6, 11), (3, 7, 9, 13), (2, 8, 14), (5, 10, 12, 15)),
    "4-3-4-4": ((1, 4, 6, 11), (2, 8, 14), (3, 7, 9, 13), (5, 10, 12, 15)),
    "1-2-6-6": ((8,), (4, 12), (2, 5, 7, 10, 13, 15), (1, 3, 6, 9, 11, 14)),
}


def reflected(count: int) -> Ints:
    """
    >>> reflected(4).tolist()
    [0, 1, 3, 2]
    """
    return np.arange(count) ^ np.arange(count) >> 1


def gray_labels(levels: int, gray: Gray = None) -> Ints:
    """[level], from the lowest.

    >>> [f"{label:03b}" for label in gray_labels(8, "2-3-2")]
    ['000', '100', '110', '111', '101', '001', '011', '010']
    """
    width = levels.bit_length() - 1
    if gray is None or gray == _REFLECTED.get(levels):
        return reflected(levels)
    if isinstance(gray, str):
        names = [name for name in (*_REFLECTED.values(), *_OTHERS) if name.count("-") == width - 1]
        if gray not in names:
            choices = f"give {' or '.join(names)}, or " * bool(names)
            raise InputError(f"{_why_unknown(gray, levels)}; {choices}list each page's boundaries")
        gray = _OTHERS[gray]
    if len(gray) != width:
        raise InputError(f"{levels} levels hold {width} pages, and this lists {len(gray)}")
    labels = np.zeros(levels, np.int64)
    for boundaries in gray:
        if not all(0 < each < levels for each in boundaries) or len({*boundaries}) < len(
            boundaries
        ):
            raise InputError(
                f"a page's boundaries must be distinct, and from 1 to {levels - 1}; "
                f"got {list(boundaries)}"
            )
        labels = 2 * labels + np.isin(np.arange(levels), boundaries).cumsum() % 2
    for level, label in enumerate(labels):
        if (first := int(np.argmax(labels == label))) < level:
            raise InputError(
                f"labels repeat: levels {first} and {level} would both hold {label:0{width}b}"
            )
    return labels


def _why_unknown(name: str, levels: int) -> str:
    counts, width = name.split("-"), levels.bit_length() - 1
    if all(count.isdecimal() and len(count) < 9 for count in counts):
        pages = [int(count) for count in counts]
        if len(pages) != width or sum(pages) != levels - 1 or not all(pages):
            return (
                f"{brief(name)} is no Gray code of {levels} levels, whose name shares "
                f"{levels - 1} boundaries among {width} pages"
            )
    return f"flashsim has no boundaries for the name {brief(name)}"


def page_number(levels: int, page: str | int) -> int:
    """
    >>> [page_number(8, page) for page in ("lsb", "csb", "msb", 2)]
    [0, 1, 2, 2]
    """
    width = levels.bit_length() - 1
    numbers: dict[str | int, int] = {"lsb": 0, "csb": 1} if width == 3 else {"lsb": 0}
    numbers |= {"msb": width - 1} if width > 1 else {}
    numbers |= {number: number for number in range(width)}
    if page not in numbers:
        raise InputError(
            f"{levels} levels have no page {brief(page)}; give {', '.join(map(str, numbers))}"
        )
    return numbers[page]


def page_bits(labels: Ints, page: int) -> Ints:
    """[level]: the bit that it holds for this page."""
    return labels >> (len(labels).bit_length() - 2 - page) & 1


def bit_distances(labels: Ints) -> Ints:
    """[i, j]: the bits in which two labels differ."""
    return as_ints(np.bitwise_count(labels[:, None] ^ labels))
