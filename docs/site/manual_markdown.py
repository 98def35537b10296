"""What the site adds to the pages' Markdown.

Formulas become MathML as the site is built, so a browser needs no script and no network for them.
A figure links to its file, and carries its printed width, from which manual.css keeps it legible.
Names and long cells get the classes by which that file lays out tables.
"""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert
from markdown import Extension, Markdown
from markdown.postprocessors import Postprocessor
from PIL import Image

ROOT = Path(__file__).parents[2]
FORMULA = re.compile(r'(?s)<(div|span) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>')
NAME = re.compile(r"<code>(?=[^\s<]+</code>)")  # Browsers would break it at a hyphen.
PROSE = re.compile(r"<td>(?=(?:(?!</td>).){120})")  # A cell of so many signs needs some width.
FIGURE = re.compile(r'<p>(<img [^>]*src="([^"]+\.png)"[^>]*>)</p>')


def typeset(match: re.Match[str]) -> str:
    is_block = match[1] == "div"
    formula = convert(html.unescape(match[2]), display="block" if is_block else "inline")
    return f'<div class="formula">{formula}</div>' if is_block else formula


def framed(match: re.Match[str]) -> str:
    with Image.open(ROOT / match[2]) as picture:
        inches = picture.width / picture.info["dpi"][0]
    link = f'<a href="{match[2]}">{match[1]}</a>'
    return f'<div class="figure" style="--inches: {inches:.2f}">{link}</div>'


class _Finishing(Postprocessor):
    def run(self, text: str) -> str:
        text = NAME.sub('<code class="name">', text)
        text = PROSE.sub('<td class="prose">', text)
        return FIGURE.sub(framed, FORMULA.sub(typeset, text))


class ManualExtension(Extension):
    def extendMarkdown(self, md: Markdown) -> None:
        md.postprocessors.register(_Finishing(md), "manual", 0)
