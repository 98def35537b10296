import pytest
from helpers import counts

import flashsim
from flashsim.config.experiment import read_experiment

pytestmark = pytest.mark.usefixtures("no_figures")

FILE = """\
codes: [{type: successor}, {type: recursive}]
channel: {type: translocation, probability: 0.02}
stop: {words: 200}
sweep:
  codes.n, codes.t:
    - [12, 1]
    - [48, 1]
    - [96, 2]
  channel.probability: [0.02, 0.04]
"""
PLUGIN = """\
import statistics
import flashsim

class Mine(flashsim.Code):
    def __init__(self, n, mode="good"):
        if n == 3 or mode not in ("good", "library", "crash"):
            raise ValueError("no such code")
        if n == 4 and mode == "library":
            statistics.mean([])
        if n == 4 and mode == "crash":
            int("x")
        self.n, self.size = n, 2
    def encode(self, message):
        return list(range(self.n))[:: 1 - 2 * message]
    def decode(self, reading):
        return 0
"""
SKIP = {"sweep.skip_impossible": True}


@pytest.fixture
def file(tmp_path):
    def write(old="", new=""):
        (tmp_path / "e.yaml").write_text(FILE.replace(old, new))
        return tmp_path / "e.yaml"

    return write


def test_pairs_move_together_and_absent_codes_are_listed(cli, file, tmp_path):
    assert cli("run", file())[0] == 2
    status, _, errors = cli("run", file(), "--skip-impossible", "--strict", "--workers", 1)
    assert (status, errors.count("Skipped successor at codes.n = 12, codes.t = 1")) == (0, 2)
    rows = flashsim.load("results/e").rows
    points = [(row["code"][0], row["n"], row["codes.t"]) for row in rows[::2]]
    assert points == [("s", 48, 1), ("s", 96, 2), ("r", 12, 1), ("r", 48, 1), ("r", 96, 2)]
    status, _, errors = cli(
        "run", "results/e/config.yaml", "--out", "b", "--strict", "--workers", 1
    )
    assert (status, errors.count("Skipped")) == (0, 2)
    assert counts(flashsim.load("b").rows) == counts(rows)
    alone = {"codes": [{"type": "recursive", "n": 96, "t": 2}], "stop": {"words": 200}}
    alone["channel"] = {"type": "translocation", "probability": 0.04}
    assert counts(flashsim.run(alone, "c", 1).rows) == counts(rows[-1:])


def test_python_warns_of_what_it_skips(file, tmp_path):
    with pytest.warns(flashsim.FlashsimWarning, match="skipped successor at codes.n = 12"):
        flashsim.run(file(), tmp_path / "out", 1, skip_impossible=True)


def test_a_flag_replaces_a_pair(cli, file):
    assert cli("run", file(), "--workers", 1, "--sweep", "codes.t,codes.n=[1,48],[1,50]")[0] == 0
    assert {row["n"] for row in flashsim.load("results/e").rows} == {48, 50}
    assert "would undo this" in cli("run", file(), "--set", "codes.n=48")[2]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[48, 1]", "[48]", r"e.yaml:7: .*a value for each key, as in \[n, t\]"),
        ("[48, 1]", "[96, 2]", "e.yaml:8: .*repeats"),
        ("[48, 1]", "[48, one]", "e.yaml:7: codes.0.t: expected a whole number"),
        ("[48, 1]", "[48, -1]", "e.yaml:7: codes.0.t: must be at least"),
        ("codes.t", "codes.tt", "e.yaml:5: .*did you mean 't'"),
        ("codes.t", "codes.n", "e.yaml:5: .*sets the same key"),
        ("successor", "sucessor", "did you mean 'successor'"),
        ("successor", "successor, decoder: bonded", "did you mean 'bounded'"),
        ("    - [48, 1]\n    - [96, 2]\n", "", "No swept number gives this code"),
    ],
)
def test_mistakes_are_never_skipped(file, old, new, message):
    with pytest.raises(flashsim.InputError, match=message):
        read_experiment(file(old, new), SKIP)


def test_a_key_that_its_partner_only_carries_is_refused():
    sweep = {"codes.n, channel.leakage.rate": [[5, 0.1], [6, 0.2]]}
    with pytest.raises(flashsim.InputError, match=r"channel\.leakage\.rate has no effect"):
        read_experiment({"codes": [{"type": "uncoded"}], "sweep": sweep})


def test_a_plugin_may_refuse_but_not_fail(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)

    def read(*modes):
        sweep = {"codes.n": [3, 4, 5], "codes.mode": list(modes)}
        codes = [{"type": f"{tmp_path}/mine.py:Mine"}]
        return read_experiment({"codes": codes, "sweep": sweep}, SKIP)

    assert [row.setup.n for row in read("good").rows] == [4, 5]
    with pytest.raises(flashsim.InputError, match="not skipped"):
        read("good", "god")
    with pytest.raises(flashsim.InputError, match="at least one data point"):
        read("library")
    with pytest.raises(flashsim.PluginError):
        read("crash")
