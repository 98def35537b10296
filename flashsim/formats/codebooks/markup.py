"""Taking off what programs and typesetters put around numbers. Every line keeps its number."""

import re

from flashsim.formats.codebooks.tokens import LineError, line_of, spells_word, tokens_of

_COMMENTS = re.compile(
    r"/\*.*?\*/|\(\*.*?\*\)|<!--.*?-->|%\{[ \t]*\n.*?%\}|(?:#|//|%)[^\n]*", re.DOTALL
)
# As in `Word #1: 2 1 3`: a name, then # before a row's number, and the row on the same line.
_NUMBER_SIGN = re.compile(
    r"^([ \t]*(?:[^\W\d]++[ \t.]*+){1,3})#[ \t]?(\d+)(?:[ \t]*[:=.)]|(?=[ \t]))(?=[ \t\[({]*\d)",
    re.MULTILINE,
)
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|REF!|VALUE!|NUM!|NAME\?|DIV/0!)")
_CALLS = (
    r"(?:np\.|numpy\.)?(?:array|matrix|u?int\d+)|Matrix|tensor|vector|list|List"
    r"|Permutation|PermList|Transformation"
)
_BRACED = r"\{(?:[^{}\n]|\{[^{}\n]*\})*\}"
_REWRITES = [
    (re.compile(pattern, re.MULTILINE), replacement)
    for pattern, replacement in (
        # NumPy's scalars, and R's.
        (r"(?:np|numpy)\.(?:u?int|float)\w*\(([^()\[\n]*)\)", r"\1"),
        (r"L(?<=[0-9]L)(?=[,)\]])", ""),
        (rf"(?<![\w.])(?:{_CALLS})(?=\( ?[\[(]|\(c\(|\(\d+:\d|\(\n)", ""),
        (r"(?:dtype=[\w.]+|shape=\([0-9, ]*\))(?=[,)])", ""),
        (r"^return\b(?= *(?:\[|$))", ""),
        # Labels inside a dictionary or an association.
        (r"(?<=[{,|]) *[0-9]+ *(?::|->|=>) *(?=[\[({])", ""),
        # pandas's last line, and the lines that number the items of a list in R or Octave.
        (r"^\[\d+ rows x \d+ columns\] *$|^\[\[\d+\]\] *$|^ *\[\d+,\d+\] = *$", ""),
        # LaTeX and Markdown.
        (rf"\\begin\{{(?:tabular|array|longtable)\}}(?:\[\w\])?{_BRACED}", ""),
        (r"\\(?:begin|end)\{\w*(?:matrix|tabular|array)\*?\}|\\(?:left|right)(?![a-z])\.?", ""),
        (r"\\\\(?:\[[\d.]+[a-z]{2}\])?|\\tabularnewline|\\cr\b", ";"),
        (r"\\(?:(?:text|math)(?:bf|it|tt|rm)|bm|q?quad|[lr]angle|item)\b|\*\*", " "),
    )
]
_TYPESET_TITLE = re.compile(r"^(?:\$+|\*\*|`)\((\d+, ?\d+, ?\d+)\)[$*`]+ *$", re.MULTILINE)
_R_VECTOR = re.compile(r"\bc\(([0-9,\s]+)\)")
# GAP and R print the identity and its reverse as ranges, between the other rows.
_RANGE = r"\[ *(\d{1,5})(?:, *\d+)? *\.\. *(\d{1,5}) *\]|\b(\d{1,5}):(\d{1,5})\b"
_RANGES = re.compile(rf"(?:{_RANGE})(?=(?P<row>,\s*(?:c?[\[(]|\d+:\d))|\s*[,\])])")


def without_comments(text: str) -> str:
    def keep_line_count(comment: re.Match[str]) -> str:
        return comment[0] if _SPREADSHEET_ERROR.match(comment[0]) else "\n" * comment[0].count("\n")

    text = _COMMENTS.sub(keep_line_count, _NUMBER_SIGN.sub(r"\1\2:", text))
    if unclosed := re.search(r"/\*", text):
        raise LineError(line_of(unclosed), "this comment is never closed")
    return text


def without_markup(text: str) -> str:
    text = _TYPESET_TITLE.sub(lambda t: t[0] if spells_word(tokens_of(t[1])) else "", text)
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    if ".." in text or "c(" in text:
        text = _RANGES.sub(_spelt_out, text)
    return _R_VECTOR.sub(lambda v: f"[{v[1]}]" if spells_word(tokens_of(v[1])) else v[0], text)


def _spelt_out(found: re.Match[str]) -> str:
    first, last = (int(end) for end in found.groups()[:4] if end)
    before = found.string[max(0, found.start() - 20) : found.start()].rstrip()
    if not (before.endswith(("],", "),")) or found["row"]) or min(first, last) > 1:
        return found[0]
    step = 1 if first < last else -1
    return str(list(range(first, last + step, step)))
