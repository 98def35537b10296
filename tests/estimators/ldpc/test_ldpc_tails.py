"""`rare` for LDPC, on short codes and with little effort. `validation/ldpc.py` does far more."""

import functools
import math

import numpy as np
import pytest
import yaml
from helpers import SIGMAS, read_csv, simulation
from scipy import stats

import flashsim
from flashsim.algebra.ldpc.propagation import Rule
from flashsim.estimators.counts import Counts
from flashsim.estimators.ldpc.counts import FloorCounts
from flashsim.estimators.ldpc.floor import Effort
from flashsim.estimators.ldpc.reads import Reads
from flashsim.estimators.ldpc.simulation import LdpcSimulation
from flashsim.estimators.sectors.counts import FEWEST, SCALE
from validation.patterns import symmetric_rate

SHORT = {"type": "ldpc", "levels": 2, "bytes": 10, "rate": 0.6}
FOUR_BITS = {"decoder": {"type": "min-sum", "bits": 4}}
TABLED = {"decoder": {"type": "min-sum", "bits": 4, "scale": 1, "offset": 1, "llr": [2, 5]}}
LITTLE = Effort(walks=500, sets_of_a_size=300, trials=1024, rounds=2, chains=64, moves=5)


@pytest.fixture(autouse=True)
def little_effort(monkeypatch):
    monkeypatch.setattr(LdpcSimulation, "effort", LITTLE)


def symmetric(p):
    sigma = float(1 / stats.norm.isf(p))
    return {"window": [-1, 1], "sensing": {"retries": 1}, "program": {"sigma": sigma}}


def subject(code, channel, workload=None):
    return LdpcSimulation(simulation(channel, workload, code, estimator="rare").setup)


def estimate(code, channel):
    own = subject(code, channel)
    return functools.reduce(Counts.plus, (own.run(batch, 16) for batch in range(FEWEST)))


def assert_finds(counts, truth, relative_variance=0.0):
    deviation = math.sqrt(1 / counts.effective_failures + relative_variance)
    assert deviation < 0.2
    assert abs(math.log(counts.estimate().rate / truth)) < SIGMAS * deviation


def test_the_floor_is_that_of_all_patterns_of_errors():
    code = flashsim.make_code(**SHORT)
    truth = symmetric_rate(code, Rule(bits=4), 1e-7, np.random.default_rng(0))
    counts = estimate(SHORT | FOUR_BITS, symmetric(1e-7))
    assert truth < 1e-11 and counts.parts()["floor"].rate > 0.99 * counts.estimate().rate
    assert_finds(counts, truth, 0.05**2)  # Which patterns fail depends a little on the codeword.
    assert sum(share for _, share in counts.shares_of_floor()) == pytest.approx(1)
    for each, _ in counts.shares_of_floor():
        odd = (code.parity_checks[:, list(each.example)].sum(axis=1) % 2).sum()
        assert (len(each.example), odd) == (each.bits, each.odd_checks)


def test_a_repeated_column_is_a_codeword_of_two_bits():
    """Both bits together are wrong more than right with the probability Q(sqrt(2) / sigma)."""
    checks = flashsim.make_code(**SHORT | {"weight": 4}).parity_checks.toarray()
    code = {"type": "ldpc", "levels": 2, "matrix": np.hstack([checks, checks[:, [5]]])}
    counts = estimate(code, {"window": [-1, 1], "program": {"sigma": 0.2}})
    assert counts.parts()["floor"].high > stats.norm.sf(math.sqrt(2) / 0.2)
    assert counts.shares_of_floor()[0][0][:2] == (2, 0)


def test_the_waterfall_on_uneven_wordlines_is_that_of_plain_sampling(run):
    code = SHORT | {
        "bytes": 24,
        "weight": 4,
        "levels": 4,
        "decoder": {"type": "min-sum", "bits": 6},
    }
    channel = {"program": {"sigma": 0.27}, "variation": {"noise": 0.08, "offset": 0.04}}
    (plain,) = run(code, channel, words=40_000)
    counts = estimate(code, channel)
    assert 0 < plain["failure_rate"] < 0.01
    assert counts.parts()["waterfall"].rate > counts.parts()["floor"].rate
    assert_finds(counts, plain["failure_rate"], 1 / plain["failures"])


def test_a_mix_of_pages_under_a_table_of_llrs_is_that_of_plain_sampling(run):
    reader = {"type": "soft", "step": 0.12}
    code = SHORT | TABLED | {"bytes": 24, "weight": 4, "levels": 4, "page": "all", "reader": reader}
    channel = {"program": {"sigma": 0.27}}
    (plain,) = run(code, channel, words=20_000)
    (rare,) = run(code, channel, estimator="rare", stop={"precision": 0.5})
    deviation = math.sqrt(1 / rare["effective_failures"] + 1 / plain["failures"])
    assert abs(math.log(rare["failure_rate"] / plain["failure_rate"])) < SIGMAS * deviation < 1
    assert rare["waterfall"] + rare["floor"] == pytest.approx(rare["failure_rate"])


RANKS = {"type": "multipermutation", "ranks": 3, "bytes": 64, "rate": 0.7}
AGED = {"leakage": {"rate": 0.01, "spread": 0.3}, "variation": {"offset": 0.05, "leakage": 0.2}}


@pytest.mark.parametrize(
    ("code", "sensing"),
    [
        (SHORT | {"levels": 8}, {"read": "tracked"}),
        (SHORT | {"levels": 8, "page": 1, "gray": "2-3-2"}, {"retries": 3, "retry_step": 0.05}),
        (SHORT | {"levels": 4}, {"resolution": 0.1, "read": "tracked"}),
        (SHORT | {"levels": 4, "reader": {"type": "retry", "table": [-0.05], "start": "best"}}, {}),
        (SHORT | {"levels": 8, "reader": {"type": "soft", "step": 0.05, "start": "tracked"}}, {}),
        (SHORT | {"levels": 8, "page": 1, **TABLED}, {"read": "tracked"}),
        (SHORT | {"levels": 8, "reader": {"type": "soft", "step": 0.05}, **TABLED}, {}),
        (RANKS, {}),
        (RANKS | {"reader": "retry"}, {}),
        (RANKS | {"reader": {"type": "medians", "soft_reads": 2, "soft_step": 0.2}}, {}),
    ],
)
def test_the_law_of_outcomes_is_that_of_simulated_sectors(code, sensing):
    gap = 2.55 / ((code.get("levels") or code["ranks"]) - 1)
    channel = AGED | {"program": {"sigma": gap / 4}, "sensing": sensing}
    own = subject(FOUR_BITS | code, channel, {"retention": "1 year"})
    reads = Reads(own, own.code.mapped.mapping, Rule(bits=4))
    wordline = {"sensing.offset": -1.5, "variation.leakage": 1.0}
    law = reads.outcomes(reads.cell_law(wordline, {}), -1.5)
    words = reads.simulated(own.noise(0, 60_000 // own.code.n), wordline)
    for values in (reads.alphabet.errors, reads.alphabet.harms):
        (mean, variance), seen = law.per_word(values), values[words].sum(axis=1)
        assert abs(seen.mean() - mean) < SIGMAS * math.sqrt(variance / len(seen)) + 0.02 * mean


def test_a_batch_does_not_depend_on_those_before_it():
    busy, fresh = (subject(SHORT | FOUR_BITS, symmetric(1e-4)) for _ in range(2))
    busy.run(0, 16)
    assert busy.run(1, 16) == fresh.run(1, 16)


def replicates(**counters):
    rate = 1e-12 * SCALE
    own = {name: share * rate * FEWEST for name, share in counters.items()}
    sums = {"rates": FEWEST * rate, "rates_squared": FEWEST * rate**2, "floors": FEWEST * rate}
    return FloorCounts(words=FEWEST, replicates=FEWEST, **sums, **own)


def test_no_number_stands_unless_both_searches_and_the_audit_agree():
    agreed = replicates(known_to_first=0.9, known_to_second=0.6)
    assert agreed.estimate().rate == pytest.approx(1e-12, 1e-9, 0)
    assert "searches" in replicates(known_to_first=0.9, known_to_second=0.4).doubt()
    objected = agreed.plus(FloorCounts(objections=1))
    assert "audit" in objected.doubt() and not objected.parts()


def test_searches_that_find_nothing_get_their_sets_from_the_audit(monkeypatch):
    """The graph suggests a single pair of bits, far from the parity bits that cause the floor."""
    truth = estimate(SHORT | FOUR_BITS, symmetric(1e-4)).estimate().rate
    walks = np.array([[0, 2, 2, 0]])
    monkeypatch.setattr("flashsim.estimators.ldpc.floor.random_walks", lambda *_: walks)
    counts = estimate(SHORT | FOUR_BITS, symmetric(1e-4))
    assert 0.5 < counts.estimate().rate / truth < 2


def test_a_channel_without_errors_gives_no_number():
    assert "too rare" in estimate(SHORT | FOUR_BITS, {"program": {"step": 0.1}}).doubt()


@pytest.mark.parametrize(
    ("code", "channel", "workload", "message"),
    [
        ({"reader": "valley"}, {}, {}, "adapts.*`retry` with one row"),
        ({"decoder": "bounded"}, {}, {}, "other than `min-sum`"),
        ({}, {}, {"retention": "2 days", "scrub": "1 day"}, "scrubs.*workload.retention"),
        ({}, {"leakage": {"rate": 0.01, "gradient": 0.5}}, {"retention": "1 day"}, "gradient"),
        (RANKS, {"program": {"mode": "relative", "margin": 0.5}}, {}, "relative programming"),
        (RANKS | {"bytes": 16, "reader": "medians"}, {}, {}, "fewer than 64 cells"),
    ],
)
def test_refusals(run, code, channel, workload, message):
    with pytest.raises(flashsim.InputError, match=message):
        run(code if "type" in code else SHORT | code, channel, workload, estimator="rare")


SWEEP = {
    "name": "short",
    "codes": [SHORT | FOUR_BITS],
    "channel": {"window": [-1, 1], "sensing": {"retries": 1}},
    "sweep": {"channel.program.sigma": [0.25, 0.4]},
    "estimator": "rare",
    "stop": {"precision": 0.5, "words": 4000},
}


def test_the_bound_is_marked_wherever_it_appears(cli, tmp_path):
    (tmp_path / "short.yaml").write_text(yaml.safe_dump(SWEEP))
    status, shown, _ = cli("floor", "short.yaml", "--workers", 1)
    folder = tmp_path / "results/short/floor"
    assert not status and shown.count("at least") == 2 and (folder / "floor.png").exists()
    classes = read_csv(folder / "floor.csv")
    assert sum(float(row["share"]) for row in classes) == pytest.approx(2)
    *bounds, counted = flashsim.load(folder).rows
    assert counted["estimator"] == "plain" and counted["floor"] is None
    for row in bounds:
        assert row["note"].startswith("at least")
        assert row["failure_rate"] == pytest.approx(row["waterfall"] + row["floor"], 1e-9, 0)
    table = cli("table", folder, "--y", "uber")[1]
    assert table.count("| > ") == 2 and "lower bound" in table
    labels = flashsim.load(folder).plot().axes[0].get_legend_handles_labels()[1]
    assert any("lower bound" in label for label in labels)
    resumed = cli("run", "short.yaml", "--out", folder, "--workers", 1)[1]
    assert resumed.count("at least") == 2 and flashsim.load(folder).rows == bounds


@pytest.mark.usefixtures("no_figures")
def test_a_lifetime_and_a_density_are_only_upper_bounds(tmp_path):
    narrow = SWEEP | {"sweep": {"channel.program.sigma": [0.27, 0.274]}}
    rows = flashsim.run(narrow | {"stop": {"precision": 0.1}}, tmp_path / "a", 1).rows
    target = math.sqrt(rows[0]["uber"] * rows[1]["uber"])
    (found,) = flashsim.lifetime(narrow | {"stop": {"precision": 0.1}}, target, tmp_path / "a", 1)
    assert found["outcome"] == "at most" and 0.27 < found["value"] < 0.274
    assert flashsim.lifetime(narrow, 1e-3, tmp_path / "a", 1)[0]["outcome"] == "undecided"
    wider = {"channel": symmetric(1e-3), "sweep": {"codes.decoder.bits": [4, 5]}}
    (found,) = flashsim.lifetime(SWEEP | wider, 1e-5, tmp_path / "c", 1, column="failure_rate")
    assert found["outcome"] == "at least"
    rates = SWEEP | {"sweep": {"codes.rate": [0.6, 0.602]}, "channel": symmetric(1e-4)}
    (found,) = flashsim.densest(rates, 1e-6, tmp_path / "b", 1)
    assert (found["outcome"], found["rate"]) == ("at most", 0.602)
