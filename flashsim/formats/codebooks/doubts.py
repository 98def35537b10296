"""A first or last row that is a valid word, but may be a header, an alphabet or a footer.

Many codes start with the identity, so that alone is no reason. Such a row is always kept.
"""

import itertools
import re

from flashsim.formats.codebooks.headers import USE_HEADER, USE_NO_HEADER, like_pandas
from flashsim.formats.codebooks.pieces import ALPHABET, Piece
from flashsim.formats.codebooks.tokens import counts_up
from flashsim.formats.codebooks.wrapping import CONTINUED

_NAMES_OF_WORDS = ("e", "id", "identity", "code", "codebook", "codewords", "words")
_BOLD = re.compile(r"\*\*|\\(?:text|math)bf|\\bm\b")
_NUMBER = re.compile(r"[0-9]+(\.[0-9]*)?(?:[eE]\+?[0-9]+)?")


def doubt(row: int, reason: str) -> str:
    """The warning about the first row, or about the last."""
    what, remedy = ("a footer", "start it with #") if row else ("a header", USE_HEADER)
    return (
        f"this row is read as a word, but may be {what} or an alphabet: {reason}. "
        f"If so, {remedy}; if it is a word, {USE_NO_HEADER}"
    )


def reason_to_doubt(rows: list[Piece], lines: list[str], written: list[str]) -> str | None:
    """Why the first of `rows` looks unlike the rest. `written` are the lines with their markup."""
    row, neighbours = rows[0], rows[1:3]
    is_first, alone = row.line < rows[1].line, row.line != rows[1].line
    if not alone or row.name.lower() in _NAMES_OF_WORDS:
        return None
    names = {_own_name(other, lines) for other in neighbours}
    name = _own_name(row, lines)
    if len(neighbours) == 2 and name and names == {""}:
        return "it alone has a name"
    if not counts_up(row.cells):
        return None
    if is_first and like_pandas(row, lines):
        return "pandas numbers its columns like this"
    above, own = written[max(0, row.line - 2)].strip(" \t#%/:="), written[row.line - 1]
    if ALPHABET.fullmatch(above) or ALPHABET.fullmatch(re.split("[#%/]", own)[-1].strip()):
        return "the file calls it so"
    forms = {_form(other, lines, written) for other in neighbours}
    named_apart = name and name not in names and (len(name) > 1 or len(names) == 1 < len(rows) - 1)
    if named_apart or (len(forms) == 1 and _form(row, lines, written) not in forms):
        return "it counts up, and is written unlike the other rows"
    gaps = [abs(one.line - other.line) for one, other in itertools.pairwise(rows)]
    if len(gaps) > 1 and gaps[0] > max(1, *gaps[1:]) and _is_parted(row, rows[1], lines):
        return "it counts up, and is set apart from the other rows"
    if is_first and row.rule:
        return "it counts up, and a rule stands under it"
    return None


def _is_parted(one: Piece, other: Piece, lines: list[str]) -> bool:
    """Whether the lines between two rows are more than the rest of a wrapped one."""
    top, bottom = sorted((one.line, other.line))
    return not all(line.startswith(CONTINUED) for line in lines[top : bottom - 1])


def _own_name(row: Piece, lines: list[str]) -> str:
    """A label before brackets that hold more than this row belongs to the whole list."""
    text = lines[row.line - 1]
    is_open = sum(map(text.count, "[({")) > sum(map(text.count, "])}"))
    return "" if is_open else row.name


def _form(row: Piece, lines: list[str], written: list[str]) -> tuple[object, ...]:
    """How a row is written, leaving out what differs at the two ends of any list."""
    text = lines[row.line - 1]
    numbers = list(_NUMBER.finditer(text))
    cells = numbers[-len(row.text.split()) :]
    between = text[cells[-2].end() : cells[-1].start()] if len(cells) > 1 else ""
    opening, closing = text[: cells[0].start()].strip()[-1:], text[cells[-1].end() :].strip()[:1]
    brackets = opening + closing if opening + closing in ("[]", "()", "{}", "<>") else ""
    is_bold = bool(_BOLD.search(written[row.line - 1]))
    return between.strip(" ") or between[:1], brackets, cells[-1][1] is None, is_bold
