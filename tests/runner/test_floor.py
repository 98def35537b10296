import math

import pytest
from helpers import swap

import flashsim

pytestmark = pytest.mark.usefixtures("no_figures")

PAIR = {"type": "uncoded", "n": 2}


def noise(spacing):
    return {"program": {"sigma": 2.55 / spacing}}


@pytest.mark.parametrize("estimator", ["plain", "auto"])
def test_a_point_ends_at_the_first_batch_below_the_floor(run, estimator):
    stop = {"failures": 500, "floor": 1e-4}
    sweep = {"channel.program.sigma": [2.55 / 10, 2.55 / 3]}
    low, high = run(PAIR, {}, sweep=sweep, stop=stop, estimator=estimator)
    needed = math.log(0.025) / math.log1p(-1e-4)
    assert (low["stop_reason"], low["estimator"]) == ("floor", "plain")
    assert low["words"] == 8192 * math.ceil(needed / 8192)
    assert high["stop_reason"] == "failures"


@pytest.mark.parametrize("estimator", ["rare", "auto"])
def test_a_floor_beyond_plain_sampling(run, estimator):
    stop = {"precision": 0.001, "floor": 1e-9, "words": 200_000}
    (row,) = run(PAIR, noise(10), stop=stop, estimator=estimator)
    assert (row["stop_reason"], row["estimator"]) == ("floor", "rare")
    assert row["failure_rate"] == pytest.approx(swap(10), rel=0.2, abs=0)


def test_rare_without_an_estimate_is_not_below_the_floor(run):
    stop = {"floor": 0.5, "words": 40_000}
    (row,) = run(PAIR, {"program": {"step": 0.1}}, stop=stop, estimator="rare")
    assert (row["stop_reason"], row["failure_rate"]) == ("words", None)


def test_a_floor_reuses_the_stored_counts(tmp_path, simulated):
    experiment = {"codes": [PAIR], "channel": noise(10), "stop": {"words": 50_000}}
    flashsim.run(experiment, tmp_path, 1)
    simulated.clear()
    (row,) = flashsim.run(experiment, tmp_path, 1, overrides={"stop.floor": 1e-3}).rows
    assert (row["stop_reason"], row["words"], simulated) == ("floor", 8192, [])
