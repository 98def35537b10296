import re

import pytest

import flashsim
from flashsim.estimators.importance.estimator import ImportanceSampling

pytestmark = pytest.mark.usefixtures("no_figures")

# Words of 64 bits that all fail, so that uber is 1 / 64 = 0.0156.
HOPELESS = {
    "codes": [{"type": "mlc", "bytes": 8, "levels": 2}],
    "channel": {"program": {"sigma": 50}},
    "sweep": {"codes.t": [1, 2]},
    "stop": {"words": 200},
}


@pytest.mark.filterwarnings("error::flashsim.FlashsimWarning")
@pytest.mark.parametrize("search", [flashsim.lifetime, flashsim.densest])
def test_a_uber_that_total_failure_meets_is_warned_of(search, tmp_path):
    with pytest.warns(flashsim.FlashsimWarning, match="even if every word fails.* 64 bits"):
        search(HOPELESS, 0.016, tmp_path, 1)
    assert search(HOPELESS, 0.015, tmp_path, 1)[0]["outcome"] == "never met"
    assert search(HOPELESS, 0.016, tmp_path, 1, column="failure_rate")[0]["outcome"] == "never met"


def test_strict_stops_for_such_a_target_before_anything_is_written(cli, tmp_path):
    (tmp_path / "e.yaml").write_text(str(HOPELESS))
    status, _, errors = cli("lifetime", "e.yaml", "--target", 0.016, "--strict")
    assert (status, (tmp_path / "results").exists()) == (2, False)
    assert "even if every word fails" in errors


# `rare` serves no reader that adapts. No word fails, so 1,000 show a rate below 0.00368.
QUIET = {
    "codes": [{"type": "mlc", "bytes": 8, "levels": 2, "reader": "valley"}],
    "channel": {"program": {"sigma": 0.05}},
    "sweep": {"codes.t": [1, 2]},
    "estimator": "auto",
    "stop": {"words": 1000},
}


@pytest.mark.parametrize("search", [flashsim.lifetime, flashsim.densest])
def test_a_target_beyond_every_estimator_is_refused_with_one_within_reach(search, tmp_path):
    with pytest.raises(flashsim.InputError, match=r"codes.0: no estimator .* adapts") as refusal:
        search(QUIET, 1e-15, tmp_path / "out", 1)
    assert not (tmp_path / "out").exists()
    advised = float(re.search(r"Give a target of (\S+)", str(refusal.value))[1])
    least = (1 - 0.025 ** (1 / 1000)) / 64
    assert least < advised < 1.1 * least
    assert search(QUIET, advised, tmp_path, 1)[0]["outcome"] in ("met", "never missed")
    with pytest.raises(flashsim.InputError, match="no estimator"):
        search(QUIET, 0.99 * least, tmp_path, 1)


def test_the_estimators_say_what_is_beyond_them(tmp_path, monkeypatch):
    monkeypatch.setattr(ImportanceSampling, "objection", lambda *_: "not today")
    with pytest.raises(flashsim.InputError, match=r"no estimator .* not today"):
        flashsim.lifetime(QUIET | {"codes": HOPELESS["codes"]}, 1e-15, tmp_path, 1)


def test_a_range_of_t_may_be_within_reach_between_its_ends(tmp_path):
    ranks = {"type": "multipermutation", "ranks": 2, "cells_per_rank": 40, "t": 0}
    experiment = QUIET | {"codes": [ranks], "sweep": {"codes.t": [0, 50]}}
    assert flashsim.densest(experiment, 1e-15, tmp_path, 1)[0]["code"].startswith("multi")


def test_a_long_plain_run_that_cannot_reach_the_target_is_warned_of_first(cli, tmp_path):
    plain = HOPELESS | {"stop": {"failures": 100}}
    (tmp_path / "e.yaml").write_text(str(plain))
    status, _, errors = cli("densest", "e.yaml", "--target", 1e-15, "--strict")
    assert (status, (tmp_path / "results").exists()) == (2, False)
    assert "use `estimator: auto`" in errors
