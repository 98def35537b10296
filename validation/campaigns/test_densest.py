"""Searches that need `rare`."""

import math

import pytest
from scipy import stats

import flashsim

pytestmark = pytest.mark.usefixtures("no_figures")

TARGET = 0.01


def densest(experiment, folder, target=TARGET):
    return flashsim.densest(experiment, target, folder, 1, column="failure_rate")


def test_inner_codes_make_families_and_sectors_reach_1e_15(tmp_path):
    inners = [{"type": "uncoded", "n": 2}, {"type": "uncoded", "n": 2, "decoder": "nearest"}]
    experiment = {
        "codes": [{"type": "concatenated", "inner": inner, "bytes": 1} for inner in inners],
        "channel": {"program": {"sigma": 2}},
        "sweep": {"codes.t": [0, 1]},
        "stop": {"words": 200},
    }
    assert [row["family"] for row in densest(experiment, tmp_path / "a")] == [
        "concatenated of uncoded",
        "concatenated of uncoded (nearest)",
    ]
    sector = {
        "codes": [{"type": "mlc", "bytes": 512, "levels": 2}],
        "channel": {"window": [-1, 1], "program": {"sigma": 0.33}},
        "sweep": {"codes.t": [1, 60]},
        "estimator": "auto",
        "stop": {"precision": 0.5, "words": 800},
    }
    (row,) = densest(sector, tmp_path / "b", 1e-15)
    rates = stats.binom.sf([row["t"], row["t"] - 3], row["n"], stats.norm.sf(1 / 0.33))
    assert rates[0] < 1e-15 < rates[1]
    assert math.isclose(row["value"], rates[0], rel_tol=0.2)


def test_a_denser_code_without_an_estimate_leaves_the_outcome_undecided(tmp_path):
    experiment = {
        "codes": [
            {"type": "multipermutation", "ranks": 2, "cells_per_rank": c, "t": 1} for c in (31, 32)
        ],
        "channel": {"program": {"sigma": 0.25}},
        "sweep": {"codes.t": [1, 6]},
        "estimator": "auto",
        "stop": {"precision": 0.5, "words": 13 * 4096},
    }
    (row,) = densest(experiment, tmp_path, 1e-11)
    assert (row["outcome"], "cells_per_rank=32" in row["code"]) == ("undecided", True)
    assert "could not be judged: multipermutation ranks=2 cells_per_rank=31" in row["note"]
