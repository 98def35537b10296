"""Readers, against counts by hand, closed forms and each other."""

import numpy as np
import pytest
from helpers import ROOT, SIGMAS, assert_rate, command, counts, read_csv, simulation, transmit
from scipy import stats

import flashsim
from flashsim.channels.reading.attempts import MAX_ATTEMPTS
from flashsim.channels.reading.retry import Retry
from flashsim.codes.sectors.mlc import MLC

pytestmark = pytest.mark.usefixtures("no_figures")

BCH = {"type": "mlc", "levels": 4, "n": 250, "t": 8}
RANKS = {"type": "multipermutation", "ranks": 4, "cells_per_rank": 64, "t": 12}
LDPC = {"type": "ldpc", "levels": 4, "bytes": 64, "rate": 0.75}
DRIFT = {"program": {"sigma": 0.14}, "sensing": {"sigma": 0.04}, "variation": {"offset": 0.1}}
TABLE = {"type": "retry", "table": [0, -0.12, 0.12, -0.24, 0.24]}
COSTS = ("attempts", "senses", "senses_p99", "latency_us")


def with_readers(code, *readers):
    return [code | {"reader": reader, "label": str(k)} for k, reader in enumerate(readers)]


@pytest.mark.parametrize("start", ["fixed", "best", "tracked"])
def test_one_row_reads_as_the_ideal_reader_does_under_scrubs(run, start):
    channel = DRIFT | {"leakage": {"rate": 0.002}, "sensing": {"sigma": 0.1, "read": start}}
    codes = with_readers(BCH, "ideal", {"type": "retry", "start": start})
    ideal, retry = run(codes, channel, {"retention": "1 year", "scrub": "5 months"}, words=1500)
    assert ideal["failures"] > 0
    assert counts([ideal]) == counts([retry])
    assert [ideal[key] for key in COSTS] == [None] * 4
    assert [retry[key] for key in COSTS] == [1, 3, 3, None]


def test_sensing_noise_is_drawn_anew_so_attempts_are_geometric(run):
    code = {"type": "mlc", "levels": 2, "n": 400, "t": 10}
    channel = {"sensing": {"sigma": 0.65}, "timing": {"sense": "39 us", "attempt": "0.036 ms"}}
    (row,) = run(code | {"reader": {"type": "retry", "table": [0] * 4}}, channel, words=6000)
    p = stats.binom.sf(10, 400, stats.norm.sf(1.275 / 0.65))
    assert_rate(row, p**4)
    assert row["attempts"] == pytest.approx(1 + p + p**2 + p**3, abs=SIGMAS * 1.1 / 6000**0.5)
    assert (row["senses"], row["senses_p99"]) == (row["attempts"], 4)
    assert row["latency_us"] == pytest.approx(75 * row["attempts"])


def test_a_table_against_a_replay_of_its_rows():
    channel = DRIFT | {"sensing": {}}
    words, readout = transmit(channel, words=500, code=BCH)
    subject = simulation(channel, code=BCH | {"reader": TABLE})
    verdicts = subject.judge(words, subject.noise(0, 500))
    references, labels = np.array([2.425, 3.275, 4.125]), np.array([0, 1, 3, 2])
    read = [np.digitize(readout.voltages, references + shift) for shift in TABLE["table"]]
    errors = np.bitwise_count(labels[read] ^ labels[words]).sum(axis=2)
    last = np.where((errors <= 8).any(axis=0), (errors <= 8).argmax(axis=0), 4)
    assert last.max() > 2
    (costs,) = verdicts.reading_costs
    assert costs["attempts"].tolist() == (last + 1).tolist()
    assert costs["senses"].tolist() == (3 * (last + 1)).tolist()
    assert verdicts.bit_errors.tolist() == errors[last, np.arange(500)].tolist()


@pytest.mark.parametrize(("code", "search"), [(BCH, "valley"), (LDPC, "valley"), (RANKS, "counts")])
def test_a_search_recovers_what_a_plain_read_loses(run, code, search):
    plain, found = run(with_readers(code, "retry", search), DRIFT, words=2000)
    assert found["failures"] < plain["failures"] / 4
    assert found["attempts"] == pytest.approx(1 + plain["detected"] / 2000)


def test_an_exact_count_search_reads_data_cells_as_sorting_does():
    channel = {"program": {"sigma": 0.17}, "references": [1.0, 1.2, 6.0]}
    exact = {"type": "counts", "tolerance": 0, "step": 1e-6}
    words, by_sorting = transmit(channel, words=60, code=RANKS)
    subject, reads = simulation(channel, code=RANKS | {"reader": exact}), []
    subject.judge(words, subject.noise(0, 60), lambda readout, *_: reads.append(readout))
    assert (reads[0].readings[:, :256] == by_sorting.readings[:, :256]).all()


def test_under_medians_a_fallen_cell_displaces_no_other():
    channel = {"program": {"sigma": 0.02}, "breakdown": {"rate": 0.02}, "neutral": 1.0}
    code = RANKS | {"reader": "medians"}
    words, readout = transmit(channel, {"retention": "1 year"}, 300, code)
    has_fallen = readout.voltages < 1.5
    assert has_fallen.sum() > 1000
    assert (readout.readings == np.where(has_fallen, 3, words)).all()


def test_soft_reads_follow_the_best_row_and_cost_their_steps(run):
    channel = {"program": {"sigma": 0.235}, "references": [2.7, 3.55, 4.4]}
    hard = {"type": "retry", "table": [0, -0.275, 0.2]}
    soft = hard | {"soft_reads": 4, "soft_step": 0.08}
    rows = run(with_readers(LDPC, hard, soft, soft | {"table": [-0.275]}), channel, words=1000)
    assert rows[1]["failures"] == rows[2]["failures"] < rows[0]["failures"] / 4
    assert rows[1]["senses"] == pytest.approx(rows[0]["senses"] + 12 * rows[0]["detected"] / 1000)


def test_the_likelihoods_move_with_the_references(run):
    """A table that undoes wrong references decodes as the right ones do."""
    reader = {"type": "retry", "soft_reads": 2, "soft_step": 0.1}
    rates = [
        run(LDPC | {"reader": reader | {"table": [-off]}}, channel, words=1500)[0]["failure_rate"]
        for off in (0, 0.3)
        for channel in [
            {"program": {"sigma": 0.26}, "references": np.arange(3) * 0.85 + 2.425 + off}
        ]
    ]
    assert 0.02 < rates[0] < 0.9
    assert rates[1] == pytest.approx(rates[0], abs=SIGMAS * (0.5 / 1500) ** 0.5)


class Downwards(flashsim.Reader):
    def attempts(self, probe):
        for shift in (0, -0.05, -0.1):
            yield probe.read(probe.references + shift)


class Voting(flashsim.Reader):
    def attempts(self, probe):
        probe.count_above(probe.references[0])
        probe.count_above(np.full(len(probe), 9.0))
        yield np.median([probe.read(probe.references + s) for s in (-0.1, 0, 0.1)], 0).astype(int)


def test_plug_ins_are_charged_for_each_distinct_step(run):
    table = {"type": "retry", "table": [0, -0.05, -0.1]}
    rows = run(with_readers(LDPC, Downwards, table, Voting, "retry"), DRIFT, words=500)
    assert (counts(rows[:1]), rows[0]["senses"]) == (counts(rows[1:2]), rows[1]["senses"])
    assert (counts(rows[2:3]), rows[2]["senses"]) == (counts(rows[3:]), 10)


def endless(self, probe):
    while True:
        yield probe.read(probe.references + 1)


def never_yields(self, probe):
    while probe.count_above(0).all():
        pass
    yield


@pytest.mark.parametrize(
    ("attempts", "message"),
    [
        (endless, f"limit of {MAX_ATTEMPTS} attempts"),
        (never_yields, "limit of 10,000 steps"),
        (lambda self, probe: probe.read(probe.references), "must yield"),
        (lambda self, probe: (each for each in ()), "without an attempt"),
        (lambda self, probe: (yield probe.references), "must yield readings"),
        (lambda self, probe: (yield probe.read(3.0)), r"shape \(3,\)"),
        (lambda self, probe: (yield probe.read([1, 2, np.nan])), "finite"),
    ],
)
def test_a_faulty_plug_in_is_named(run, attempts, message):
    reader = type("Faulty", (flashsim.Reader,), {"attempts": attempts})
    with pytest.raises(flashsim.PluginError, match=message):
        run(BCH | {"reader": reader}, DRIFT, words=4)


@pytest.mark.parametrize(
    ("code", "reader", "message"),
    [
        (BCH, "counts", "codes.0.reader: counts does not fit"),
        (RANKS, "valley", "These do: ideal, retry, counts, medians"),
        ({"type": "uncoded", "n": 5}, "retry", "it serves mlc"),
        (BCH, {"type": "retry", "soft_reads": 2, "soft_step": 0.1}, "only LDPC"),
        (LDPC, {"type": "retry", "soft_reads": 2}, "soft_step: must be above 0"),
        (BCH, {"type": "retry", "table": [[0, 0.1]]}, "has 2 offsets"),
        (BCH, {"type": "retry", "table": []}, "expected a list"),
    ],
)
def test_refusals(run, code, reader, message):
    with pytest.raises(flashsim.InputError, match=message):
        run(code | {"reader": reader}, DRIFT)


def test_a_code_that_cannot_detect_failure_warns(run):
    with pytest.warns(flashsim.FlashsimWarning, match="cannot detect failure"):
        (row,) = run(BCH | {"t": 0, "reader": TABLE}, DRIFT, words=50)
    assert row["attempts"] == 1


def test_rare_refuses_a_reader_that_adapts(run):
    with pytest.raises(flashsim.InputError, match="a reader that adapts"):
        run(BCH | {"reader": TABLE}, DRIFT, estimator="rare")


def test_a_plug_in_code_keeps_a_parameter_named_reader(run):
    class Own(type(flashsim.make_code("uncoded", n=3))):
        def __init__(self, reader):
            super().__init__(reader)

    assert run({"type": Own, "reader": 4}, {"program": {"sigma": 0.1}}, words=9)[0]["n"] == 4


def test_swept_readers_repeat_on_workers_from_the_store_and_from_the_written_file(tmp_path):
    (tmp_path / "table.csv").write_text("step;offset (mV)\n0;0\n1;-120\n2;120\n")
    plugin = {"type": f"{ROOT}/examples/plugins/my_reader.py:Downwards", "tries": 3}
    (tmp_path / "sweep.yaml").write_text(
        f"codes: [{BCH}]\nchannel: {DRIFT | {'timing': {'sense': '39 us'}}}\n"
        "workload: {retention: 2 days, scrub: 1 day}\nstop: {words: 2500}\n"
        f"sweep: {{codes.reader: [ideal, valley, {{type: retry, table: table.csv}}, {plugin}]}}"
    )
    ran = command("run", "sweep.yaml", "--out", "a", "--workers", 2, cwd=tmp_path)
    assert ran.returncode == 0, ran.stderr
    assert "senses_p99" in ran.stdout
    stored = flashsim.load(tmp_path / "a").rows
    again = flashsim.run(tmp_path / "a/config.yaml", workers=1, save=False).rows
    resumed = flashsim.run(tmp_path / "sweep.yaml", tmp_path / "a", workers=1).rows
    for key in ("failures", "rber", *COSTS):
        assert [r[key] for r in stored] == [r[key] for r in again] == [r[key] for r in resumed]
    assert [row["senses"] != "" for row in read_csv(tmp_path / "a/results.csv")] == [0, 1, 1, 1]


def test_timing_changes_no_count(run):
    sweep = {"channel.timing.sense": ["1 us", "40 us"]}
    quick, slow = run(BCH | {"reader": TABLE}, DRIFT, words=500, sweep=sweep)
    assert slow["latency_us"] == pytest.approx(40 * quick["latency_us"])


def test_the_lifetime_of_the_sensing_steps(tmp_path):
    """A second attempt comes with the probability p, so the mean is 1 + p."""
    code = {"type": "mlc", "levels": 2, "n": 400, "t": 10}
    experiment = {
        "codes": [code | {"reader": {"type": "retry", "table": [0, 0]}}],
        "sweep": {"channel.sensing.sigma": [0.5, 0.8]},
        "stop": {"words": 2000},
    }
    (found,) = flashsim.lifetime(experiment, 1.5, tmp_path, 1, column="senses")
    exact = 1.275 / stats.norm.isf(stats.beta.ppf(0.5, 11, 390))
    assert found["ci_low"] < exact < found["ci_high"] < 1.1 * found["ci_low"]
    with pytest.raises(flashsim.InputError, match=r"channel\.timing"):
        flashsim.lifetime(experiment, 50, tmp_path, 1, column="latency_us")


def test_a_trace_shows_the_attempts():
    channel = DRIFT | {"variation": {"offset": 0.3}}
    trace = flashsim.trace({"codes": [BCH | {"reader": TABLE}], "channel": channel})
    assert [(made["senses"], made["decoded"]) for made in trace.attempts] == [(3, False)] * 5
    assert min(made["bit_errors"] for made in trace.attempts) > 8
    assert "5: 3 sensing steps" in str(trace)


class Stubborn(Retry):
    def attempts(self, probe):
        for shift in (0, -0.05):
            yield probe.read(probe.references + shift)


def test_rare_refuses_a_plug_in_that_builds_on_retry(run):
    with pytest.raises(flashsim.InputError, match="a reader that adapts"):
        run(BCH | {"reader": Stubborn}, {}, estimator="rare")


class Unhashable(MLC):
    __hash__ = None

    def __init__(self):
        super().__init__(63, t=6)


def test_a_code_that_cannot_be_hashed_takes_a_reader(run):
    (row,) = run({"type": Unhashable, "reader": "retry"}, {}, words=10)
    assert (row["failures"], row["attempts"]) == (0, 1)
