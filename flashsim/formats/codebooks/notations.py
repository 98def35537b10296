"""Printouts that look like lists of words and are not, so that each is refused by its name."""

import itertools
import re

from flashsim.base.errors import brief
from flashsim.formats.codebooks.pieces import Piece
from flashsim.formats.codebooks.tokens import LineError, as_numbers, as_row, line_of, tokens_of

_CYCLES = (
    "looks like cycle notation, which is not read; list each word's cells in full, as GAP's "
    "ListPerm(p, n), Sage's list(p) and Mathematica's PermutationList[p, n] do"
)
_ELIDED = "shows that part of the list was left out; save all of it, as numpy.savetxt does"

_AROUND = " \t[{,=:"
_CYCLE_MARK = re.compile(
    r"(?:^|[\[{,=:])[ \t]*+\( *\)(?=[ \t]*(?:[,\]}]|$))|Cycles\[\{", re.MULTILINE
)
_CYCLE_CALL = re.compile(
    r"""Permutation(?:GroupElement)?\((?:\d|['"]?\(\d|\[[\[(]\d)[^)\n]{0,30}\)?"""
)
_EMPTY_ROW = re.compile(r"\[ *\](?=,\s*\[\s*\d)|\](?<=\d \]),\s*\[ *\]|IdentityTransformation")
_R_COLUMNS = re.compile(r"structure\((?:c|list)\(")
_GROUP = re.compile(r"([(\[{])([0-9,\s]+)[)\]}]")
_DOTS = re.compile(r"\.{2,4}|[…⋮⋯⋱]+|[lcvd]?dots|etc\.?")
_OMISSION = re.compile(
    r"<< ?\d+ ?>>(?=[,}])|reached (?:'max' / )?getOption|Skeleton\[\d+\]"  # Mathematica, R
    r"|(?:\.\.\.|…|\() ?(?:and |with )?\d[\d,]* more(?: (?:rows?|items?|words?|lines?))?"
    r"(?= *(?:[.)\]]|$))|(?:rows|words|lines) omitted|Output truncated|output truncated",
    re.MULTILINE,
)
_DATA_TABLE_GAP = re.compile(r"^ *(\d{1,9}):.*\n *(---) *\n *(\d{1,9}):", re.MULTILINE)


def refuse_marked(text: str, code: str) -> None:
    """Refuse what a mark gives away. `code` is the text without its comments."""
    calls = list(itertools.islice(_CYCLE_CALL.finditer(code), 2))  # One may be a title.
    if found := calls[0] if len(calls) == 2 else _CYCLE_MARK.search(code):
        raise LineError(line_of(found), f"{brief(found[0].strip(_AROUND))} {_CYCLES}")
    # R's tibbles say what they left out in a comment.
    in_comment = re.search(r"^# (?:\u2139|i|… with|\.\.\. with) [\d,]+ more rows?", text, re.M)
    if found := _OMISSION.search(code) or in_comment:
        raise LineError(line_of(found), f"{brief(found[0])} {_ELIDED}")
    for found in _DATA_TABLE_GAP.finditer(code):
        if int(found[3]) > int(found[1]) + 1:
            raise LineError(line_of(found) + 1, f"'---' {_ELIDED}")
    if found := _EMPTY_ROW.search(code):
        cause = "a word has no cells; in GAP, ListPerm(p, n) writes the fixed cells too"
        raise LineError(line_of(found) + found[0].count("\n"), cause)
    if found := _R_COLUMNS.search(code):
        raise LineError(line_of(found), "R's dput lists a table by columns; use write.csv")


def refuse_dots(pieces: list[Piece], lines: list[str]) -> None:
    """Refuse dots that stand for rows or cells. A title may hold dots, and YAML ends with them."""
    first_row = next((piece.line for piece in pieces if piece.cells), 0)
    last_row = next((piece.line for piece in reversed(pieces) if piece.cells), 0)
    for piece in pieces:
        if piece.cells:
            continue
        tokens = piece.text.split()
        dots = [token for token in tokens if _DOTS.fullmatch(token)]
        rest = as_numbers([token for token in tokens if token not in dots])
        ends_yaml = lines[0].strip() == "---" and piece is pieces[-1] and piece.text == "..."
        if dots and rest is not None and not ends_yaml:
            raise LineError(piece.line, f"{brief(dots[0])} {_ELIDED}")
        upright = set(tokens) <= {".", ":", "·"} and first_row < piece.line < last_row
        if upright or piece.text == ". . .":
            raise LineError(piece.line, f"{brief(piece.text)} {_ELIDED}")


def refuse_cycles(lines: list[str], rows: list[Piece]) -> None:
    """For rows that are not words: say so if cycles would explain them."""
    cycles: list[tuple[int, list[int]]] = []
    for line in dict.fromkeys(row.line for row in rows):
        groups = [
            (found[1], cells)
            for found in _GROUP.finditer(lines[line - 1])
            if len(cells := as_row(tokens_of(found[2])) or []) > 1 and len(found[2]) > 1
        ]
        for (_, one), (_, other) in itertools.pairwise(groups):
            if len({*one, *other}) == len(one) + len(other):
                raise LineError(line, f"{brief(lines[line - 1].strip())} {_CYCLES}")
        cycles += [(line, cells) for bracket, cells in groups if bracket == "("]
    # Programs start each cycle with its lowest cell, and leave the fixed cells out.
    canonical = all(c[0] == min(c) and len(set(c)) == len(c) for _, c in cycles)
    moved = {cell for _, cells in cycles for cell in cells}
    for line, cells in cycles if canonical and len(cycles) >= len(rows) / 2 else []:
        if len(cells) < len(moved):
            raise LineError(line, f"{brief(lines[line - 1].strip())} {_CYCLES}")


def doubt_cycles(code: str, rows: list[Piece], base: int) -> list[tuple[int, str]]:
    """Cycles through all the cells are valid words too. Python's tuples are not suspected."""
    if any(row.cells and row.cells[0] != base for row in rows):
        return []
    if len(re.findall(rf"(?<!c)\(\s*{base}(?<!\(0(?=, ))", code)) < len(rows):
        return []
    cause = (
        f"every row is in round brackets and starts with {base}, as in cycle notation, but is "
        "read as a list of cells; if that is right, use square brackets"
    )
    return [(rows[0].line, cause)]
