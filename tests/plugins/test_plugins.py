import shutil
import textwrap

import pytest
from helpers import ROOT, assert_rate, command, counts

import flashsim
from flashsim.config.experiment import read_experiment

pytestmark = pytest.mark.usefixtures("no_figures")

TWO_WORDS = """
import flashsim

class Two(flashsim.Code):
    def __init__(self, n):
        self.n, self.size = n, 2

    def encode(self, message):
        return list(range(self.n))[:: 1 - 2 * message]

    def decode(self, reading):
        return int(reading[0] > reading[-1])
"""
CHANNEL = {"type": "translocation", "count": 1}


@pytest.fixture
def plugin(tmp_path):
    def plugin(body, name="Mine"):
        (tmp_path / "mine.py").write_text(TWO_WORDS + textwrap.dedent(body))
        return f"{tmp_path / 'mine.py'}:{name}"

    return plugin


def test_the_examples_run_from_outside_on_several_workers(tmp_path):
    folder = shutil.copytree(ROOT / "examples/plugins", tmp_path / "mes modèles")
    finished = command(
        "run", folder / "experiment.yaml", "--workers", 2, "--set", "stop.words=2000", cwd=tmp_path
    )
    assert finished.returncode == 0, finished.stderr
    rows = flashsim.load(tmp_path / "results/plugins").rows
    assert counts(rows) == counts(
        flashsim.run(tmp_path / "results/plugins/config.yaml", tmp_path / "alone", 1).rows
    )
    rates = [row["failure_rate"] for row in rows]
    assert rates[0] < rates[2] > 2 * rates[5]
    flashsim.check_code(flashsim.make_code(f"{folder}/my_code.py:Repeat", n=8))


def test_a_plugin_mechanism_against_its_closed_form(run):
    bake = {"type": f"{ROOT}/examples/plugins/my_mechanism.py:Bake", "loss": 1}
    (row,) = run({"type": "uncoded", "n": 2}, {"mechanisms": [bake]}, {"retention": "18 months"})
    assert_rate(row, 0.6 / 3.15 / 2)


def test_a_class_a_module_and_an_entry_point_name_the_same_code(run, plugin, tmp_path, monkeypatch):
    (tmp_path / "site/two-1.dist-info").mkdir(parents=True)
    (tmp_path / "site/two-1.dist-info/METADATA").write_text("Name: two\nVersion: 1\n")
    (tmp_path / "site/two-1.dist-info/entry_points.txt").write_text(
        "[flashsim.codes]\ntwo = two_words:Two\n"
    )
    (tmp_path / "site/two_words.py").write_text(TWO_WORDS)
    monkeypatch.syspath_prepend(tmp_path / "site")
    from two_words import Two

    class Local(Two):
        pass

    results = [
        run({"type": name, "n": 3}, CHANNEL, words=3000)
        for name in (plugin("", "Two"), "two_words:Two", "Two", Two, Local)
    ]
    assert all(counts(rows) == counts(results[0]) for rows in results)
    assert_rate(results[0][0], 1 / 3)


def test_a_changed_plugin_or_helper_never_reuses_stale_counts(plugin, tmp_path):
    name = plugin("""
        class Mine(Two):
            def decode(self, reading):
                import verdict
                return verdict.VALUE
    """)
    experiment = {"codes": [{"type": name, "n": 3}], "channel": CHANNEL, "stop": {"words": 100}}
    rows = []
    for value in ("None", "1", "None"):
        (tmp_path / "verdict.py").write_text(f"VALUE = {value}")
        rows += flashsim.run(experiment, tmp_path / "out", 1).rows
    assert [row["detected"] for row in rows] == [100, 0, 100]
    assert rows[0] == rows[2]


@pytest.mark.parametrize(
    ("role", "body"),
    [
        ("type", "class Mine(Two):\n    def decode(self, reading): return 1 // 0"),
        ("type", "class Mine(Two):\n    def __init__(self, n): 1 // 0"),
        ("type", "1 // 0"),
        (
            "decoder",
            "class Mine(flashsim.Decoder):\n    def decode(self, readings, voltages): 1 // 0",
        ),
        ("mechanism", "class Mine(flashsim.Mechanism):\n    def process(self, page): yield 1 // 0"),
    ],
)
def test_an_exception_stops_the_run_with_the_plugins_traceback(run, plugin, role, body):
    code, channel = {"type": "uncoded", "n": 3}, {"mechanisms": []}
    if role == "mechanism":
        channel["mechanisms"].append({"type": plugin(body)})
    else:
        code[role] = plugin(body)
    with pytest.raises(
        flashsim.PluginError, match=r'(?s)last\):\n  File "[^"]*mine.py".*1 // 0.*ZeroDivisionError'
    ):
        run(code, channel)


def test_a_workers_exception_reaches_the_command_line(plugin, tmp_path):
    plugin("class Mine(Two):\n    def decode(self, reading): raise KeyError('mine')")
    (tmp_path / "e.yaml").write_text("codes: [{type: mine.py:Mine, n: 3}]")
    finished = command("run", "e.yaml", "--workers", 2, cwd=tmp_path)
    assert finished.returncode == 1
    assert "raise KeyError('mine')" in finished.stderr
    assert "loky" not in finished.stderr
    assert flashsim.load(tmp_path / "results/e").rows[0]["words"] == 0


@pytest.mark.parametrize(
    ("role", "method"),
    [
        ("type", "encode(self, message): return [0, 1]"),
        ("type", "encode(self, message): return [1, 2, 3]"),
        ("type", "decode(self, reading): return -1"),
        ("type", "decode(self, reading): return reading"),
        ("decoder", "decode(self, readings, voltages): return readings"),
        ("decoder", "decode(self, readings, voltages): return readings[1:], readings[:, 0] >= 0"),
        ("decoder", "decode(self, readings, voltages): return readings, readings[:, 0]"),
        ("decoder", "decode(self, readings, voltages): return readings + 1, readings[:, 0] >= 0"),
    ],
)
def test_output_of_the_wrong_shape_is_named_as_such(run, plugin, role, method):
    name = plugin(
        f"class Mine({'Two' if role == 'type' else 'flashsim.Decoder'}):\n    def {method}"
    )
    with pytest.raises(flashsim.PluginError, match=r"Mine\..*wrong shape"):
        run({"type": "uncoded", "n": 3, role: name}, CHANNEL)


def test_what_is_not_a_subclass_is_refused_uncalled(run, plugin, tmp_path):
    name = plugin(f"def Mine(n): open({str(tmp_path / 'called')!r}, 'w')")
    with pytest.raises(flashsim.InputError, match=r"not a subclass of flashsim\.Code"):
        run({"type": name, "n": 3}, CHANNEL)
    assert not (tmp_path / "called").exists()


def test_a_plugin_component(plugin):
    name = plugin("""
        class Mine(flashsim.HammingComponent):
            def codewords(self, length, distance):
                return [[(i + shift) % length for i in range(length)] for shift in range(length)]

        class Close(flashsim.HammingComponent):
            def codewords(self, length, distance):
                return [range(length), [1, 0, *range(2, length)]]
    """)
    code = flashsim.make_code("interleaved", n=30, t=2, component=name)
    flashsim.check_code(code, trials=20)
    assert code.size == 6**5
    with pytest.raises(flashsim.PluginError, match="at distance 2"):
        flashsim.make_code("interleaved", n=30, t=2, component=name.replace("Mine", "Close"))


def test_a_changed_data_file_never_reuses_stale_counts(plugin, tmp_path):
    name = plugin("""
        class Mine(Two):
            def __init__(self, table):
                super().__init__(int(open(table).read()))
    """)
    (tmp_path / "e.yaml").write_text(
        f"codes: [{{type: '{name}', table: n.txt}}]\nstop: {{words: 9}}"
    )
    keys = []
    for text in ("3", "3 "):
        (tmp_path / "n.txt").write_text(text)
        keys.append(read_experiment(tmp_path / "e.yaml").rows[0].setup.key)
    assert keys[0] != keys[1]


def test_a_constructor_may_refuse_its_parameters(run, plugin):
    with pytest.raises(flashsim.InputError, match="n must be even"):
        run({"type": f"{ROOT}/examples/plugins/my_code.py:Repeat", "n": 5}, CHANNEL)
    for bug in ("__init__(self, n): a, b = [n]", "decode(self, r): flashsim.distance(r, [0])"):
        with pytest.raises(flashsim.PluginError, match=r"mine\.py"):
            run({"type": plugin(f"class Mine(Two):\n    def {bug}"), "n": 3}, CHANNEL)
