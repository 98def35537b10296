import os
import shutil
import subprocess
import sys
from pathlib import Path

from helpers import ROOT


def test_an_install_with_nowhere_to_cache_still_runs(tmp_path):
    package = shutil.copytree(
        ROOT / "flashsim", tmp_path / "flashsim", ignore=shutil.ignore_patterns("__pycache__")
    )
    # Permissions do not bind root, so a plain file stands where each cache folder would go.
    for folder in [package, *filter(Path.is_dir, package.rglob("*"))]:
        (folder / "__pycache__").touch()
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment |= {"HOME": os.devnull, "XDG_CACHE_HOME": os.devnull}
    script = (
        "import flashsim; print(flashsim.__file__, flashsim.make_code('uncoded', n=3).encode(1))"
    )
    finished = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert finished.stdout == f"{package / '__init__.py'} [1 0 2]\n", finished.stderr
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_changed_helper_is_not_served_from_the_compile_cache(tmp_path):
    header = "from flashsim.base.compiled import helper, kernel\n"
    (tmp_path / "outer.py").write_text(
        header + "from inner import value\n@kernel\ndef f(): return value()"
    )
    for number in (1, 22):
        (tmp_path / "inner.py").write_text(header + f"@helper\ndef value(): return {number}")
        printed = subprocess.check_output(
            [sys.executable, "-c", "import outer; print(outer.f())"], cwd=tmp_path
        )
        assert int(printed) == number
