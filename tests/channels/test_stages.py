"""A list of readers, against a replay of each word by hand and against the short forms."""

import shutil

import numpy as np
import pandas
import pytest
from helpers import ROOT, SIGMAS, counts, simulation, transmit
from scipy import stats

import flashsim
from flashsim.algebra.ldpc.propagation import propagate

pytestmark = pytest.mark.usefixtures("no_figures")

BCH = {"type": "mlc", "levels": 4, "n": 250, "t": 8}
LDPC = {"type": "ldpc", "levels": 4, "bytes": 64, "rate": 0.75}
NOISY = {"program": {"sigma": 0.23}, "sensing": {"sigma": 0.05}, "variation": {"offset": 0.1}}
TABLE = {"type": "retry", "table": [0, -0.12, 0.12]}
SOFT = {"type": "soft", "reads": 2, "step": 0.08}
COSTS = ("attempts", "senses", "senses_p99", "iterations", "rber")


def alike(run, code, *readers, channel=NOISY):
    codes = [code | {"reader": reader, "label": str(k)} for k, reader in enumerate(readers)]
    rows = run(codes, channel | {"timing": {"transfer": "1 us"}}, words=400)
    assert 0 < rows[0]["failures"] < 400
    found = [(counts([row]), [row[key] for key in (*COSTS, "latency_us")]) for row in rows]
    return found[1:] == found[:1] * (len(found) - 1)


class AroundTheBest(flashsim.Reader):
    def attempts(self, probe):
        yield probe.read_soft(probe.best_references, 2, 0.08)


class AtOnce(flashsim.Reader):
    def attempts(self, probe):
        yield probe.read_soft(probe.references, 2, 0.08)


def test_soft_reads_are_short_for_a_stage_which_a_plug_in_can_be(run):
    short = TABLE | {"soft_reads": 2, "soft_step": 0.08}
    assert alike(run, LDPC, short, [TABLE, SOFT], [TABLE, AroundTheBest], [short])
    assert alike(run, LDPC, SOFT, AtOnce)


def test_a_stage_does_not_repeat_the_plain_read(run):
    drifting = NOISY | {"program": {"sigma": 0.16}}
    assert alike(run, BCH, TABLE, ["retry", TABLE], channel=drifting)
    assert alike(run, BCH, "valley", ["retry", "valley"], channel=drifting)
    halves = [TABLE | {"table": [-0.12]}, TABLE | {"table": [0, 0.12]}]
    assert alike(run, BCH, TABLE | {"table": [-0.12, 0, 0.12]}, halves, channel=drifting)


def test_every_stage_against_a_replay_by_hand():
    """Without sensing noise, a word's bins follow from its voltages."""
    code = LDPC | {"decoder": {"type": "min-sum", "bits": 4, "llr": [1, 3, 5]}}
    channel, finer = NOISY | {"sensing": {}, "program": {"sigma": 0.25}}, SOFT | {"reads": 4}
    words, readout = transmit(channel, words=150, code=LDPC)
    subject = simulation(channel, code=code | {"reader": [TABLE, SOFT, finer]})
    verdicts = subject.judge(words, subject.noise(0, 150))
    (costs,), checks = verdicts.reading_costs, subject.code.parity_checks.toarray()
    references, rule = np.array([2.425, 3.275, 4.125]), subject.coder.decoder.rule

    def attempt(volts, own, reads):
        bits, sizes = [], []
        for changes in (own[[1]], own[[0, 2]]):
            bits.append((volts[:, None] > changes).sum(axis=1) % 2)
            depth = np.abs(volts[:, None] - changes).min(axis=1) // 0.08
            sizes.append(np.select([depth >= reads // 2, depth == 0], [5, 1], 3))
        bits, sizes = (np.transpose(each).ravel()[: checks.shape[1]] for each in (bits, sizes))
        priors = (sizes * (1 - 2 * bits)).astype(np.int8)[None]
        beliefs = propagate(subject.code.checks, priors, rule)
        return beliefs.decoded[0], beliefs.iterations[0], (checks @ bits % 2).sum()

    for word, volts in enumerate(readout.voltages):
        made = [attempt(volts, references + offset, 0) for offset in TABLE["table"]]
        best = references + TABLE["table"][np.argmin([left for *_, left in made])]
        made += [attempt(volts, best, reads) for reads in (2, 4)]
        used = next((k for k, (decoded, *_) in enumerate(made, 1) if decoded), 5)
        passes = sum([1, 1, 1, 2, 2][:used])
        expected = used, 3 * passes, passes, sum(rounds for _, rounds, _ in made[:used])
        names = ("attempts", "senses", "passes", "iterations")
        assert tuple(costs[name][word] for name in names) == expected
        assert verdicts.detected[word] == (not made[used - 1][0])
    assert set(costs["attempts"]) == {1, 2, 3, 4, 5}


def test_a_latency_and_its_tail_follow_from_the_counts_without_a_new_run(cli, tmp_path):
    """Sensing noise alone makes the attempts geometric."""
    code = {"type": "mlc", "levels": 2, "n": 400, "t": 10}
    experiment = {
        "codes": [code | {"reader": [{"type": "retry", "table": [0] * 6}]}],
        "channel": {"sensing": {"sigma": 0.62}, "timing": {"sense": "25 us"}},
        "stop": {"words": 5000},
    }
    (first,) = flashsim.run(experiment, tmp_path / "out", 1).rows
    slower = {"timing.transfer": "5 us", "timing.attempt": "1 us"}
    (second,) = flashsim.run(experiment, tmp_path / "out", 1, overrides=slower).rows
    assert second["seconds"] == first["seconds"] and second["iterations"] is None
    assert second["latency_us"] == pytest.approx(31 * first["attempts"])
    assert second["latency_p99_us"] == 31 * first["senses_p99"]
    assert cli("table", "out", "--histogram", "latency_us", "--out", "out/latency.csv")[0] == 0
    table = {k: own.to_numpy() for k, own in pandas.read_csv(tmp_path / "out/latency.csv").items()}
    p = stats.binom.sf(10, 400, stats.norm.sf(1.275 / 0.62))
    assert table["latency_us"][:3].tolist() == [31, 62, 93] and table["cumulative"][-1] == 1
    assert table["share"][:3] == pytest.approx((1 - p) * p ** np.arange(3), abs=SIGMAS / 141)
    assert table["share"] @ table["latency_us"] == pytest.approx(second["latency_us"])
    assert "a run's own results" in cli("table", "out", "--out", "out/results.csv")[2]
    assert "LDPC" in cli("table", "out", "--histogram", "iterations")[2]


def test_iterations_take_time_and_are_counted_under_any_reader(run):
    codes = [LDPC | {"reader": reader, "label": reader} for reader in ("ideal", "retry")]
    channel = {"program": {"sigma": 0.2}, "timing": {"iteration": "2 us", "sense": "10 us"}}
    ideal, hard = run(codes, channel, words=300)
    assert 1 < ideal["iterations"] < hard["iterations"] and ideal["latency_us"] is None
    assert hard["latency_us"] == pytest.approx(30 + 2 * hard["iterations"])


def test_a_stage_can_be_swept_and_the_written_file_repeats_it(run, tmp_path):
    (tmp_path / "table.csv").write_text("offset (mV)\n0\n-120\n")
    reader = [{"type": "retry", "table": tmp_path / "table.csv"}, "valley", SOFT]
    sweep = {"codes.reader.2.step": ["20 mV", "100 mV"], "codes.0.reader.1.step": [0.1, 0.2]}
    rows = run([LDPC | {"reader": reader}, BCH], NOISY, words=200, sweep=sweep)
    assert rows[0]["code"].endswith("(retry table=table.csv, then valley, then soft reads=2)")
    assert rows[0]["failures"] > rows[2]["failures"]
    assert counts(
        flashsim.run(tmp_path / "run0/config.yaml", workers=1, save=False).rows
    ) == counts(rows)
    lists = run(LDPC, NOISY, words=50, sweep={"codes.reader": [["retry", SOFT], "retry"]})
    assert lists[0]["codes.reader"] == "retry, then soft reads=2 step=0.08"


def test_a_run_draws_what_its_reads_cost(tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr(
        "flashsim.runner.outputs.write_figure", lambda _, paths, *rest: drawn.append(paths[0].stem)
    )
    experiment = {"codes": [BCH | {"reader": TABLE}], "channel": NOISY, "stop": {"words": 100}}
    flashsim.run(experiment, tmp_path, 1)
    assert drawn == ["failure_rate", "senses"]
    flashsim.run(experiment, tmp_path, 1, overrides={"timing.sense": "1 us"})
    assert drawn[4:] == ["latency_us", "latency_p99_us"]


@pytest.mark.parametrize(
    ("reader", "sweep", "message"),
    [
        ([], {}, "from 1 to 16 stages"),
        (["retry", "ideal"], {}, r"reader\.1: `ideal` and `medians` make no attempts"),
        (["retry", {"type": "valley", "start": "best"}], {}, r"reader\.1\.start: all stages"),
        (["valley", {"type": "soft"}], {}, r"reader\.1\.step: is required"),
        (["valley", ["retry"]], {}, r"reader\.1: "),
        (["valley", SOFT], {"codes.reader.step": [0.1, 0.2]}, r"as in codes\.0\.reader\.0\.step"),
    ],
)
def test_refusals(run, reader, sweep, message):
    with pytest.raises(flashsim.InputError, match=message):
        run(LDPC | {"reader": reader}, NOISY, sweep=sweep)


@pytest.mark.parametrize(
    ("code", "attempts", "message"),
    [
        (LDPC, lambda self, p: (yield p.read_soft(p.references, 2, 0.1).copy()), "the very array"),
        (LDPC, lambda self, p: (yield p.read_soft(p.references, 2, 0)), "a step above 0"),
        (BCH, lambda self, p: (yield p.read(p.best_references)), "checks to count"),
    ],
)
def test_a_faulty_plug_in_is_named(run, code, attempts, message):
    reader = type("Faulty", (flashsim.Reader,), {"attempts": attempts})
    with pytest.raises(flashsim.PluginError, match=message):
        run(code | {"reader": reader}, NOISY, words=4)


def test_reads_that_an_earlier_release_stored_get_no_latency_that_leaves_out_a_cost(tmp_path):
    shutil.copytree(ROOT / "tests/fixtures/store-v3", tmp_path / "old")
    config, before = tmp_path / "old/config.yaml", flashsim.load(tmp_path / "old").rows
    with pytest.warns(flashsim.FlashsimWarning, match="without counting transfers"):
        after = flashsim.run(
            config, tmp_path / "old", 1, overrides={"timing.transfer": "5 us"}
        ).rows
    kept = [
        (a, b)
        for a, b in zip(after, before, strict=True)
        if a["seconds"] == b["seconds"] and a["senses"]
    ]
    assert kept and all(a["latency_us"] is None and a["senses"] == b["senses"] for a, b in kept)
