import contextlib
import inspect
import os
import re
import resource
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from helpers import ROOT

from flashsim.algebra.ldpc import simd
from flashsim.base.compiled import kernel
from flashsim.base.kernel_digest import kernel_digest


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


CONSTANTS = """
import enum
import numpy as np

CONSTANT, DEEP, ATTRIBUTE, PAIR = N, N, N, (0, N)
ARRAY = np.zeros(2000, np.int64)
ARRAY[1000] = N
Kind = enum.IntEnum("Kind", {"ONE": N})
def make(): return N
"""
INNER = """
from constants import DEEP
from flashsim.base.compiled import helper

@helper
def deep(): return DEEP
@helper
def default(value=DEEP): return value
@helper
def literal(): return N
"""
READS = ["literal()", "deep()", "default()", "CONSTANT", "ARRAY[i]", "PAIR[1]", "Kind.ONE.value"]
READS += ["constants.ATTRIBUTE", "LATER"]
OUTER = (
    "import constants\nfrom constants import *\nfrom inner import *\n"
    + "from flashsim.base.compiled import kernel\n"
    + "".join(f"@kernel\ndef f{k}(i): return {read}\n" for k, read in enumerate(READS))
    + "LATER = make()\n"
    + f"kernels = [globals()[f'f{{k}}'] for k in range({len(READS)})]\n"
    + "print(*(f(1000) for f in kernels), sum(len(f.stats.cache_hits) for f in kernels))"
)


@pytest.mark.parametrize("user_wide", [False, True])
def test_a_kernel_is_cached_until_something_that_it_reads_changes(tmp_path, user_wide):
    (tmp_path / "outer.py").write_text(OUTER)
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment |= {"XDG_CACHE_HOME": str(tmp_path / "user")}
    if user_wide:
        (tmp_path / "__pycache__").touch()
    others = len(READS) - 1
    for literal, constant, hits in [(1, 1, 0), (1, 22, 1), (22, 22, others)]:
        (tmp_path / "inner.py").write_text(re.sub(r"\bN\b", str(literal), INNER))
        (tmp_path / "constants.py").write_text(re.sub(r"\bN\b", str(constant), CONSTANTS))
        printed = subprocess.check_output(
            [sys.executable, "-c", "import outer"], cwd=tmp_path, env=environment
        )
        assert list(map(int, printed.split())) == [literal, *[constant] * others, hits]
    assert any((tmp_path / "user").rglob("*.nbi")) == user_wide


def digest(text):
    names = {"__name__": "edited"}
    exec(text, names)
    return kernel_digest(names["kernel"])


@pytest.mark.parametrize(
    ("old", "new"), [("smin", "umin"), ("2**31", "2**30"), ("align=1", "align=8")]
)
def test_a_digest_sees_an_edit_to_a_vector_operation(old, new):
    source = inspect.getsource(simd) + "def kernel(a): return minus(load(a, 0), magnitude(a))"
    assert digest(source) == digest(source) != digest(source.replace(old, new))


@pytest.mark.parametrize("part", ["a[:2]", "a[2:]", "a[::2]", "a[0, :2]", "a[PART]", "a + 2"])
def test_a_digest_sees_an_edit_to_a_slice_or_a_small_number(part):
    source = f"PART = slice({2 if 'PART' in part else 0})\ndef kernel(a): return {part}"
    assert digest(source) == digest(source) != digest(source.replace("2", "3"))


FACTOR = 1234.5


@pytest.fixture
def scale(tmp_path, monkeypatch):
    """Calls a kernel as a new process would. Returns the result, and whether it was cached."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # A limit on size would cut it short.

    def scale(value):
        compiled = kernel(scaled)
        return compiled(value), bool(compiled.stats.cache_hits)

    return scale


def scaled(value):
    return FACTOR * value


@contextlib.contextmanager
def files_limited_to(size):
    """Writes then fail as they do on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda content: b""),
        ("nbi", lambda content: content[:-20]),
        ("nbi", lambda content: content.replace(b".nbc", b"\0nbc")),
        ("nbc", lambda content: b""),
        ("nbc", lambda content: bytes(len(content))),
        ("nbc", lambda content: content.replace(struct.pack("d", FACTOR), struct.pack("d", 7))),
    ],
)
def test_a_damaged_cache_file_is_compiled_again_and_replaced(scale, tmp_path, suffix, damage):
    scale(2.0)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [scale(2.0), scale(2.0)] == [(2 * FACTOR, False), (2 * FACTOR, True)]


def test_a_kernel_runs_with_the_caches_disk_full(scale):
    with files_limited_to(0):
        result = scale(2.0)
    assert [result, scale(2.0)] == [(2 * FACTOR, False)] * 2


def test_a_write_that_fails_halfway_never_serves_another_signatures_code(scale, tmp_path):
    scale(2)
    (index,) = tmp_path.rglob("*.nbi")
    room = index.stat().st_size + 500  # For an index, but not for machine code.
    index.unlink()
    with files_limited_to(room):
        scale(0.5)
    assert index.exists()
    assert scale(0.5) == (FACTOR / 2, False)
