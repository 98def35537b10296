"""What titles, comments and the names of sheets say about the values below them."""

import re
from collections.abc import Sequence

from flashsim.formats.measurements.headings import Glossary
from flashsim.formats.measurements.vocabulary import (
    BEST_OFFSETS,
    RATES,
    folded,
    take_quantities,
    words,
)

_NUMBER = r"\b\d[\d.]*k? ?"
_MENTIONS = {
    "pe_cycles": rf"{_NUMBER}(pec?|cycles?)\b|\b(pec?|cycles) ?\d",
    "reads": rf"{_NUMBER}reads\b|\breads \d",
    "temperature": rf"{_NUMBER}(c|deg\w*|celsius|kelvin)\b|\btemp(erature)? (c )?\d",
    "retention": rf"{_NUMBER}(h|(hr|hour|day|week|month|year)s?)\b|\bretention (\w+ )?\d",
    "scheme": r"\b(multi ?permutation|rank modulation)\b",
    "read": r"\bfixed\b",
    "state": r"\bstate \d",
    "boundary": r"\bboundary \d",
    "page": r"\b(lsb|csb|msb|lower|middle|upper) pages?\b",
}
_FACTOR = re.compile(r"%|\bper ?cent\b|\bppm\b|[x\u00d7*] ?1(0|e)|\b1e[-\u2212]\d")


def keys_mentioned(caption: str) -> list[str]:
    """The keys to which a caption seems to give a value.

    >>> keys_mentioned("3D TLC after 3,000 P/E cycles, at 85 °C")
    ['pe_cycles', 'temperature']
    """
    phrase = words(caption)
    return [key for key, pattern in _MENTIONS.items() if re.search(pattern, phrase)]


def mentions_factor(caption: str) -> bool:
    return bool(_FACTOR.search(folded(caption)))


def bare_quantity(text: str, glossary: Glossary) -> str | None:
    """The quantity, if the text names one and nothing else."""
    heading = glossary.heading(text)
    return heading.role if heading.is_value and not heading.keys else None


def quantity_named(captions: Sequence[str], glossary: Glossary) -> str | None:
    """The quantity in the last caption that names any, unless it names several."""
    for caption in reversed(captions):
        bare = bare_quantity(caption, glossary)
        # In a sentence, 'cells' and 'count' are seldom the quantity, and 'at the best offset' is
        # how it was read.
        named = {bare} if bare else take_quantities(words(caption))[0] - {"count", *BEST_OFFSETS}
        named -= {"value", "mean"} if named & set(RATES) else {"value"}
        if named:
            return named.pop() if len(named) == 1 else None
    return None
