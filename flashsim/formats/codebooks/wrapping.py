"""Joining rows that a program printed over several lines. Every line keeps its number."""

import re

from flashsim.formats.codebooks.tokens import (
    LineError,
    are_rows,
    as_numbers,
    is_word,
    spells_word,
    tokens_of,
)

CONTINUED = "\x1f"
"""Marks a line whose cells were moved up to the start of their row. It counts as a space."""

_BRACKETED = re.compile(r"([\[({])([^\[\](){}\n]*+\n[^\[\](){}]*+)([\])}])")
_MATLAB_CONTINUATION = re.compile(r"(?<=[;\[])[ \t]*\.\.\.[ \t]*$", re.MULTILINE)
_YAML_ROW = re.compile(r"^( *)- - \d+ *(?:\n\1  - \d+ *)+$", re.MULTILINE)
_R_VECTOR = re.compile(r"^ *\[1\]( +\d+){2,} *(?:\n *\[(?!1\])\d+\]( +\d+)+ *)+$", re.MULTILINE)
_BLOCK_TITLE = re.compile(
    r"^ *(?:Columns? (\d+)(?: (?:through|and|to) \d+)?:?"  # MATLAB and Octave
    r"|\[,(\d+)\](?: +\[,\d+\])*| [VX](\d+)(?: +[VX]\d+)*) *$",  # R
    re.MULTILINE,
)


def with_whole_rows(text: str) -> str:
    text = _MATLAB_CONTINUATION.sub("", text)
    text = _BRACKETED.sub(_join_bracketed, text)
    text = _YAML_ROW.sub(lambda row: _on_one_line(row[0].replace("-", " ")), text)
    text = _R_VECTOR.sub(_join_r_vector, text)
    return _join_blocks(text) if _BLOCK_TITLE.search(text) else text


def _on_one_line(row: str) -> str:
    return " ".join(row.split()) + f"\n{CONTINUED}" * row.count("\n")


def _is_one_row(text: str) -> bool:
    """Several rows repeat their cells. One row does not, or hardly if it is damaged."""
    tokens = tokens_of(text)
    cells = as_numbers(tokens)
    if not cells or is_word(cells, least=2):
        return bool(cells)
    mostly_distinct = len(set(cells)) > len(cells) * 2 / 3
    return mostly_distinct and not any(spells_word([token], least=2) for token in tokens)


def _unbroken(row: str) -> str:
    """GAP's backslash may cut a number in two. MATLAB's dots stand between numbers."""
    return " ".join(re.sub(r"\.\.\.[ \t]*\n", " ", row.replace("\\\n", "")).split())


def _join_bracketed(found: re.Match[str]) -> str:
    opening, inside, closing = found.groups()
    if opening + closing not in ("[]", "()", "{}"):
        return found[0]
    whole, breaks = _unbroken(inside), inside.count("\n")
    # Dots may also stand for cells, and semicolons for the ends of rows.
    is_plain = "..." not in inside and ";" not in inside
    if is_plain and are_rows(inside, "\n"):
        return found[0]
    if (
        not are_rows(whole, ";")
        and _is_one_row(whole)
        and (is_plain or spells_word(tokens_of(whole)))
    ):
        return opening + whole + closing + f"\n{CONTINUED}" * breaks
    rows = inside.split(";")
    if not all(spells_word(tokens) for row in rows if (tokens := tokens_of(_unbroken(row)))):
        return found[0]
    joined = [opening]
    for row, end in zip(rows, ";" * (len(rows) - 1) + closing, strict=True):
        above = row[: len(row) - len(row.lstrip())].count("\n")
        below = row.count("\n") - above
        joined.append("\n" * above + _unbroken(row) + end + f"\n{CONTINUED}" * below)
    return "".join(joined)


def _join_r_vector(found: re.Match[str]) -> str:
    """R starts each line with the position of its first cell, which row labels do not match."""
    cells = 0
    for position, *rest in map(tokens_of, found[0].split("\n")):
        if position != str(cells + 1):
            return found[0]
        cells += len(rest)
    return _on_one_line(re.sub(r"\[\d+\]", "", found[0]))


def _join_blocks(text: str) -> str:
    """A wide matrix comes in blocks of columns, each with a title and a line for every row."""
    lines = text.split("\n")
    first_block: list[int] = []
    for start, title in enumerate(map(_BLOCK_TITLE.match, lines)):
        if not title:
            continue
        block, labels = [], 0 if title[1] else 1
        for index in range(start + 1, len(lines)):
            if _BLOCK_TITLE.match(lines[index]) or as_numbers(tokens_of(lines[index])) is None:
                break
            if tokens_of(lines[index]):
                block.append(index)
        lines[start] = ""
        if not first_block or (title[1] or title[2] or title[3]) in ("0", "1"):
            first_block = block
            continue
        if len(block) != len(first_block):
            cause = f"these columns have {len(block)} rows, and the first ones {len(first_block)}"
            raise LineError(start + 1, cause)
        for row, rest in zip(first_block, block, strict=True):
            lines[row] += " " + " ".join(tokens_of(lines[rest])[labels:])
            lines[rest] = CONTINUED
    return "\n".join(lines)
