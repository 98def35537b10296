"""Reading a list of rankings from loose text.

A line is a row, a line of text, or damaged. Only text is skipped, and it is reported. Where a line
could be either a damaged row or text, it is an error: a lost word would change the code unnoticed.
Where it could be either a word or a header, it is kept, with a doubt for the caller to report.
"""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from flashsim.base.arrays import Ints, as_ints
from flashsim.base.errors import InputError
from flashsim.base.parameters import MAX_CELLS, MAX_LISTED_WORDS
from flashsim.base.text import TextFile
from flashsim.formats.codebooks import notations
from flashsim.formats.codebooks.damage import first_damage
from flashsim.formats.codebooks.doubts import doubt, reason_to_doubt
from flashsim.formats.codebooks.headers import without_alphabets, without_header
from flashsim.formats.codebooks.index_column import without_index
from flashsim.formats.codebooks.json_objects import words_in_json
from flashsim.formats.codebooks.markup import without_comments, without_markup
from flashsim.formats.codebooks.pieces import Piece, pieces_of
from flashsim.formats.codebooks.tokens import LineError, counts_up, is_word, words_of
from flashsim.formats.codebooks.wrapping import CONTINUED, with_whole_rows

_MOST_RANKS = 256

MAX_CODEBOOK_BYTES = 128_000_000  # The most words at n = 24, with numpy.savetxt's 25 bytes a cell.

_BARE_NUMBERS = re.compile(r"[0-9\s,;.e+]*+")


@dataclass(frozen=True)
class CodebookFile:
    """What was understood of a file."""

    path: Path
    rows: Ints  # Counted from 0, otherwise as written.
    lines: list[int]
    base: int
    skipped_lines: list[int]
    doubts: list[tuple[int, str]]  # Each with its line.
    suspect: int | None  # An identity at either end, which only its distance could give away.

    def rankings(self, meaning: str) -> Ints:
        """The words, if rows list cells in rank `order`, or give the cells' `ranks`."""
        return self.rows if meaning == "order" else as_ints(np.argsort(self.rows, axis=1))


def parse_codebook(
    file: TextFile, header: bool | None = None, shared: bool = False
) -> CodebookFile:
    """`header` says whether the first row is a header. By default the file's form decides. With
    `shared`, a row gives each cell's rank, which it shares with others.
    """
    try:
        with words_of(shared):
            return _parse(file, header, shared)
    except LineError as error:
        raise InputError(f"{file.path}:{error.line}: {error.cause}") from None


def _parse(file: TextFile, header: bool | None, shared: bool) -> CodebookFile:
    code, doubts = words_in_json(file.text)
    if _BARE_NUMBERS.fullmatch(code):  # Most large files, which are spared thirty searches.
        lines = code.split("\n")
    else:
        text, code = code, without_comments(code)
        notations.refuse_marked(text, code)
        lines = with_whole_rows(without_markup(code)).split("\n")
    pieces = pieces_of(lines)
    notations.refuse_dots(pieces, lines)
    try:
        pieces, had_header = without_index(pieces, header)
        body = without_header(without_alphabets(pieces), lines, header, had_header)
        words, base = _checked_words(file.path, body.pieces, shared)
    except LineError:
        notations.refuse_cycles(lines, [piece for piece in pieces if piece.cells])
        raise

    rows, written = [piece for piece in body.pieces if piece.cells], file.text.split("\n")
    doubts += body.doubts + notations.doubt_cycles(code, rows, base)
    doubts += _doubt_joined(words, rows[0].line) if shared else []
    suspect = None
    for end, inwards, settled in ((0, rows, body.settled), (len(rows) - 1, rows[::-1], False)):
        if settled or header is False:
            continue
        if reason := reason_to_doubt(inwards, lines, written):
            doubts.append((rows[end].line, doubt(end, reason)))
        elif counts_up(rows[end].cells) and len(rows) > 2:
            suspect = end

    row_lines = [row.line for row in rows]
    used = {*row_lines, *(line for line, rest in enumerate(lines, 1) if CONTINUED in rest)}
    skipped = [line for line, rest in enumerate(written, 1) if line not in used and rest.strip()]
    return CodebookFile(file.path, words, row_lines, base, skipped, doubts, suspect)


def _doubt_joined(words: Ints, line: int) -> list[tuple[int, str]]:
    """Several words of shared ranks on one line pass for a longer one."""
    n, ranks = words.shape[1], int(words.max()) + 1
    for length in (size for size in range(2 * ranks, n // 2 + 1, ranks) if n % size == 0):
        if all(map(is_word, map(np.ndarray.tolist, words.reshape(-1, length)))):
            cause = (
                f"each row is read as one word of {n} cells, but could be {n // length} of {length}"
            )
            return [(line, f"{cause}; if so, give each word a line")]
    return []


def _checked_words(path: Path, pieces: list[Piece], shared: bool) -> tuple[Ints, int]:
    """The rows counted from 0, and the number that the file counts from."""
    rows = [piece.cells for piece in pieces if piece.cells]
    if not rows:
        raise InputError(f"{path}: no rows of cell numbers found")
    if len(rows) > MAX_LISTED_WORDS:
        raise InputError(f"{path}: more than the limit of {MAX_LISTED_WORDS:,} words")
    n = Counter(map(len, rows)).most_common(1)[0][0]
    if n > MAX_CELLS:
        raise InputError(f"{path}: rows are longer than the limit of {MAX_CELLS:,} cells")
    base = 0 if sum(0 in row for row in rows) * 2 >= len(rows) else 1
    ranks = Counter(len(set(row)) for row in rows).most_common(1)[0][0] if shared else n
    if shared and (n % ranks or not 1 < ranks <= min(n // 2, _MOST_RANKS)):
        raise InputError(
            f"{path}: with `shared`, a row gives each cell's rank, and each of 2 to {_MOST_RANKS} "
            f"ranks has equally many cells, two or more; here {n} cells have {ranks} values"
        )
    if damage := first_damage(pieces, [base + cell * ranks // n for cell in range(n)]):
        raise damage
    if len(rows) < 2:
        line = next(piece.line for piece in pieces if piece.cells)
        raise LineError(line, "this is the only word, and a code needs at least two")
    return as_ints(rows) - base, base
