"""Reading a list of rankings from loose text.

A line is a row, a line of text, or damaged. Only text is skipped, and it is reported. Where a line
could be either a damaged row or text, it is an error: a lost word would change the code unnoticed.
"""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from flashsim.base.arrays import Ints, as_ints
from flashsim.base.errors import InputError, brief
from flashsim.base.parameters import MAX_CELLS
from flashsim.base.text import TextFile
from flashsim.codes.codebooks.listed import MAX_LISTED_WORDS

MAX_CODEBOOK_BYTES = 20_000_000

_COMMENTS = re.compile(r"/\*.*?\*/|\(\*.*?\*\)|(?:#|//|%)[^\n]*", re.DOTALL)
_BETWEEN_ROWS = re.compile(r"[\])}>][\s,;]*[\[({<]")
_SEPARATORS = re.compile(r"""[\s,;|&\\\[\](){}<>⟨⟩"'“”]+""")
_ROW_LABEL = re.compile(r"\s*(?:[^\d:=]*\w*[\])]?\s*:?[:=]|\d+[.)](?=[\s\[({<]))")
_INTEGER = re.compile(r"[0-9]{1,18}(?:\.[0-9]*)?(?:[eE]\+?[0-9]{1,2})?")
_ARRAY_CALL = re.compile(r"^\s*(?:np\.|numpy\.)?array(?=\(\[)|,\s*dtype=[\w.]+")
_DATE = re.compile(r"[0-9]{1,4}([-/.:])[0-9]{1,2}\1[0-9]{1,4}")
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|REF!|VALUE!|NUM!|NAME\?|DIV/0!)")


@dataclass(frozen=True)
class CodebookFile:
    """What was understood of a file."""

    rows: Ints  # Counted from 0, otherwise as written.
    lines: list[int]
    base: int
    skipped_lines: list[int]

    def rankings(self, meaning: str) -> Ints:
        """The words, if rows list cells in rank `order`, or give the cells' `ranks`."""
        return self.rows if meaning == "order" else as_ints(np.argsort(self.rows, axis=1))


def _tokens(text: str) -> list[str]:
    return [token for token in _SEPARATORS.split(text) if token]


def _as_row(tokens: list[str]) -> list[int] | None:
    if len(tokens) == 1 and re.fullmatch("[0-9]{2,}", tokens[0]):
        tokens = list(tokens[0])
    numbers = [float(token) if _INTEGER.fullmatch(token) else 0.5 for token in tokens]
    return list(map(int, numbers)) if all(map(float.is_integer, numbers)) else None


def _is_word(tokens: list[str], least: int = 3) -> bool:
    cells = sorted(_as_row(tokens) or [])
    return len(cells) >= least and cells in (
        list(range(len(cells))),
        list(range(1, len(cells) + 1)),
    )


def _pieces(content: str) -> list[list[str]]:
    """The tokens of each row on a line. A label, as in `w1 = ...` or `7. ...`, is dropped, but
    `n = 12` stays as text.
    """
    label = _ROW_LABEL.match(content)
    rest = _ARRAY_CALL.sub("", content[label.end() :] if label else content)
    pieces = [tokens for piece in _BETWEEN_ROWS.split(rest) if (tokens := _tokens(piece))]
    if len(pieces) == 1:  # Rows may also be parted by semicolons, or be one token each.
        for parts in (rest.split(";"), pieces[0]):
            rows = [tokens for part in parts if (tokens := _tokens(part))]
            if len(rows) > 1 and any(map(_is_word, rows)):
                return rows
    if label and not any(_is_word(tokens) or len(tokens) > 3 for tokens in pieces):
        return [_tokens(content)]
    return pieces


def _resembles_row(tokens: list[str], n: int, among_rows: bool) -> bool:
    """Whether a line that is not all numbers has too many of them to pass for text."""
    for token in tokens if among_rows else tokens[:1]:
        run_together = sum(map(str.isdigit, token)) > max(n, len(token), 4) / 2
        if run_together and n - 1 <= len(token) <= 2 * n and not _DATE.fullmatch(token):
            return True
    if any(
        _is_word([token], n) or _is_word(tokens[i : i + n], n) for i, token in enumerate(tokens)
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


def parse_codebook(file: TextFile) -> CodebookFile:
    def refuse(line: int, cause: str) -> InputError:
        return InputError(f"{file.path}:{line}: {cause}")

    def keep_line_count(comment: re.Match[str]) -> str:
        return comment[0] if _SPREADSHEET_ERROR.match(comment[0]) else "\n" * comment[0].count("\n")

    rows: list[tuple[int, list[int]]] = []
    texts: list[tuple[int, list[str]]] = []
    for line, content in enumerate(_COMMENTS.sub(keep_line_count, file.text).split("\n"), 1):
        if "/*" in content:
            raise refuse(line, "this comment is never closed")
        for tokens in _pieces(content):
            if (row := _as_row(tokens)) is None:
                texts.append((line, tokens))
            else:
                rows.append((line, row))
    if len(rows) > MAX_LISTED_WORDS:
        raise InputError(f"{file.path}: more than the limit of {MAX_LISTED_WORDS:,} words")
    if not rows:
        raise InputError(f"{file.path}: no rows of cell numbers found")
    n = Counter(len(row) for _, row in rows).most_common(1)[0][0]
    if n > MAX_CELLS:
        raise InputError(f"{file.path}: rows are longer than the limit of {MAX_CELLS:,} cells")
    base = 0 if sum(0 in row for _, row in rows) * 2 >= len(rows) else 1

    row_lines = {line for line, _ in rows}
    problems = [
        (
            line,
            f"{brief(' '.join(tokens))} looks like a damaged row; start any text in it with #",
        )
        for line, tokens in texts
        if line in row_lines or _resembles_row(tokens, n, among_rows=line > rows[0][0])
    ]
    first_seen: dict[tuple[int, ...], int] = {}
    for line, row in rows:
        if cause := _damage(row, n, base):
            problems.append((line, cause))
        elif tuple(row) in first_seen:
            problems.append((line, f"the same word as on line {first_seen[tuple(row)]}"))
        first_seen.setdefault(tuple(row), line)
    if problems:
        raise refuse(*min(problems))
    if len(rows) < 2:
        raise refuse(rows[0][0], "this is the only word, and a code needs at least two")
    lines = [line for line, _ in rows]
    written = {line for line, text in enumerate(file.text.split("\n"), 1) if text.strip()}
    words = as_ints([row for _, row in rows]) - base
    return CodebookFile(words, lines, base, sorted(written - row_lines))


def _damage(row: list[int], n: int, base: int) -> str | None:
    if len(row) != n:
        return f"{len(row)} numbers where the other rows have {n}; if it is text, start it with #"
    for cell, uses in Counter(row).items():
        if not base <= cell < n + base:
            return f"{cell} is outside {base}..{n + base - 1}, the range of the other rows"
        if uses > 1:
            return f"{cell} is repeated; a row must hold each of {base}..{n + base - 1} once"
    return None
