"""Cell numbers as they are written."""

import contextlib
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextvars import ContextVar

_SEPARATORS = re.compile(r"""[\s,;|&\\\[\](){}<>⟨⟩"'“”`$│┃║⎡-⎦]+""")
_INTEGER = re.compile(r"[0-9]{1,18}(?:\.[0-9]*)?(?:[eE]\+?[0-9]{1,2})?")
_are_shared = ContextVar("whether words are shared ranks", default=False)


class LineError(Exception):
    """A reason to refuse a codebook. The reader adds the file's name."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(line, cause)
        self.line = line
        self.cause = cause


def line_of(match: re.Match[str]) -> int:
    return match.string.count("\n", 0, match.start()) + 1


def tokens_of(text: str) -> list[str]:
    return list(filter(None, _SEPARATORS.split(text)))


def as_numbers(tokens: Sequence[str]) -> list[int] | None:
    """The whole numbers, or None if any token is something else."""
    digits = "".join(tokens)
    if digits.isascii() and digits.isdigit() and max(map(len, tokens)) <= 18:
        return list(map(int, tokens))
    numbers = [float(token) if _INTEGER.fullmatch(token) else 0.5 for token in tokens]
    return list(map(int, numbers)) if all(map(float.is_integer, numbers)) else None


def as_row(tokens: Sequence[str]) -> list[int] | None:
    """The same, but a lone token is cells that are run together."""
    run_together = len(tokens) == 1 and re.fullmatch("[0-9]{2,}", tokens[0])
    return as_numbers(tokens[0] if run_together else tokens)


def counts_up(cells: Sequence[int] | None) -> bool:
    """Whether this is 0 1 2 ... or 1 2 3 ...: the identity, an alphabet or column numbers."""
    if not cells or cells[0] > 1:
        return False
    return list(cells) == list(range(cells[0], cells[0] + len(cells)))


def is_word(cells: Sequence[int] | None, least: int = 3) -> bool:
    if cells is None or len(cells) < least:
        return False
    if not _are_shared.get():
        return counts_up(sorted(cells))
    uses = Counter(cells)
    return 1 < len(uses) < len(cells) and len({*uses.values()}) == 1 and counts_up(sorted(uses))


@contextlib.contextmanager
def words_of(shared_ranks: bool) -> Iterator[None]:
    """Every step of the reader asks `is_word`. Within this, that may mean equally shared ranks."""
    token = _are_shared.set(shared_ranks)
    try:
        yield
    finally:
        _are_shared.reset(token)


def are_rows(text: str, separator: str) -> bool:
    """Whether it parts into several words. Those of shared ranks are a word when joined, too."""
    parts = [tokens for part in text.split(separator) if (tokens := tokens_of(part))]
    return len(parts) > 1 and all(map(spells_word, parts))


def spells_word(tokens: Sequence[str], least: int = 3) -> bool:
    return is_word(as_row(tokens), least)
