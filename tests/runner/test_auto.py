import math

import pytest
from helpers import SIGMAS, YEAR, counts, read_csv, swap

import flashsim

pytestmark = pytest.mark.usefixtures("no_figures")

PAIR = {"type": "uncoded", "n": 2}
SPACINGS = (4, 10)
AUTO = {
    "codes": [PAIR],
    "sweep": {"channel.program.sigma": [2.55 / spacing for spacing in SPACINGS]},
    "estimator": "auto",
    "stop": {"failures": 200, "words": 200_000},
}


def test_each_point_takes_the_estimator_that_suits_it(tmp_path, simulated):
    rows = flashsim.run(AUTO, tmp_path / "a", 1).rows
    assert [(row["estimator"], row["stop_reason"]) for row in rows] == [
        ("plain", "failures"),
        ("rare", "failures"),
    ]
    for row, spacing in zip(rows, SPACINGS, strict=True):
        assert row["failure_rate"] == pytest.approx(
            swap(spacing), rel=SIGMAS / math.sqrt(200), abs=0
        )
    assert list(read_csv(tmp_path / "a/results.csv")[0]) == list(rows[0]) == list(rows[1])
    simulated.clear()
    assert flashsim.run(AUTO, tmp_path / "a", 1).rows == rows == flashsim.load(tmp_path / "a").rows
    assert not simulated
    flashsim.run(AUTO | {"stop": {"words": 9000}}, tmp_path / "b", 1)
    assert counts(flashsim.run(AUTO, tmp_path / "b", 2).rows) == counts(rows)
    plain = flashsim.run(AUTO | {"estimator": "plain"}, tmp_path / "c", 1).rows
    assert counts(plain[:1]) == counts(rows[:1])


@pytest.mark.parametrize(
    ("channel", "workload", "note"),
    [
        ({"program": {"mode": "relative", "margin": 0.1}}, {}, "does not support relative"),
        ({"program": {"step": 0.1}}, {}, "no failure was found"),
    ],
)
def test_where_rare_has_no_number_the_plain_bound_stands(run, channel, workload, note):
    (row,) = run(PAIR, channel, workload, estimator="auto", stop={"failures": 9, "words": 50_000})
    assert (row["estimator"], row["words"], row["failure_rate"]) == ("plain", 50_000, 0)
    assert note in row["note"]


def test_a_quick_trial_runs_no_pilot(run):
    (row,) = run(PAIR, {"program": {"sigma": 0.1}}, estimator="auto", words=500)
    assert (row["estimator"], "fewer than 1,000 words" in row["note"]) == ("plain", True)


def test_a_rule_of_words_alone_is_sampled_plainly_first(run):
    rows = run(PAIR, {}, YEAR, estimator="auto", sweep={"channel.breakdown.rate": [0.01, 1e-12]})
    assert [row["estimator"] for row in rows] == ["plain", "rare"]
    assert rows[1]["failure_rate"] == pytest.approx(1e-12, rel=0.2, abs=0)
