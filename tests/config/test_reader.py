"""Experiment files as people type them."""

import codecs
import contextlib
import copy

import pytest
import yaml
from helpers import ROOT, read_csv
from hypothesis import given, settings
from hypothesis import strategies as st

from flashsim import InputError
from flashsim.config.experiment import read_experiment
from flashsim.config.resolved import resolved_file

CLEAN = """\
name: café
codes:
  - {type: single-translocation, n: 10}
  - {type: uncoded, n: 10}
channel:
  pe_cycles: 1000
  leakage: {rate: 0.001}
workload:
  retention: 8760 h
  temperature: 85 C
sweep:
  channel.leakage.t0: [1 h, 87600 h]
stop: {words: 10000000}
"""


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        path = tmp_path / "mes essais é" / "e.yaml"
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_experiment(path, **options)

    return read


def meaning(experiment):
    return experiment.name, [(r.label, r.values, r.setup.key, r.stop) for r in experiment.rows]


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("0.001", "1e-3"),
        ("0.001", "1E-03"),
        ("0.001", "'.001'"),
        ("10000000", "1e7"),
        ("pe_cycles: 1000", "pe_cycles: 1_000"),
        ("pe_cycles: 1000", "pe_cycles:\t1000.0"),
        ("[1 h", "[1h"),
        ("[1 h", "[60 min"),
        ("8760 h", "1 Year"),
        ("8760 h", "12 months"),
        ("8760 h", "365\u00a0days"),
        ("87600 h", "10 yrs"),
        ("85 C", "85 °C"),
        ("85 C", "85C"),
        ("85 C", "358.15 K"),
        ("single-translocation", "Single_Translocation"),
        ("uncoded, n: 10", "UNCODED, n: 010"),
        ("[1 h, 87600 h]", "{from: 1 h, to: 10 years, points: 2, scale: Log}"),
        (
            "- {type: single-translocation, n: 10}\n  - {type: uncoded, n: 10}",
            "- &first {type: single-translocation, n: 10}\n  - {<<: *first, type: uncoded}",
        ),
    ],
)
def test_other_spellings_mean_the_same(read, clean, typed):
    assert clean in CLEAN
    assert meaning(read(CLEAN.replace(clean, typed))) == meaning(read(CLEAN))


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_other_encodings_mean_the_same(read, encoding, ending):
    typed = CLEAN.replace("85 C", "85 °C").replace("\n", ending)
    assert meaning(read(codecs.encode(typed, encoding))) == meaning(read(CLEAN))


@pytest.mark.parametrize("label", ["no", "010", "1:30", "1.10", "null", "true", "2024-01-01"])
def test_a_label_stays_as_written(read, label):
    experiment = read(CLEAN.replace("uncoded,", f"uncoded, label: {label},"))
    assert experiment.rows[-1].label == label
    assert read(resolved_file(experiment)).rows[-1].label == label


@pytest.mark.parametrize(
    ("clean", "typed", "line", "message"),
    [
        ("pe_cycles", "pe_cyles", 6, "channel.pe_cyles: unknown key .*did you mean 'pe_cycles'"),
        ("{rate", "{rat", 7, "channel.leakage.rat: .*did you mean 'rate'"),
        ("stop:", "stpo:", 13, "did you mean 'stop'"),
        ("type: uncoded", "type: uncodde", 4, "codes.1.type: .*did you mean 'uncoded'"),
        ("type: uncoded", "type: 'os:system'", 4, "no flashsim subclass"),
        ("type: uncoded", "type: 'numpy:zeros'", 4, "not a subclass of flashsim.Code"),
        ("type: uncoded", "type: gone.py:Code", 4, "gone.py: no such file"),
        ("uncoded, n: 10", "uncoded", 4, "codes.1.n: is required"),
        ("uncoded, n: 10", "uncoded, n:10", 4, "space after the colon"),
        ("uncoded, n: 10", "uncoded, n: 10.5", 4, "whole number"),
        ("uncoded, n: 10", "uncoded, n: true", 4, "whole number"),
        ("uncoded, n: 10", "uncoded, n: 1e9", 4, "limit"),
        ("uncoded, n: 10", "single-translocation, n: 10", 4, "own label"),
        ("translocation, n: 10", "translocation, n: 5", 3, "codes.0.n: .*n = 7"),
        (
            "  pe_cycles: 1000",
            "  pe_cycles: 1\n  pe_cycles: 2",
            7,
            "duplicate key; it is also on line 6",
        ),
        ("  pe_cycles", "\tpe_cycles", 6, "tab"),
        ("pe_cycles: 1000", "pe_cycles: 1,5", 6, "decimal comma"),
        ("pe_cycles: 1000", "pe_cycles: 1:30", 6, "expected a number"),
        ("pe_cycles: 1000", "preset: planar", 6, "did you mean 'planar-mlc'"),
        ("pe_cycles: 1000", "window: [4, 2]", 6, "must rise"),
        ("pe_cycles: 1000", "window: [2,5, 4,5]", 6, "decimal comma"),
        (
            "pe_cycles: 1000",
            "pe_cycles: !!python/object/apply:os.getcwd []",
            6,
            "tag .* not allowed",
        ),
        ("0.001", "0,001", 7, "channel.leakage.rate: .*decimal comma"),
        ("0.001", ".nan", 7, "NaN"),
        ("0.001", "1e999", 7, "finite"),
        ("0.001", "-1e-3", 7, "channel.leakage.rate: cannot be negative"),
        ("8760 h", "1 m", 9, "minutes or 'months'"),
        ("8760 h", "24", 9, "workload.retention: a duration needs a unit"),
        ("8760 h", "1:30", 9, "expected a duration"),
        ("8760 h", "0", 12, "has no effect"),
        ("85 C", "85", 10, "needs the unit C or K"),
        ("85 C", "-300 C", 10, "at least -270"),
        ("85 C", "[{at: 30 C}, {after: 0, at: 5 C}]", 10, "temperature.1.after: must be later"),
        ("85 C", "85 C\n  scrub: 1 s", 8, "limit of 10,000"),
        ("85 C", "85 C\n  rewrites: 3", 11, "relative"),
        ("leakage.t0", "leakage.t_0", 12, "did you mean 't0'"),
        ("channel.leakage.t0", "channel.breakdown.drain", 12, "has no effect"),
        ("channel.leakage.t0: [1 h, 87600 h]", "workload.reads: [0, 2]", 12, "has no effect"),
        (
            "channel.leakage.t0: [1 h, 87600 h]",
            "channel.leakage.rate_wear: [1, 2]",
            12,
            "has no effect",
        ),
        ("channel.leakage.t0: [1 h, 87600 h]", "codes.t: [1, 2]", 12, "no code here has it"),
        ("channel.leakage.t0: [1 h, 87600 h]", "codes.n:\n  - 9\n  - 4", 14, "n = 7"),
        ("87600 h]", "60 min]", 12, "repeats"),
        ("87600 h]", "5]", 12, "needs a unit"),
        (
            "[1 h, 87600 h]",
            "{from: 0, to: 1 h, points: 3, scale: log}",
            12,
            "log range cannot include 0",
        ),
        ("[1 h, 87600 h]", "{from: 1 s, to: 1 h, points: 1e9}", 12, "limit"),
        (
            "[1 h, 87600 h]",
            "{from: 1 s, to: 1 h, points: 9999}\n  seed: [1, 2]",
            11,
            "limit of 10,000 points",
        ),
        ("café", "../elsewhere", 1, "plain folder name"),
        ("café", "/tmp/x", 1, "plain folder name"),
        ("café", "..", 1, "plain folder name"),
        ("10000000}", "0}", 13, "at least 1"),
        ("10000000}", "5", 14, "expected ',' or '}'"),
    ],
)
def test_a_mistake_names_its_file_line_and_cause(read, clean, typed, line, message):
    assert clean in CLEAN
    with pytest.raises(InputError, match=rf"e\.yaml:{line}: .*{message}") as caught:
        read(CLEAN.replace(clean, typed))
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        "#" * 300_000,
        "a: " + "[" * 5000,
        "a: &a [*a]",
        "a: &a {<<: *a}",
        "a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12)),
        "a0: &a0 {}\n"
        + "".join(f"a{i + 1}: &a{i + 1} {{<<: [{f'*a{i}, ' * 9}]}}\n" for i in range(12)),
    ],
    ids=["size", "depth", "loop", "merge loop", "aliases", "merges"],
)
def test_limits(read, text):
    with pytest.raises(InputError, match="limit"):
        read(text)


def test_sweeps_make_a_grid_in_the_files_order():
    experiment = read_experiment(
        {
            "codes": [{"type": "interleaved", "t": 1}, {"type": "uncoded"}],
            "channel": {"type": "translocation"},
            "sweep": {"codes.n": {"from": 12, "to": 10, "points": 5}, "channel.count": [2, 1]},
        }
    )
    assert [(row.label, *row.values) for row in experiment.rows] == [
        (label, n, count)
        for label in ("interleaved t=1", "uncoded")
        for n in (12, 11, 10)
        for count in (2, 1)
    ]
    assert all(
        (row.code.n, row.setup.conditions.channel.count) == row.values for row in experiment.rows
    )


def test_keys_override_a_preset_one_by_one():
    channel = {"preset": "Planar_MLC", "leakage": {"spread": 0.05}, "breakdown": "off"}
    row = read_experiment({"codes": [{"type": "uncoded", "n": 4}], "channel": channel}).rows[0]
    device = row.setup.conditions.channel
    assert (device.leakage.rate, device.leakage.spread, device.breakdown.rate) == (4.21e-3, 0.05, 0)
    assert (row.stop.failures, row.stop.words) == (100, 10**7)


def test_setting_a_swept_key_ends_its_sweep(read):
    experiment = read(
        CLEAN, overrides={"channel.leakage.t0": "2 h", "codes.n": 12, "sweep.seed": [3, 4]}
    )
    cases = [
        (r.setup.conditions.channel.leakage.t0, r.code.n, r.setup.conditions.seed)
        for r in experiment.rows
    ]
    assert cases == [(2, 12, 3), (2, 12, 4)] * 2


@pytest.mark.parametrize(
    "path",
    [*sorted(ROOT.glob("configs/*.yaml")), ROOT / "examples/plugins/experiment.yaml"],
    ids=str,
)
def test_a_resolved_file_is_the_same_experiment(read, path):
    experiment = read_experiment(path)
    assert meaning(read(resolved_file(experiment))) == meaning(experiment)


def accepted_or_refused(build):
    """Anything but an experiment or a one-line InputError escapes, and fails the test."""
    try:
        experiment = build()
    except InputError as error:
        assert str(error)
    else:
        assert experiment.rows
        assert yaml.safe_load(resolved_file(experiment))["codes"]


WORDS = [
    "1 h",
    "30 C",
    "1e3",
    "off",
    "uncoded",
    "mlc",
    "translocation",
    "planar-mlc",
    "relative",
    "log",
    "a:b",
]
KEYS = [
    "type",
    "n",
    "t",
    "label",
    "decoder",
    "preset",
    "program",
    "mode",
    "margin",
    "leakage",
    "rate",
    "window",
    "levels",
    "mechanisms",
    "count",
    "retention",
    "temperature",
    "at",
    "after",
    "scrub",
    "from",
    "to",
    "points",
    "seed",
    "codes.n",
    "codes.0",
    "channel.leakage",
    "channel.window.0",
    "workload.temperature",
    "file",
    "component",
]
scalars = (
    st.none()
    | st.booleans()
    | st.integers(-2, 12)
    | st.floats()
    | st.sampled_from(WORDS)
    | st.text(max_size=4)
)
values = st.recursive(
    scalars,
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=3)
    ),
    max_leaves=5,
)
PLACES = [
    (),
    ("codes", 0),
    ("codes", 1),
    ("channel",),
    ("channel", "leakage"),
    ("workload",),
    ("sweep",),
    ("stop",),
]


@settings(max_examples=300)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(PLACES), st.sampled_from([*KEYS, *yaml.safe_load(CLEAN)]), values
        ),
        min_size=1,
        max_size=2,
    )
)
def test_any_data_gives_an_experiment_or_a_refusal(changes):
    data = yaml.safe_load(CLEAN)
    for place, key, value in changes:
        with contextlib.suppress(TypeError, LookupError):
            section = data
            for step in place:
                section = section[step]
            section[key] = copy.deepcopy(value)
    accepted_or_refused(lambda: read_experiment(data))


@settings(max_examples=250)
@given(
    st.integers(0, len(CLEAN)),
    st.integers(0, 6),
    st.binary(max_size=3) | st.text(":-[]{},&*!|>'\"\\#?%\n\t <0e.", max_size=5).map(str.encode),
)
def test_any_bytes_give_an_experiment_or_a_refusal(tmp_path_factory, start, length, inserted):
    path, clean = tmp_path_factory.getbasetemp() / "fuzzed.yaml", CLEAN.encode()
    path.write_bytes(clean[:start] + inserted + clean[start + length :])
    accepted_or_refused(lambda: read_experiment(path))


def test_a_setting_is_never_undone_by_a_sweep_under_another_name(read):
    swept = CLEAN.replace("channel.leakage.t0: [1 h, 87600 h]", "codes.0.n: [8, 9]")
    assert [row.code.n for row in read(swept, overrides={"codes.n": 12}).rows] == [12, 12]
    with pytest.raises(InputError, match="would undo"):
        read(swept.replace("codes.0.n", "codes.n"), overrides={"codes.0.n": 12})


def test_a_resolved_sweep_of_files_runs_from_anywhere(read):
    sweep = {"sweep.codes.0.decoder": ["bounded", "my_decoder.py:SecondGuess"]}
    experiment = read_experiment(ROOT / "examples/plugins/experiment.yaml", sweep)
    keys = [
        [row.setup.key for row in e.rows] for e in (experiment, read(resolved_file(experiment)))
    ]
    assert keys[0] == keys[1]


@pytest.mark.usefixtures("no_figures")
def test_files_can_be_swept_from_the_command_line(cli, tmp_path):
    (tmp_path / "e.yaml").write_text("codes: [{type: codebook}]\nstop: {words: 9}")
    for name, words in (("a.txt", "2 1 3\n3 1 2"), ("b 1.txt", "2 1 3\n3 1 2\n1 3 2")):
        (tmp_path / name).write_text(words)
    assert cli("run", "e.yaml", "--workers", 1, "--sweep", "codes.file=a.txt,b 1.txt")[0] == 0
    rows = read_csv(tmp_path / "results/e/results.csv")
    assert [(row["codes.file"], row["bits"][:3]) for row in rows] == [
        ("a.txt", "1.0"),
        ("b 1.txt", "1.5"),
    ]
