"""Run the examples in the README and the manual, as a user in a fresh folder would.

A page's `sh` and `python` blocks run in order. A `yaml` block must be a valid experiment, and is
saved under the name in its first-line comment, if it has one. `console` blocks are not run: they
install things or need a cluster. The notebooks under examples/ run last, in a real kernel.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbclient
import nbformat

from flashsim.config.experiment import read_experiment

ROOT = Path(__file__).parent.parent
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def anchors(page: Path) -> set[str]:
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def check_links(page: Path) -> None:
    for name, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            sys.exit(f"{page.name}: the link to {name}#{anchor} is broken")


def run_page(page: Path, folder: Path) -> int:
    check_links(page)
    text = page.read_text(encoding="utf-8")
    for name in ("configs", "examples"):
        shutil.copytree(ROOT / name, folder / name)
    blocks = re.findall(r"^```(sh|python|yaml)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    for language, code in blocks:
        if language == "yaml":
            named = re.match(r"# (\S+\.yaml)", code)
            path = folder / (named[1] if named else "example.yaml")
            path.write_text(code, encoding="utf-8")
            read_experiment(path)
            continue
        interpreter = ["bash", "-ec"] if language == "sh" else [sys.executable, "-c"]
        finished = subprocess.run(
            [*interpreter, code],
            cwd=folder,
            env=os.environ | {"PATH": PATH},
            capture_output=True,
            text=True,
        )
        if finished.returncode:
            sys.exit(f"{page.name}: this example failed:\n{code}\n{finished.stderr}")
    return len(blocks)


def run_notebook(path: Path, folder: Path) -> int:
    """Each cell's tags name what it must show: `text/html`, `image/png`."""
    notebook = nbformat.read(path, as_version=4)
    os.environ["PATH"] = PATH  # The kernel is whichever `python` comes first.
    nbclient.execute(notebook, cwd=str(folder), timeout=600)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for cell in cells:
        shown = {kind for output in cell.outputs for kind in output.get("data", {})}
        if missing := set(cell.metadata.get("tags", [])) - shown:
            sys.exit(f"{path.name}: this cell shows no {' or '.join(missing)}:\n{cell.source}")
    return len(cells)


if __name__ == "__main__":
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        with tempfile.TemporaryDirectory() as folder:
            print(f"{page.name}: {run_page(page, Path(folder))} examples ran", flush=True)
    for path in sorted(ROOT.glob("examples/*.ipynb")):
        with tempfile.TemporaryDirectory() as folder:
            print(f"{path.name}: {run_notebook(path, Path(folder))} cells ran", flush=True)
