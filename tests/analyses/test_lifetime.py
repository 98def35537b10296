import math

import pytest
from helpers import RARE, YEAR, swap
from scipy import optimize

import flashsim

pytestmark = pytest.mark.usefixtures("no_figures")


def lifetimes(tmp_path, target, **changes):
    experiment = {
        "codes": [{"type": "uncoded", "n": 4}],
        "channel": {"breakdown": {"rate": 1e-15}},
        "sweep": {"workload.retention": [0, "100 years"]},
    }
    return flashsim.lifetime(experiment | RARE | changes, target, tmp_path, 1)[0]


def test_lifetime_against_a_closed_form(tmp_path):
    found, exact = lifetimes(tmp_path, 1e-15), 8760 * math.log2(24) / 3
    assert found["ci_low"] <= exact <= found["ci_high"] < 1.1 * found["ci_low"]
    assert found["value"] == pytest.approx(exact, rel=0.03)
    assert "met up to" in found["note"]


def test_lifetime_of_a_falling_rate(tmp_path):
    experiment = {
        "codes": [{"type": "uncoded", "n": 2}],
        "channel": {"program": {"sigma": 0.5}, "window": [2, 3]},
        "sweep": {"channel.window.1": [3, 6]},
        "stop": {"words": 100_000},
    }
    (found,) = flashsim.lifetime(experiment, 1e-2, tmp_path, 1, column="failure_rate")
    exact = optimize.brentq(lambda top: swap((top - 2) / 0.5) - 1e-2, 3, 6)
    assert found["ci_low"] <= exact <= found["ci_high"] < found["ci_low"] + 0.2
    assert "met from" in found["note"]


def test_lifetime_says_when_there_is_no_crossing(tmp_path):
    assert (
        lifetimes(tmp_path, 1e-25, sweep={"workload.retention": ["1 h", "2 h"]})["outcome"]
        == "never met"
    )
    assert lifetimes(tmp_path, 1e-5)["outcome"] == "never missed"
    assert (
        lifetimes(tmp_path, 1e-15, estimator="plain", stop={"words": 1000})["outcome"]
        == "undecided"
    )
    with pytest.raises(flashsim.InputError, match="exactly one swept key"):
        lifetimes(tmp_path, 1e-15, sweep={})


def test_lifetime_of_a_whole_number(tmp_path):
    experiment = {
        "codes": [{"type": "uncoded"}],
        "channel": {"breakdown": {"rate": 0.1}},
        "workload": YEAR,
        "sweep": {"codes.n": [2, 12]},
        "stop": {"words": 8000},
    }
    (found,) = flashsim.lifetime(experiment, 0.36, tmp_path, 1, column="failure_rate")
    assert (found["value"], found["n"], found["ci_high"]) == (5, 5, 6)


def test_lifetime_says_when_no_point_has_an_estimate(tmp_path):
    found = lifetimes(tmp_path, 1e-15, stop={"words": 50})
    assert found["outcome"] == "undecided"
    assert found["note"].startswith("no point has an estimate")
    assert "too few effective samples" in found["note"]
