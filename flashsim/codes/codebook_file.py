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
from flashsim.codes.listed import MAX_LISTED_WORDS

MAX_CODEBOOK_BYTES = 20_000_000

_COMMENTS = re.compile(r"/\*.*?\*/|\(\*.*?\*\)|(?:#|//|%)[^\n]*", re.DOTALL)
_BETWEEN_ROWS = re.compile(r"[\])}>][\s,;]*[\[({<]")
_SEPARATORS = re.compile(r"""[\s,;|&\\\[\](){}<>⟨⟩"'“”]+""")
_ROW_LABEL = re.compile(r"\s*(?:[^\d:=]*\w*[\])]?\s*:?[:=]|\d+[.)](?=[\s\[({<]))")
_INTEGER = re.compile(r"([0-9]{1,18})(?:\.0*)?")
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
    matches = [_INTEGER.fullmatch(token) for token in tokens]
    return [int(match[1]) for match in matches if match] if all(matches) else None


def _without_label(content: str) -> str:
    """Drop a row's label, as in `w1 = ...` or `7. ...`, but leave `n = 12` as text."""
    label = _ROW_LABEL.match(content)
    rest = content[label.end() :] if label else ""
    digits = sorted(_as_row(_tokens(rest)) or [])
    is_word = len(digits) > 3 and digits[0] < 2 and digits == list(range(digits[0], digits[-1] + 1))
    return rest if is_word or len(_tokens(rest)) > 3 else content


def _resembles_row(tokens: list[str], n: int, among_rows: bool) -> bool:
    """Whether a line that is not all numbers has too many of them to pass for text."""
    if (among_rows or len(tokens) == 1) and not _DATE.fullmatch(last := tokens[-1]):
        run_together = sum(map(str.isdigit, last)) > max(n, len(last), 4) / 2
        if run_together and n - 1 <= len(last) <= 2 * n:
            return True
    numbers = [token for token in tokens if re.fullmatch(r"[-+]?[0-9.]*[0-9]", token)]
    if len(numbers) < 2:
        return False
    mostly = len(numbers) > len(tokens) / 2
    cells = {str(cell) for cell in range(n + 1)}
    if tokens[0] == numbers[0] and cells.issuperset(numbers) and (mostly or among_rows):
        return True
    if among_rows and (len(numbers) >= max(3, n - 2) or len(tokens) == n <= 2 * len(numbers)):
        return True
    return mostly and len(numbers) >= n / 2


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
        for piece in _BETWEEN_ROWS.split(_without_label(content)):
            if tokens := _tokens(piece):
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

    problems = [
        (
            line,
            f"{brief(' '.join(tokens))} looks like a damaged row; if it is text, start it with #",
        )
        for line, tokens in texts
        if _resembles_row(tokens, n, among_rows=line > rows[0][0])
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
    return CodebookFile(words, lines, base, sorted(written.difference(lines)))


def _damage(row: list[int], n: int, base: int) -> str | None:
    if len(row) != n:
        return f"{len(row)} numbers where the other rows have {n}; if it is text, start it with #"
    for cell, uses in Counter(row).items():
        if not base <= cell < n + base:
            return f"{cell} is outside {base}..{n + base - 1}, the range of the other rows"
        if uses > 1:
            return f"{cell} is repeated; a row must hold each of {base}..{n + base - 1} once"
    return None
