"""What makes a site of pages that are written to be read in the repository.

The README becomes the home page, and the figures and examples that pages link to are copied in.
Formulas become MathML as the site is built, so a browser needs no script and no network for them.
"""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

ROOT = Path(__file__).parent.parent


def on_files(files, config):
    files.append(File.generated(config, "index.md", abs_src_path=str(ROOT / "README.md")))
    for path in (*ROOT.glob("results/reference/*"), *ROOT.glob("examples/**/*.*")):
        name = path.relative_to(ROOT).as_posix()
        files.append(File.generated(config, name, abs_src_path=str(path)))
    files.append(File.generated(config, "CITATION.cff", abs_src_path=str(ROOT / "CITATION.cff")))


def on_page_markdown(markdown, **_):
    return re.sub(r"\]\((docs/|\.\./)", "](", markdown)


def on_page_content(content, **_):
    def typeset(match):
        is_block = match[1] == "div"
        formula = convert(html.unescape(match[2]), display="block" if is_block else "inline")
        return (
            f'<p style="overflow-x: auto; font-size: 115%">{formula}</p>' if is_block else formula
        )

    return re.sub(r'(?s)<(div|span) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', typeset, content)
