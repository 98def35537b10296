"""Any text as LaTeX that compiles with no package, in any engine and font encoding."""

import re
import unicodedata

_SIGNS = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    # Braces, as a row that starts with one of these would be read as an option of the line break.
    **{sign: f"{{{sign}}}" for sign in "[]*"},
    **{sign: f"${sign}$" for sign in "<>|"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "æ": r"\ae{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    "°": r"$^\circ$",
    "±": r"$\pm$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≈": r"$\approx$",
    "→": r"$\rightarrow$",
    "²": "$^2$",
    "³": "$^3$",
    "\N{MICRO SIGN}": r"$\mu$",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
    "\N{MINUS SIGN}": "$-$",
    "\N{EN DASH}": "{--}",
    "\N{EM DASH}": "{---}",
    "\N{RIGHT SINGLE QUOTATION MARK}": "{'}",
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"  # Others look Latin.


def as_latex(text: str) -> str:
    r"""A character that LaTeX may lack is given by its number.

    >>> print(as_latex("50% of é_1, \u03c3 \u4e00"))
    50\% of \'{e}\_1, $\sigma$ {[}U+4E00{]}
    """
    written = "".join(map(_character, unicodedata.normalize("NFC", text)))
    return re.sub(r"(?<!\{)(?<!\{-)([-',])(?=\1)", r"\1{}", written)  # No ligatures.


def _character(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    if character.isspace():
        return " "
    if character.isascii() and character.isprintable():
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    name = unicodedata.name(character, "").replace("LAMDA", "LAMBDA")
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name):
        is_basic = "\u03b1" <= character <= "\u03c9" and greek[2] != "OMICRON"
        if is_basic or (greek[1] == "CAPITAL" and greek[2].title() in _CAPITALS.split()):
            return f"$\\{greek[2].lower() if is_basic else greek[2].title()}$"
    return f"{{[}}U+{ord(character):04X}{{]}}"
