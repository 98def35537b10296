"""Lines of numbers that are not words: a header, an alphabet, or the code's size."""

import re
from collections import Counter
from typing import NamedTuple

from flashsim.base.errors import brief
from flashsim.formats.codebooks.pieces import ALPHABET, Piece
from flashsim.formats.codebooks.tokens import LineError, as_numbers, as_row, counts_up, is_word

USE_HEADER = "use `header: true` or --header"
USE_NO_HEADER = "use `header: false` or --no-header"


class Body(NamedTuple):
    """A codebook's pieces, without its header."""

    pieces: list[Piece]
    settled: bool  # Whether the file or the user has told if the first row is a word.
    doubts: list[tuple[int, str]]


def without_alphabets(pieces: list[Piece]) -> list[Piece]:
    """Leave out lines such as `alphabet: 1 2 3`, unless the words are labelled so too."""

    def alphabet_name(piece: Piece) -> str | None:
        name, cells = piece.name, piece.cells
        if cells is None:
            name, *rest = piece.text.split()
            cells = as_row(rest)
        return name if counts_up(cells) and ALPHABET.fullmatch(name) else None

    named = {
        i: name
        for i, piece in enumerate(pieces)
        if (piece.cells is None or (piece.label and counts_up(piece.cells)))
        and (name := alphabet_name(piece))
    }
    if not named:
        return pieces
    others = [piece for i, piece in enumerate(pieces) if i not in named and piece.cells]
    in_use = {piece.name for piece in others}
    return [piece for i, piece in enumerate(pieces) if i not in named or named[i] in in_use]


def like_pandas(piece: Piece, lines: list[str]) -> bool:
    """Whether this is the header that `to_csv` gives to unnamed columns."""
    written = lines[piece.line - 1].replace('"', "").strip()
    numbers = list(map(str, range(len(piece.cells or []))))
    return any(written == separator.join(numbers) for separator in ",;\t")


def without_header(pieces: list[Piece], lines: list[str], header: bool | None, seen: bool) -> Body:
    """`header` is what the user says, and `seen` whether one has been left out already."""
    if sum(piece.cells is not None for piece in pieces) < 2:
        return Body(pieces, True, [])
    if counted := _without_size(pieces, header):
        return counted
    if header is False or seen:
        return Body(pieces, True, [])
    rows = [piece for piece in pieces if piece.cells]
    first, above = rows[0], pieces[: pieces.index(rows[0])]
    ruled_throughout = all(row.rule == first.rule != "" for row in rows[:-1])
    if not ruled_throughout:  # Where every row has a rule, a rule says nothing.
        pieces = [piece for piece in above if not piece.rule] + pieces[len(above) :]
    is_named = bool(above) and _names_columns(above[-1], first, lines)
    if is_named or (header and above and above[-1].rule and not counts_up(first.cells)):
        return Body([piece for piece in pieces if not (header and piece is above[-1])], True, [])
    parts_groups = not counts_up(first.cells) and any(row.rule == first.rule for row in rows[1:-1])
    is_ruled = first.rule and not ruled_throughout and not parts_groups
    cannot_be_word = like_pandas(first, lines) and not any(0 in (r.cells or []) for r in rows[1:])
    if not (header or is_ruled or cannot_be_word):
        return Body(pieces, False, [])
    doubts = []
    if not header and is_word(first.cells) and not counts_up(first.cells):
        cause = f"this row is skipped as a header, since a rule stands under it; {USE_NO_HEADER}"
        doubts.append((first.line, f"{cause} if it is a word"))

    def is_header(piece: Piece) -> bool:  # A long table repeats it.
        return piece is first or (piece.cells == first.cells and piece.rule == first.rule != "")

    body = [piece for piece in pieces if not is_header(piece)]
    return Body(body, True, doubts)


def _names_columns(piece: Piece, row: Piece, lines: list[str]) -> bool:
    """Whether text is a name for each column, as in `a,b,c` or `V1 V2 V3`, and not a title."""
    n, names = len(row.cells or []), piece.text.split()
    above, below = lines[piece.line - 1], lines[row.line - 1]
    if any(above.count(mark) == below.count(mark) >= max(2, n - 1) for mark in ",;\t|&"):
        return sum(map(str.isdigit, names)) <= len(names) / 2
    stems = {re.sub(r"\d+$", "", name) for name in names[-n:]}
    return len(names) >= n and (len(stems) == 1 or all(len(s) == 1 for s in stems))


def _without_size(pieces: list[Piece], header: bool | None) -> Body | None:
    """Leave out an opening `size`, `n size` or `n d size`, if the rows bear it out."""
    rows = [piece for piece in pieces if piece.cells]
    lengths = Counter(len(row.cells or []) for row in reversed(rows))
    n = lengths.most_common(1)[0][0]
    stated: list[int] = []
    opening = 0
    for row in rows[:-1]:
        numbers = as_numbers(row.text.split())
        is_row = len(row.cells or []) == n and is_word(row.cells, least=2)
        if is_row or numbers is None or len(stated + numbers) > 3:
            break
        stated, opening = stated + numbers, opening + 1
    if not opening:
        return None
    size, start = len(rows) - opening, rows[opening]

    def gives(count: int) -> bool:
        return stated in ([count], [count, n]) or (stated[0] == n and count in stated[1:])

    has_header = not gives(size) and gives(size - 1) and counts_up(start.cells)
    if has_header and (header or start.rule):
        opening += 1
    elif not gives(size):
        could_be_size = n in stated or (len(stated) == 1 and len(rows[0].text) < n - 1)
        if header or rows[0].rule or not could_be_size:
            return None
        cause = (
            f"{brief(' '.join(map(str, stated)))} is neither a word nor the size of what follows, "
            f"which is {size:,} rows of {n} cells; if it is text, start it with #"
        )
        raise LineError(
            rows[0].line, cause + f". To skip line {start.line}, {USE_HEADER}" * has_header
        )
    doubts = []
    if header is None and len(set(stated)) == len(stated) == n - 1 and max(stated) <= n:
        cause = "this line is skipped as the code's size, but may be a row that lost a cell"
        doubts.append((rows[0].line, f"{cause}; if it is the size, start it with #"))
    left_out = set(map(id, rows[:opening]))
    return Body([piece for piece in pieces if id(piece) not in left_out], True, doubts)
