"""Finding the words in JSON that has keys, and so holds other things too."""

import json
import re
from collections.abc import Iterator
from typing import NamedTuple

from flashsim.formats.codebooks.pieces import ALPHABET
from flashsim.formats.codebooks.tokens import LineError, spells_word, tokens_of

_STRING_LIST_OR_LINE = re.compile(r'"(?:[^"\\]|\\.)*+"|\[|\n')


class _Row(NamedTuple):
    """An array of a JSON file that may be a word."""

    line: int
    text: str
    keys: tuple[str, ...]  # Without their digits, so that w1 and w2 are alike.
    in_list: bool


def words_in_json(text: str) -> tuple[str, list[tuple[int, str]]]:
    """Text with only the words, on their own lines, and any doubt. Other text is left alone."""
    if "{" not in text or text.lstrip()[:1] not in ("{", "["):
        return text, []
    try:
        data = json.loads(text, object_pairs_hook=tuple)
        rows = list(_rows(data, _starts(text), (), in_list=False))
    except (ValueError, RecursionError):
        return text, []
    # Beside a list of words, a lone list is something else: an alphabet, an index, a shape.
    lists = {row.keys for row in rows if row.in_list and spells_word(tokens_of(row.text), 2)}
    if lists:
        rows = [row for row in rows if row.keys in lists]
    else:
        rows = [row for row in rows if not ALPHABET.fullmatch("".join(row.keys[-1:]))]
    if not rows:
        raise LineError(1, "this JSON has no lists of cells; in pandas, use orient='values'")
    lines: list[list[str]] = [[] for _ in range(text.count("\n") + 1)]
    for row in rows:
        lines[row.line - 1].append(f"[{row.text}]")
    doubts = []
    if len(lists) > 1:
        other = next(row for row in rows if row.keys != rows[0].keys)
        names = " and ".join(repr(".".join(row.keys)) for row in (rows[0], other))
        doubts.append((other.line, f"both {names} are read as words; remove one if it is not"))
    return "\n".join(map(" ".join, lines)), doubts


def _starts(text: str) -> Iterator[int]:
    """The line of each string and list, in the order in which `_rows` meets them."""
    line = 1
    for found in _STRING_LIST_OR_LINE.finditer(text):
        if found[0] == "\n":
            line += 1
        else:
            yield line


def _rows(
    value: object, starts: Iterator[int], keys: tuple[str, ...], in_list: bool
) -> Iterator[_Row]:
    if isinstance(value, tuple):
        for key, member in value:
            next(starts)
            yield from _rows(member, starts, (*keys, re.sub(r"\d", "", key)), in_list)
    elif isinstance(value, str):
        line, tokens = next(starts), tokens_of(value)
        if sum(map(str.isdigit, value)) > len("".join(tokens)) / 2:
            yield _Row(line, " ".join(tokens), keys, in_list)
    elif isinstance(value, list):
        line = next(starts)
        if _is_flat(value):
            for item in value:
                if isinstance(item, str):
                    next(starts)
            yield _Row(line, " ".join(" ".join(map(str, value)).split()), keys, in_list)
        else:
            for item in value:
                yield from _rows(item, starts, keys, in_list=True)


def _is_flat(items: list[object]) -> bool:
    """Whether the items are cells, and not rows or strings that spell a word each."""
    if any(isinstance(item, list | tuple) for item in items):
        return False
    written = [str(item) for item in items]
    return spells_word(written) or not any(spells_word(tokens_of(item)) for item in written)
