"""Reading a parity-check matrix from an `.alist` or a `.qc` file. The first line tells which."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flashsim.algebra.ldpc.matrix import SparseMatrix, lifted, with_ones
from flashsim.base.arrays import Mask, as_ints
from flashsim.base.errors import InputError, brief
from flashsim.base.parameters import MAX_CELLS
from flashsim.base.text import TextFile

MAX_MATRIX_BYTES = 40_000_000
MAX_COLUMNS = 4 * MAX_CELLS
MAX_ONES = 2_500_000

_NOT_BINARY = "this is a non-binary .alist, with a value for each entry; `ldpc` is a binary code"
_WHOLE = re.compile(r"[-+]?[0-9]{1,18}")


class _Lines:
    """The lines that hold numbers. Each is parsed on demand, so a bad header fails at once."""

    def __init__(self, file: TextFile) -> None:
        self._path = file.path
        self._rest = self._filled(file.text)
        self._ahead = next(self._rest, None)
        self.number = 1

    @staticmethod
    def _filled(text: str) -> Iterator[tuple[int, list[str]]]:
        for number, line in enumerate(text.replace("\u2212", "-").split("\n"), 1):
            if tokens := line.partition("#")[0].replace(",", " ").replace(";", " ").split():
                yield number, tokens

    def error(self, cause: str, number: int | None = None) -> InputError:
        return InputError(f"{self._path}:{number or self.number}: {cause}")

    @property
    def ended(self) -> bool:
        return self._ahead is None

    @property
    def next_length(self) -> int:
        return len(self._ahead[1]) if self._ahead else 0

    @property
    def padding_follows(self) -> bool:
        return self._ahead is not None and set(self._ahead[1]) in ({"0"}, {"-1"})

    def take(self, what: str, count: int | None = None) -> list[int]:
        if self._ahead is None:
            raise self.error(f"the file ends before {what}")
        (self.number, tokens), self._ahead = self._ahead, next(self._rest, None)
        if count is not None and len(tokens) != count:
            raise self.error(f"expected {count:,} numbers for {what}, got {len(tokens):,}")
        for token in tokens:
            if not _WHOLE.fullmatch(token):
                raise self.error(f"{brief(token)} is not a whole number; a comment starts with #")
        return list(map(int, tokens))

    def finish(self) -> None:
        if self._ahead is not None:
            raise self.error("the matrix is complete, but the file goes on", self._ahead[0])


class ParityMatrix(NamedTuple):
    """A matrix as a file gave it."""

    checks: SparseMatrix
    is_stored: Mask  # For each column; the rest are punctured.
    is_transposed: bool = False


def parse_matrix(file: TextFile, transpose: bool | None = None) -> ParityMatrix:
    """With `transpose`, an .alist file's second side holds the bits; by default the longer does."""
    lines = _Lines(file)
    header = lines.take("the matrix's size")
    if len(header) not in (2, 3) or min(header) < 1:
        raise lines.error(
            f"expected `columns rows` (.alist) or `columns rows Z` (.qc), got {brief(header)}"
        )
    longest = max(header[:2]) * (header[2] if len(header) == 3 else 1)
    if longest > MAX_COLUMNS:
        raise lines.error(f"{longest:,} columns or rows are more than the limit of {MAX_COLUMNS:,}")
    if len(header) == 2:
        first, second = header
        result = _alist(lines, first, second, first < second if transpose is None else transpose)
    elif lines.next_length == 2 != header[0]:
        raise lines.error(_NOT_BINARY)
    elif transpose:
        raise lines.error("this is a .qc file, and `transpose` is for .alist files")
    else:
        result = ParityMatrix(*_quasi_cyclic(lines, *header))
    lines.finish()
    return result


def _require_sparse(lines: _Lines, ones: int) -> None:
    if ones > MAX_ONES:
        raise lines.error(f"the matrix has more than the limit of {MAX_ONES:,} ones")


def _alist(lines: _Lines, first: int, second: int, transpose: bool) -> ParityMatrix:
    """The file lists the ones twice, by columns and by rows."""
    names = ("row", "column") if transpose else ("column", "row")
    largest = lines.take("the largest weights", 2)
    weights = list(map(_weights, [lines] * 2, names, (first, second), largest))
    halves = [_lists(lines, name, own) for name, own in zip(names, weights, strict=True)]
    # Counted from 1, a 0 is padding, and the last column or row is listed somewhere.
    has_zero = any(0 in each.entries[: each.weight] for half in halves for each in half)
    has_last = any(
        n in e.entries for n, half in zip((second, first), halves, strict=True) for e in half
    )
    base = int(has_last or not has_zero)
    ones, again = (
        _ones(lines, names, halves[0], second, base),
        _ones(lines, names[::-1], halves[1], first, base),
    )
    places, other_places = ([each.line for each in half] for half in halves)
    listed, mirrored = ones.rows * second + ones.columns, again.columns * second + again.rows
    for one in np.setxor1d(listed, mirrored, assume_unique=True)[:1].tolist():
        a, b = divmod(one, second)
        sides = [(f"{names[0]} {a + base}", places[a]), (f"{names[1]} {b + base}", other_places[b])]
        (has, line), (lacks, other_line) = sides if one in listed else sides[::-1]
        raise lines.error(f"{has} lists {lacks}, which does not list it on line {other_line}", line)
    matrix = ones if transpose else again
    return ParityMatrix(matrix, np.ones(matrix.width, bool), transpose)


def _weights(lines: _Lines, name: str, count: int, largest: int) -> list[int]:
    """They may be wrapped over several lines."""
    weights = lines.take(f"the {name} weights")
    start = lines.number
    while len(weights) < count:
        weights += lines.take(f"the last of the {count:,} {name} weights")
    if len(weights) != count:
        raise lines.error(f"expected {count:,} {name} weights, as the header says", start)
    if not 0 <= min(weights) <= max(weights) <= largest:
        raise lines.error(f"a {name} weight is not from 0 to the stated largest, {largest}", start)
    _require_sparse(lines, sum(weights))
    return weights


class _List(NamedTuple):
    """The ones in a row or a column of an .alist file."""

    line: int
    weight: int
    entries: list[int]


def _lists(lines: _Lines, name: str, weights: list[int]) -> list[_List]:
    """One half of the file. An empty list is a blank line, unless it is padded."""
    lists = []
    for index, weight in enumerate(weights, 1):
        entries = lines.take(f"{name} {index}") if weight or lines.padding_follows else []
        if weight > 1 and sum(entry > 0 for entry in entries) == 2 * weight:
            raise lines.error(_NOT_BINARY)
        lists.append(_List(lines.number, weight, entries))
    return lists


def _ones(
    lines: _Lines, names: tuple[str, ...], lists: list[_List], limit: int, base: int
) -> SparseMatrix:
    """With a row for each list."""
    entries: list[int] = []
    for index, (line, weight, given) in enumerate(lists, base):
        what, last = f"{names[0]} {index}", limit - 1 + base
        kept = 0 if base else weight
        listed = given[:kept] + [entry for entry in given[kept:] if entry not in (0, base - 1)]
        if len(listed) != weight:
            cause = f"{what} has weight {weight}, but lists {len(listed)} {names[1]}s"
            raise lines.error(cause, line)
        if listed and not base <= min(listed) <= max(listed) <= last:
            raise lines.error(
                f"{what} lists a {names[1]} that is not from {base} to {last:,}", line
            )
        if len(set(listed)) != weight:
            raise lines.error(f"{what} lists a {names[1]} twice", line)
        entries += listed
    owners = np.repeat(np.arange(len(lists)), [each.weight for each in lists])
    return with_ones(owners, as_ints(entries) - base, len(lists), limit)


def _quasi_cyclic(lines: _Lines, columns: int, rows: int, size: int) -> tuple[SparseMatrix, Mask]:
    shifts, places, blocks = [], [], 0
    for row in range(1, rows + 1):
        shifts.append(lines.take(f"block row {row} of {rows}", columns))
        places.append(lines.number)
        if min(shifts[-1]) < -1:
            raise lines.error(f"a shift is -1, for no block, or more; got {min(shifts[-1])}")
        blocks += columns - shifts[-1].count(-1)
        _require_sparse(lines, blocks * size)
    pattern = [1] * columns
    if not lines.ended:
        pattern = lines.take("the puncturing pattern", columns)
        if not set(pattern) <= {0, 1}:
            raise lines.error(
                f"the header says {rows} block rows, so this must be a puncturing pattern, of 1 "
                "for stored and 0 for punctured"
            )
    elif rows > 1 and set(shifts[-1]) <= {0, 1} and 1 in shifts[-1] and size > 2:
        gaps = np.diff(places)
        if blocks < rows * columns or gaps[-1] > gaps[:-1].max(initial=1):
            raise lines.error(
                "this looks like a puncturing pattern, so a block row is missing; if it is a row, "
                "add a pattern of all 1s after it"
            )
    return lifted(as_ints(shifts), size), np.repeat(as_ints(pattern) == 1, size)
