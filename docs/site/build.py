"""Build the site from pages that are written to be read in the repository.

Zensical reads one folder. So the pages are copied into one, with the README as the home page, and
with the files that they link to. A broken link or anchor, or a page that `nav` omits, fails this.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
CONFIG = (ROOT / "mkdocs.yml").read_text(encoding="utf-8")
STAGE = ROOT / yaml.safe_load(CONFIG)["docs_dir"]
PAGES = {"index.md": ROOT / "README.md"} | {page.name: page for page in ROOT.glob("docs/*.md")}
# Code is matched too, so that what looks like a link in it is passed over.
LINK = re.compile(r"(?s)```.*?```|`[^`\n]*`|\]\((?P<target>[^)#:\s]+)(?=[)#\s])")


def stage(name: str, page: Path) -> None:
    def relinked(link: re.Match[str]) -> str:
        if not link["target"]:
            return link[0]
        target = (page.parent / link["target"]).resolve()
        if not target.is_file():
            sys.exit(f"{page.name} links to {link['target']}, which is no file")
        if names := [own for own, path in PAGES.items() if path.resolve() == target]:
            return f"]({names[0]}"
        place = target.relative_to(ROOT.resolve())
        (STAGE / place).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(target, STAGE / place)
        return f"]({place.as_posix()}"

    if f": {name}\n" not in CONFIG:  # Zensical does not check this.
        sys.exit(f"{name} is missing from `nav` in mkdocs.yml")
    (STAGE / name).write_text(LINK.sub(relinked, page.read_text(encoding="utf-8")), "utf-8")


if __name__ == "__main__":
    shutil.rmtree(STAGE, ignore_errors=True)
    shutil.copytree(HERE / "assets", STAGE / "assets")
    for name, page in PAGES.items():
        stage(name, page)
    # Without --clean it keeps pages whose Markdown is the same, though their docstrings changed.
    command = [sys.executable, "-m", "zensical", "build", "--strict", "--clean"]
    environment = os.environ | {
        "PYTHONPATH": str(HERE),  # For manual_markdown.
        "PYTHONWARNINGS": "ignore::SyntaxWarning",  # Griffe tries each description as a type.
    }
    sys.exit(subprocess.run(command, cwd=ROOT, env=environment).returncode)
