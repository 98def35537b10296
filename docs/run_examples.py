"""Run the examples in the README and the manual, as a user in a fresh folder would.

A page's `sh` and `python` blocks run in order. A `yaml` block must be a valid experiment, and is
saved under the name in its first-line comment, if it has one. `console` blocks are not run: they
install things or need a cluster. The notebooks under examples/ run last, in a real kernel.

A `text` block after an `sh` or `python` one is its output. It must be what that prints, with
each number within a quarter. A picture whose title names a file must be drawn by the page. With
--write, both are replaced by what the page gives now. Other arguments name the pages to run.
"""

import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbclient
import nbformat

from flashsim.advice.experiment import advised_experiment

ROOT = Path(__file__).parent.parent
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
NOTEBOOKS = sorted(ROOT.glob("examples/*.ipynb"))
BLOCK = re.compile(r"(?ms)^(```(sh|python|yaml)\n(.*?)^```)(?:\n\n```text\n(.*?)^```)?")
NUMBER = re.compile(r"\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?")


def is_alike(shown: str, printed: str) -> bool:
    """Another processor may round differently, and then a fit ends a little elsewhere."""
    texts = [re.sub(r"[\s─]", "", NUMBER.sub("0", text)) for text in (shown, printed)]
    numbers = ([float(x.replace(",", "")) for x in NUMBER.findall(t)] for t in (shown, printed))
    close = (math.isclose(*pair, rel_tol=0.25) for pair in zip(*numbers, strict=True))
    return texts[0] == texts[1] and all(close)


def printed_by(language: str, code: str, folder: Path, page: Path) -> str:
    if named := re.match(r"# (\S+\.(yaml|py))\n", code):
        (folder / named[1]).write_text(code, encoding="utf-8")
    if language == "yaml":
        (path := folder / (named[1] if named else "example.yaml")).write_text(code, "utf-8")
        advised_experiment(path)
        return ""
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
    return "".join(f"{line.rstrip()}\n" for line in finished.stdout.strip("\n").splitlines())


def run_page(page: Path, folder: Path, write: bool) -> int:
    text = page.read_text(encoding="utf-8")
    for name in ("configs", "examples"):
        shutil.copytree(ROOT / name, folder / name)

    def run(block: re.Match) -> str:
        printed = printed_by(block[2], block[3], folder, page)
        if block[4] is None:
            return block[0]
        if not write and not is_alike(block[4], printed):
            sys.exit(f"{page.name}: this example:\n{block[3]}\nnow prints:\n{printed}")
        return f"{block[1]}\n\n```text\n{printed}```"

    renewed, count = BLOCK.subn(run, text)
    for picture, drawn in re.findall(r'!\[.*\]\((\S+) "(.+)"\)', text):
        if not (folder / drawn).exists():
            sys.exit(f"{page.name}: no example draws {drawn}")
        if write:
            shutil.copy(folder / drawn, page.parent / picture)
    if write:
        page.write_text(renewed, encoding="utf-8")
    return count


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
    chosen = [Path(name).resolve() for name in sys.argv[1:] if name != "--write"]
    for path in chosen or [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *NOTEBOOKS]:
        with tempfile.TemporaryDirectory() as folder:
            if path in NOTEBOOKS:
                count = run_notebook(path, Path(folder))
            else:
                count = run_page(path, Path(folder), "--write" in sys.argv)
        print(f"{path.name}: {count} examples ran", flush=True)
