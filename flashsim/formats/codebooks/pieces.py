"""Cutting lines into pieces, each of which is a row of numbers or some text."""

import re
from dataclasses import dataclass

from flashsim.base.parameters import MAX_LISTED_WORDS
from flashsim.formats.codebooks.tokens import (
    LineError,
    are_rows,
    as_row,
    is_word,
    spells_word,
    tokens_of,
)

ALPHABET = re.compile(
    r"(?:the )?(?:alphabet|symbols?|header|footer|col(?:umn)?s?|cells?|positions?|index|indices"
    r"|labels?|elements|points|domain)",
    re.IGNORECASE,
)
"""What people call a row of all the cells that is not a word."""

ROW_LABEL = re.compile(
    r"""\s*(?:[^\d:=]*\w*[\])}"'$]*\s*:?[:=]|\d+[.)](?=[\s\[({<])|\[\d+,?\](?=\s+[\d"])|[-*•] )"""
)
_BETWEEN_ROWS = re.compile(r"[\])}>][\s,;]*[\[({<]")
_RULE = re.compile(
    r"(\\(?:hline|hdashline|(?:top|mid|bottom)rule|c(?:line|midrule)(?:\(\w+\))?\{[\d-]+\})"
    r"|^[\s|+:│]*+(?:[-=_~\u2013\u2014\u2500-\u257f][\s|+:]*+){2,}$)"
)
_MAX_PIECES = 5 * MAX_LISTED_WORDS


@dataclass(slots=True)
class Piece:
    """A stretch of a file that may be a word, or part of one."""

    line: int
    text: str  # The tokens, with a space between them.
    cells: list[int] | None  # None for text.
    label: str = ""
    rule: str = ""  # The table rule that stands right under it.

    @property
    def name(self) -> str:
        """The label without its number and punctuation, so that `w1 =` and `w2 =` are alike."""
        return " ".join(re.findall(r"[^\W\d_]+", self.label))


def pieces_of(lines: list[str]) -> list[Piece]:
    pieces: list[Piece] = []
    for line, content in enumerate(lines, 1):
        for index, part in enumerate(_RULE.split(content)):
            if index % 2 == 0:
                pieces += _cut(line, part)
            elif pieces and pieces[-1].line >= line - 1 - bool(pieces[-1].rule):
                pieces[-1].rule += part.strip()
        if len(pieces) > _MAX_PIECES:
            raise LineError(line, f"more than the limit of {MAX_LISTED_WORDS:,} words")
    return pieces


def _cut(line: int, content: str) -> list[Piece]:
    """A label, as in `w1 = ...` or `7. ...`, is set aside, but `n = 12` stays as text."""
    if not content.strip():
        return []
    found = ROW_LABEL.match(content)
    label = found[0] if found else ""
    rest = content[len(label) :]
    groups = [tokens for part in _BETWEEN_ROWS.split(rest) if (tokens := tokens_of(part))]
    if len(groups) == 1:
        if is_word(cells := as_row(groups[0])) and not (";" in rest and are_rows(rest, ";")):
            return [Piece(line, " ".join(groups[0]), cells, label)]
        groups = _parted(rest, groups[0])
    if len(groups) == 2 and _is_label_of(*groups):
        groups = [groups[0] + groups[1]]
    if label and not any(spells_word(tokens) or len(tokens) > 3 for tokens in groups):
        groups, label = [tokens_of(content)], ""
    return [Piece(line, " ".join(tokens), as_row(tokens), label) for tokens in groups]


def _parted(text: str, tokens: list[str]) -> list[list[str]]:
    """Rows may also be parted by semicolons, or be one token each."""
    rows = [row for part in text.split(";") if (row := tokens_of(part))]
    if len(rows) > 1 and any(spells_word(row) or spells_word(row[1:]) for row in rows):
        return rows
    # Among 103 cells or more, or as a row's number, 102 is not a word of three.
    is_one_row = len(tokens) > 100 and min(map(len, tokens)) == 1
    if is_one_row or spells_word(tokens[1:]) or spells_word(tokens[2:], least=4):
        return [tokens] if is_one_row or len(tokens) > 3 else [[token] for token in tokens]
    run_together = any(len(token) > 2 and spells_word([token]) for token in tokens)
    return [[token] for token in tokens] if run_together else [tokens]


def _is_label_of(first: list[str], second: list[str]) -> bool:
    """As in `(7) (2, 3, 1)` and `7 231`."""
    cells = as_row(second) or []
    return len(first) == 1 and is_word(cells) and len(as_row(first) or []) < len(cells)
