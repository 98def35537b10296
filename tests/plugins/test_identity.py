"""Counts are stored under what ran. Each code here either corrects or always gives up."""

import contextlib
import hashlib
import importlib
import os
import pickle
import sqlite3
import subprocess
import sys
import textwrap

import pytest
import yaml

import flashsim
from flashsim.config.experiment import read_experiment
from flashsim.plugins.identity.identifier import Identifier

pytestmark = pytest.mark.usefixtures("no_figures")

CODE = """
import flashsim
{before}

class Up(flashsim.Code):
    def __init__(self, n: int = 4, rule=None):
        self.n, self.size, self.rule = n, 2, rule
        {built}

    def encode(self, message):
        return list(range(self.n))[:: 1 - 2 * message]

    def decode(self, reading):
        {decoding}
        return int(reading[0] > reading[-1]) if {works} else None
"""


def source(works="True", before="", built="", decoding=""):
    return CODE.format(works=works, before=textwrap.dedent(before), built=built, decoding=decoding)


def experiment(*codes):
    entries = [code if isinstance(code, dict) else {"type": code} for code in codes]
    return {"codes": entries, "channel": {"program": {"sigma": 0.01}}, "stop": {"words": 16}}


def key(code):
    return read_experiment(experiment(code)).rows[0].setup.key


@pytest.fixture
def failures(tmp_path, monkeypatch):
    """Runs codes in one folder, which is also on the import path."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    imported = set(sys.modules)

    def failures(*codes, workers=1, **options):
        importlib.invalidate_caches()
        rows = flashsim.run(experiment(*codes), "out", workers, **options).rows
        return [row["failures"] for row in rows]

    yield failures
    for name in set(sys.modules) - imported:
        if str(tmp_path) in (getattr(sys.modules[name], "__file__", None) or ""):
            del sys.modules[name]


def notebook(text):
    cells = {"__name__": "__main__"}
    exec(text, cells)
    return cells


def test_two_classes_of_one_name_keep_their_own_counts(failures):
    def make(works):
        class Closure(notebook(source())["Up"]):
            def decode(self, reading):
                return super().decode(reading) if works else None

        return {"type": Closure, "label": str(works)}

    assert failures(make(True), make(False)) == [0, 16]
    assert failures(make(False), make(True)) == [16, 0]


@pytest.mark.parametrize(
    ("before", "works", "change"),
    [
        ("ON = True", "ON", "ON = False"),
        ("TABLE = {'on': [1]}", "TABLE['on'][0]", "TABLE['on'][0] = 0"),
        ("import numpy; A = numpy.ones(5000)", "A[2500]", "A[2500] = 0"),
        ("def on(): return True", "on()", "def on(): return False"),
        ("def on(x=1): return x", "on()", "def on(x=0): return x"),
        ("def on(): return [0, 1][1:]", "on()[0]", "def on(): return [0, 1][0:]"),
        ("ON = 1", "any(ON for _ in 'a')", "ON = 0"),
        ("class Flags: on = True", "Flags.on", "Flags.on = False"),
        ("import types; F = types.SimpleNamespace(on=1)", "F.on", "F.on = 0"),
        ("", "getattr(self, 'on', 1)", "Up.on = 0"),
        ("import functools\nON = 1\n@functools.cache\ndef on(): return ON", "on()", "ON = 0"),
        ("import numba\nON = 1\n@numba.njit\ndef on(): return ON", "on()", "ON = 0"),
        (
            "import functools; on = functools.partial(abs, 1)",
            "on()",
            "on = functools.partial(abs, 0)",
        ),
    ],
)
def test_a_change_to_anything_that_a_class_reads_is_noticed(failures, before, works, change):
    cells = notebook(source(works, before))
    first = key(cells["Up"])
    assert failures(cells["Up"]) == [0]
    exec("unrelated = 5", cells)
    assert key(cells["Up"]) == first == key(notebook("\n\n" + source(works, before))["Up"])
    exec(change, cells)
    assert failures(cells["Up"]) == [16]


def since(minor, *values):
    too_old = sys.version_info < (3, minor)
    return pytest.param(*values, marks=pytest.mark.skipif(too_old, reason=f"needs 3.{minor}"))


ANNOTATED = [
    "class S:\n on: int = 1",
    "class S:\n if True:\n  on: int = 1",
    "import dataclasses\n@dataclasses.dataclass(slots=True)\nclass S:\n on: int = 1",
    "import typing\nclass S(typing.NamedTuple):\n on: int = 1",
    "import pydantic\nclass S(pydantic.BaseModel):\n on: int = 1",
    "class S:\n def __init__(self): self.on = [0, 1][1:][0]",
    since(12, "class S[T]:\n on: T = 1"),
    since(12, "type Flag = int\nclass S:\n def __init__(self, on: Flag = 1): self.on = on"),
    since(14, "class S:\n def __init__(self, on: Undefined = 1): self.on = on"),
    since(14, "import dataclasses\n@dataclasses.dataclass\nclass S:\n on: Undefined = 1"),
]


@pytest.mark.filterwarnings("error::flashsim.FlashsimWarning")
@pytest.mark.parametrize("before", ANNOTATED)
def test_annotated_code_travels_and_keeps_its_identity(before, monkeypatch):
    kind = notebook(source("S().on", before))["Up"]
    first = key(kind)
    setup = read_experiment(experiment(kind)).rows[0].setup
    sent = pickle.dumps(setup)
    assert key(kind) == first == key(notebook("\n\n" + source("S().on", before))["Up"])
    assert first != key(notebook(source("S().on", before.replace("1", "0")))["Up"])
    monkeypatch.setattr("flashsim.plugins.identity.transport._sent", {})  # As on a worker.
    assert pickle.loads(sent).code.build().decode([3, 2, 1, 0]) == 1


@pytest.mark.parametrize("hint", ["'Undefined'", since(14, "Undefined")])
def test_a_constructor_may_name_a_type_that_is_not_imported(failures, hint):
    assert failures(notebook(source().replace("rule=None", f"rule: {hint} = None"))["Up"]) == [0]


def test_a_parameter_gives_one_seed_on_every_python(tmp_path):
    digest = hashlib.sha256(pickle.dumps(1j, protocol=4)).hexdigest()
    assert Identifier(tmp_path).settings({"gain": 1j}) == f'{{"gain": "{digest}"}}'


def test_a_function_as_a_parameter_counts_as_its_code(failures, tmp_path):
    (tmp_path / "up.py").write_text(source("self.rule()"))
    rules = {"on": lambda: True, "off": lambda: False}
    codes = [{"type": "up.py:Up", "rule": rule, "label": name} for name, rule in rules.items()]
    assert [failures(code) for code in codes] == [[0], [16]]
    assert yaml.safe_load((tmp_path / "out/config.yaml").read_text())["codes"][0]["rule"]


def test_workers_run_a_module_as_it_was_imported(failures, tmp_path):
    before = """
        import functools, threading
        ON, LOCK = True, threading.Lock()
        @functools.cache
        def on(): return ON
    """
    module = source("LOCK and on() and switch.ON", before, decoding="import switch")
    (tmp_path / "live.py").write_text(module)
    (tmp_path / "switch.py").write_text("ON = False")
    importlib.invalidate_caches()
    live, switch = map(importlib.import_module, ("live", "switch"))
    switch.ON = True
    (tmp_path / "live.py").write_text(source("False"))
    assert failures("live:Up", workers=2) == [0]
    live.ON = False
    assert failures("live:Up") == [16]
    live.ON = True
    importlib.reload(live)
    assert failures("live:Up") == [16]


def test_a_file_is_tied_to_a_module_that_it_imports_from_elsewhere(failures, tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub/up.py").write_text(source("settings.ON", "import settings"))
    (tmp_path / "settings.py").write_text("ON = True")
    assert failures("sub/up.py:Up") == [0]
    sys.modules["settings"].ON = False
    assert failures("sub/up.py:Up", workers=2) == [16]


def test_a_package_beside_a_file(failures, tmp_path):
    (tmp_path / "sub/tools/deep").mkdir(parents=True)
    before = "import tools.deep.flag\nfrom tools import on"
    (tmp_path / "sub/up.py").write_text(source("on() and tools.deep.flag.ON", before))
    (tmp_path / "sub/tools/__init__.py").write_text("from .rules import on")
    (tmp_path / "sub/tools/rules.py").write_text(
        "def on():\n from .deep import flag\n return flag.ON"
    )
    for value, expected in ((True, 0), (False, 16)):
        (tmp_path / "sub/tools/deep/flag.py").write_text(f"ON = {value}")
        assert failures("sub/up.py:Up") == [expected]


@pytest.mark.parametrize(
    ("where", "fresh"), [("before", False), ("built", False), ("decoding", True)]
)
def test_a_file_that_no_parameter_names(failures, tmp_path, where, fresh):
    reading = {where: "TEXT or TEXT.append(open('table').read())"}
    (tmp_path / "up.py").write_text("TEXT = []" + source("TEXT == ['on']", **reading))
    for text, expected in (("off", 16), ("on", 0)):
        (tmp_path / "table").write_text(text)
        assert failures("up.py:Up", fresh=fresh) == [expected]


def test_a_data_file_that_changes_during_a_run_stops_it(failures, tmp_path):
    (tmp_path / "up.py").write_text(source())
    (tmp_path / "a.txt").write_text("1")
    (row,) = read_experiment(experiment({"type": "up.py:Up", "rule": {"of": ["a.txt"]}})).rows
    assert row.setup.code.build().rule == {"of": [str(tmp_path / "a.txt")]}
    (tmp_path / "a.txt").write_text("2")
    with pytest.raises(flashsim.RunError, match=r"a\.txt has changed"):
        row.setup.code.build()


@pytest.mark.parametrize(
    ("before", "works"),
    [("ON = (x for x in 'a')", "ON"), ("ON = 1", "globals()['ON']"), ("", "__import__('os')")],
)
def test_what_cannot_be_followed_is_never_reused(failures, simulated, before, works):
    kind = notebook(source(works, before))["Up"]
    for _ in range(2):
        with pytest.warns(flashsim.FlashsimWarning, match="cannot tell whether Up has changed"):
            assert failures(kind) == [0]
    assert simulated == [16, 16]


def test_what_cannot_travel_says_so(failures):
    kind = notebook(source("ON", "ON = (x for x in 'a')"))["Up"]
    with pytest.warns(), pytest.raises(flashsim.PluginError, match="--workers 1"):
        failures(kind, workers=2)


def test_a_component_is_not_remembered_from_an_earlier_build():
    cells = notebook("""
import flashsim
class Some(flashsim.HammingComponent):
    def codewords(self, length, distance):
        return [[(i + shift) % length for i in range(length)] for shift in range(WORDS)]
""")
    for cells["WORDS"] in (2, 3):
        code = flashsim.make_code("interleaved", n=12, t=1, component=cells["Some"])
        assert code.size == cells["WORDS"] ** 3


SCRIPT = """
import dataclasses, enum, logging, re, numpy as np, pydantic
import sys
NAMES, PATTERN, LOG = {"a", "b", "c", "d"}, re.compile("a"), logging.getLogger("mine")

class Mode(enum.Enum):
    A = "a"

@dataclasses.dataclass
class Share:
    value: float = 0.1

class Loss(flashsim.Mechanism):
    tags: set[str] = set()
    mode: Mode = Mode.A
    share: float = pydantic.Field(0.5, ge=0)

    def on_program(self, page):
        assert self.mode is Mode.A and PATTERN and NAMES and LOG
        page.charge *= 1 - Share().value * np.square(page.noise.uniform("loss"))

mechanisms = [{"type": Loss, "tags": ["x", "y", "z"]}]
codes = [{"type": Up, "rule": lambda: 1}]
codes += [{"type": name, "label": name} for name in ("up.py:Up", "up:Up")]
experiment = {"codes": codes, "channel": {"mechanisms": mechanisms}, "stop": {"words": 16}}
flashsim.run(experiment, "out", int(sys.argv[1]))
"""


def test_unchanged_code_resumes_in_a_new_process(tmp_path):
    (tmp_path / "up.py").write_text(source())
    (tmp_path / "script.py").write_text(source() + SCRIPT)
    # Older Matplotlib meets deprecations in pyparsing, which are user warnings as well.
    strict = ["-W", "error::UserWarning", "-W", "ignore::DeprecationWarning"]
    for seed in ("2", "1"):
        command = [sys.executable, *strict, "script.py", seed]
        subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONHASHSEED": seed}, check=True)
    with contextlib.closing(sqlite3.connect(tmp_path / "out/store.sqlite")) as store:
        assert store.execute("SELECT count(*) FROM chunks").fetchone() == (3,)
