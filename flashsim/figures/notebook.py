"""Figures, tables and text as a notebook shows them."""

import base64
import html
import io
from collections.abc import Sequence
from typing import TYPE_CHECKING

from flashsim.figures.tables import Cell, ShownTable, written

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def encoded_png(figure: "Figure") -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=110)
    return base64.b64encode(picture.getvalue()).decode()


def as_html(*parts: "Figure | ShownTable | str") -> str:
    """The classes keep a notebook from taking the text between two dollar signs for a formula."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(map(_part, parts))}</div>'


def _part(part: "Figure | ShownTable | str") -> str:
    if isinstance(part, str):
        return f"<pre>{html.escape(part)}</pre>"
    if not isinstance(part, ShownTable):
        return f'<img style="max-width: 100%" src="data:image/png;base64,{encoded_png(part)}">'
    head = _line("th", part.headings)
    body = "".join(_line("td", row) for row in part.rows)
    caption = f"<caption>{html.escape(part.note)}</caption>"
    return f"<table>{caption}<thead>{head}</thead><tbody>{body}</tbody></table>"


def _line(tag: str, cells: Sequence[Cell]) -> str:
    return f"<tr>{''.join(f'<{tag}>{written(cell, html.escape)}</{tag}>' for cell in cells)}</tr>"
