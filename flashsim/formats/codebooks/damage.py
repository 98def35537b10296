"""Telling rows that are words, and text that may be skipped, from damaged rows."""

import re
from collections import Counter

from flashsim.base.errors import brief
from flashsim.formats.codebooks.headers import USE_HEADER
from flashsim.formats.codebooks.pieces import Piece
from flashsim.formats.codebooks.tokens import LineError, counts_up, is_word, spells_word, words_of

_DATE = re.compile(r"[0-9]{1,4}([-/.:])[0-9]{1,2}\1[0-9]{1,4}")


def first_damage(pieces: list[Piece], all_cells: list[int]) -> LineError | None:
    """`all_cells` is what each row must hold, in rising order."""
    n, base = len(all_cells), all_cells[0]
    row_lines = {piece.line for piece in pieces if piece.cells}
    first = next(piece for piece in pieces if piece.cells)
    seen: dict[tuple[int, ...], Piece] = {}
    for piece in pieces:
        line, cells = piece.line, piece.cells
        if cells is None:
            if line in row_lines or _resembles_row(piece.text.split(), n, line > first.line):
                cause = "looks like a damaged row; start any text in it with #"
                return LineError(line, f"{brief(piece.text)} {cause}")
            continue
        if sorted(cells) != all_cells:
            suspect, cause = piece, _damage(cells, n, base, all_cells[-1])
        elif (suspect := seen.setdefault(tuple(cells), piece)) is not piece:
            cause = f"the same word as on line {suspect.line}"
        else:
            continue
        if suspect is first and counts_up(cells):
            cause += f". If line {first.line} is a header, {USE_HEADER}"
        return LineError(line, cause)
    return None


def _resembles_row(tokens: list[str], n: int, among_rows: bool) -> bool:
    """Whether a line that is not all numbers has too many of them to pass for text."""
    for token in tokens if among_rows else tokens[:1]:
        run_together = sum(map(str.isdigit, token)) > max(n, len(token), 4) / 2
        if run_together and n - 1 <= len(token) <= 2 * n and not _DATE.fullmatch(token):
            return True
    if any(
        spells_word([token], n) or spells_word(tokens[i : i + n], n)
        for i, token in enumerate(tokens)
    ):
        return True
    numbers = [
        token for token in tokens if re.fullmatch(r"[-+]?[0-9.]*[0-9](e[-+]?[0-9]+)?", token)
    ]
    if len(numbers) < 2:
        return False
    mostly, leading = len(numbers) > len(tokens) / 2, tokens[0] == numbers[0]
    if leading and set(map(str, range(n + 1))).issuperset(numbers) and (mostly or among_rows):
        return True
    if among_rows and (len(numbers) >= max(3, n - 2) or len(tokens) == n <= 2 * len(numbers)):
        return True
    return mostly and len(numbers) >= (n / 2 if leading or among_rows else n - 2)


def _damage(row: list[int], n: int, base: int, last: int) -> str:
    if len(row) != n:
        return f"{len(row)} numbers where the other rows have {n}; if it is text, start it with #"
    if (ranks := last + 1 - base) < n:
        return f"a row must hold each of the ranks {base}..{last} exactly {n // ranks} times"
    cell = next(c for c, uses in Counter(row).items() if uses > 1 or not base <= c < n + base)
    if not base <= cell < n + base:
        return f"{cell} is outside {base}..{n + base - 1}, the range of the other rows"
    with words_of(shared_ranks=True):
        hint = ". For shared ranks, use `shared: true` or --shared" * is_word(row)
    return f"{cell} is repeated; a row must hold each of {base}..{n + base - 1} once{hint}"
