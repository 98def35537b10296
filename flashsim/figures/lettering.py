"""Users' text on a figure: kept as text, and wrapped to the room that there is."""

import functools
import re
import textwrap

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from flashsim.base.errors import InputError, brief


def as_label(text: str, math: bool = False) -> str:
    """A label that any legend shows as typed; or, with `math`, with its formulas set."""
    visible = "\u200b" * text.startswith("_") + text  # Legends drop those that start with one.
    if not math:
        return visible.replace("$", r"\$")
    try:
        width_of(visible, 10)
    except ValueError:
        raise InputError(f"{brief(text)} holds a formula that Matplotlib cannot set") from None
    return visible


def _has_formula(label: str) -> bool:
    dollars = label.count("$") - label.count(r"\$")
    return dollars > 0 and dollars % 2 == 0


@functools.lru_cache(maxsize=1024)
def width_of(label: str, points: float) -> float:
    """Of its longest line, in inches."""
    font, measure = FontProperties(size=points), text_to_path.get_text_width_height_descent
    lines = label.split("\n")
    return max(float(measure(line, font, _has_formula(line))[0]) for line in lines) / 72


def wrapped(label: str, inches: float, points: float) -> str:
    """A formula is never broken, and `key = value` or `1 year` only if it must be."""
    text, letters = label, len(label)
    while not _has_formula(label) and letters > 8 and (width := width_of(text, points)) > inches:
        letters = min(letters - 1, int(max(map(len, text.split("\n"))) * inches / width))
        bound = re.sub(r"(?<=[\d=]) | (?==)", "\xa0", label) if letters > 24 else label
        text = textwrap.fill(bound, max(8, letters), break_on_hyphens=False).replace("\xa0", " ")
    return text
