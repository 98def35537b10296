"""Tables whose first column numbers or names the rows, as pandas and R write them.

Rows that are words both with and without their first number would all start alike. Labels differ,
so a list of words is never taken for such a table.
"""

from dataclasses import replace

from flashsim.formats.codebooks.headers import USE_HEADER
from flashsim.formats.codebooks.pieces import Piece
from flashsim.formats.codebooks.tokens import LineError, as_numbers, as_row, counts_up, is_word

_MAX_LABEL_TOKENS = 2  # A table that was saved, read and saved again has two index columns.


def without_index(pieces: list[Piece], header: bool | None) -> tuple[list[Piece], bool]:
    """The pieces with their labels set aside, and whether a header was left out."""
    rows = [piece.cells for piece in pieces if piece.cells]
    words = sum(map(is_word, rows))
    if words == len(rows) > 1 and len(set(map(len, rows))) == 1:
        return pieces, False
    if words > max(len(pieces) / 2, 4):  # Too few pieces are left to outnumber them.
        return pieces, False
    width, n, fitting = max(
        (_words_after(width, pieces) for width in range(1, _MAX_LABEL_TOKENS + 1)),
        key=lambda found: len(found[2]),
    )
    table = _table(pieces, fitting, width, n, header) if len(fitting) >= max(2, words) else None
    return table or (pieces, False)


def _words_after(width: int, pieces: list[Piece]) -> tuple[int, int, list[int]]:
    """The width, the commonest length of the words that follow so many tokens, and their places."""
    places: dict[int, list[int]] = {}
    for index, piece in enumerate(pieces):
        if (tail := as_row(piece.text.split()[width:])) and is_word(tail):
            places.setdefault(len(tail), []).append(index)
    return width, *max(places.items(), key=lambda item: len(item[1]), default=(0, []))


def _table(
    pieces: list[Piece], fitting: list[int], width: int, n: int, header: bool | None
) -> tuple[list[Piece], bool] | None:
    numbered = [index for index in fitting if pieces[index].cells]
    by_number = len(numbered) > len(fitting) / 2
    if numbered and not by_number:
        return None
    fitting = numbered or fitting
    # A damaged first row belongs to the table too.
    start = next(i for i, p in enumerate(pieces) if i == fitting[0] or len(p.cells or []) > n + 1)
    above = [piece for piece in pieces[:start] if header is False or not _heads(piece, n, header)]
    labels = {tuple(pieces[index].text.split()[:width]) for index in fitting}
    has_header = len(above) < start
    if len(labels) < (2 if has_header else len(fitting)):
        return None
    for piece in above:
        if piece.cells and len(piece.text.split()) == n > 3:
            raise LineError(
                piece.line,
                "the other rows have a label before as many cells; if this line names the "
                f"columns, {USE_HEADER}",
            )

    def split(piece: Piece) -> Piece:
        tokens = piece.text.split()
        cells = as_row(tokens[width:])
        if cells and (piece.cells or (not by_number and len(cells) == n)):
            label, text = " ".join(tokens[:width]), " ".join(tokens[width:])
            return replace(piece, text=text, cells=cells, label=label)
        return piece

    return above + [split(piece) for piece in pieces[start:]], has_header


def _heads(piece: Piece, n: int, declared: bool | None) -> bool:
    """Whether it numbers the columns. pandas heads a single column of lists with 0."""
    tokens = piece.text.split()
    if len(tokens) < n:
        return tokens == ["0"]
    return bool(declared or piece.rule) or counts_up(as_numbers(tokens[-n:]))
