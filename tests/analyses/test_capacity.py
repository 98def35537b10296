"""Mutual information against closed forms, brute force and independent values."""

import itertools
import math

import numpy as np
import pytest
from helpers import YEAR, all_rankings, read_csv
from scipy import integrate, stats

import flashsim
from flashsim.analyses.capacity import posteriors
from flashsim.analyses.capacity.information import Information, Meter
from flashsim.analyses.capacity.source import GRIDS
from flashsim.base.convergence import Grid, Tolerance
from flashsim.config.experiment import read_experiment

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture
def capacity(tmp_path):
    def capacity(code, channel, workload=None):
        experiment = {"codes": [code], "channel": channel, "workload": workload}
        return flashsim.capacity(experiment, tmp_path)[0]

    return capacity


def assert_holds(row, name, exact):
    """The interval, stretched from 1.96 deviations to 4."""
    assert abs(row[name] - exact) <= row[f"{name}_high"] - row[f"{name}_low"] <= 0.021


def binary_capacities(sigma):
    def surprise(y):
        return stats.norm.pdf(y, 1, sigma) * np.logaddexp2(0, -2 * y / sigma**2 / math.log(2))

    p = stats.norm.sf(1 / sigma)
    return 1 - stats.entropy([p, 1 - p], base=2), 1 - integrate.quad(surprise, -12, 12)[0]


@pytest.mark.parametrize("sigma", [0.5, 1.0])
def test_binary_awgn_and_the_binary_symmetric_channel(capacity, sigma):
    code, channel = (
        {"type": "mlc", "n": 16, "levels": 2},
        {"window": [-1, 1], "program": {"sigma": sigma}},
    )
    hard, soft = binary_capacities(sigma)
    row = capacity(code, channel)
    assert_holds(row, "hard", hard)
    assert_holds(row, "soft", soft)
    assert_holds(capacity(code, channel | {"sensing": {"retries": 1}}), "soft", hard)
    assert row["note"] == ""


@pytest.mark.parametrize(
    "code",
    [{"type": "uncoded", "n": 2}, {"type": "multipermutation", "ranks": 2, "cells_per_rank": 1}],
)
def test_two_ranked_cells_are_one_binary_channel(capacity, code):
    row = capacity(code, {"window": [-1, 1], "program": {"sigma": 1}})
    for name, exact in zip(("hard", "soft"), binary_capacities(1 / math.sqrt(2)), strict=True):
        assert_holds(row, name, exact / 2)


def test_the_abstract_channel(capacity):
    """Of 30 moves, the 10 between neighbours make only 5 different swaps."""
    row = capacity({"type": "uncoded", "n": 6}, {"type": "translocation", "count": 1})
    assert_holds(row, "hard", (math.log2(720) - stats.entropy([2] * 5 + [1] * 20, base=2)) / 6)
    assert row["soft"] is None


def test_worn_planar_mlc(capacity):
    channel, workload = (
        {"preset": "planar-mlc", "pe_cycles": 10_000},
        YEAR | {"reads": 1e4, "writes": 1},
    )
    ranked = capacity({"type": "uncoded", "n": 8}, channel, workload)
    levels = capacity(
        {"type": "mlc", "n": 8, "levels": 8}, channel | {"sensing": {"read": "best"}}, workload
    )
    found = [row[name] for row in (ranked, levels) for name in ("hard", "soft")]
    assert found == pytest.approx([1.56, 1.71, 2.06, 2.24], abs=0.02)


@pytest.mark.parametrize(("levels", "quota"), [(5, 1), (3, 2)])
def test_posteriors_against_brute_force(levels, quota):
    words = np.unique(all_rankings(levels * quota) // quota, axis=0)
    weights = np.random.default_rng(0).lognormal(0, 2, (levels * quota, levels))
    products = weights[np.arange(levels * quota), words].prod(axis=1)
    truth, tiled = products / products.sum(), np.tile(weights, (len(words), 1, 1))
    assert np.exp(posteriors.exact_log_probabilities(tiled, words, quota)) == pytest.approx(truth)
    guessed = np.exp(posteriors.guessed_log_probabilities(tiled, words, quota))
    assert guessed.sum() == pytest.approx(1)
    assert 0 < stats.entropy(truth, guessed) < 0.3


def test_long_words_get_a_close_lower_bound_that_says_so(capacity, monkeypatch):
    code, channel = {"type": "uncoded", "n": 10}, {"program": {"sigma": 0.15}}
    exact = capacity(code, channel)
    monkeypatch.setattr(posteriors, "MAX_STATES", 0)
    bound = capacity(code, channel)
    assert (exact["note"], bound["note"]) == ("", "soft is a lower bound")
    assert exact["soft"] - 0.03 < bound["soft"] < exact["soft_high"] + 0.005
    assert "lower bound" in capacity(code, channel | {"variation": {"noise": 0.3}})["note"]


def test_the_command_writes_a_row_for_each_code_and_point(cli, tmp_path):
    (tmp_path / "e.yaml").write_text("codes: [{type: uncoded, n: 4}, {type: even, n: 4}]")
    assert (
        cli("capacity", "e.yaml", "--sweep", "channel.program.sigma=0.01,0.5", "--out", "c")[0] == 0
    )
    rows = read_csv(tmp_path / "c/capacity.csv")
    ends = (name + end for name, end in itertools.product(("hard", "soft"), ("", "_low", "_high")))
    assert list(rows[0]) == ["code", "n", "channel.program.sigma", *ends, "note", "bits_per_cell"]
    assert float(rows[0]["hard"]) == pytest.approx(math.log2(24) / 4, abs=1e-4)
    assert rows[1]["soft"] == rows[3]["soft"] < rows[0]["soft"]


def test_the_order_of_a_long_noisy_ranking(tmp_path):
    """Its probability is far below the floating-point range. Ranks tell little less than volts."""
    experiment = {"codes": [{"type": "uncoded", "n": 224}], "channel": {"program": {"sigma": 0.35}}}
    modulation = flashsim.make_code("uncoded", n=224).modulation
    link = read_experiment(experiment).rows[0].setup.conditions.connect(modulation)
    volts = np.linspace(0, 6.5, 4000)
    density = stats.norm.pdf(volts[:, None], np.linspace(2, 4.55, 224), 0.35).mean(axis=1)
    bits = (stats.entropy(density) + np.log(volts[1]) - stats.norm.entropy(0, 0.35)) / np.log(2)
    assert bits - 0.04 < Meter(link, modulation, "test").hard().value < bits + 0.01


def test_under_scrubs_the_worst_read_counts(tmp_path):
    experiment = {
        "codes": [{"type": "mlc", "n": 64, "levels": 16}],
        "channel": {"preset": "planar-mlc", "pe_cycles": 10_000},
        "workload": {"scrub": "1 year"},
        "sweep": {"workload.retention": ["24 months", "17521 h"]},
    }
    whole, one_hour_more = flashsim.capacity(experiment, tmp_path)
    for figure in ("hard", "soft"):
        assert one_hour_more[figure] == pytest.approx(whole[figure], abs=0.02)


def test_a_figure_whose_grid_does_not_converge_is_left_out(tmp_path, monkeypatch):
    monkeypatch.setitem(GRIDS, Grid.VOLTAGES, Tolerance(0, 0, 1))
    experiment = {"codes": [{"type": "mlc", "n": 8}], "channel": {"program": {"sigma": 0.3}}}
    (row,) = flashsim.capacity(experiment, tmp_path)
    assert row["soft"] is row["soft_high"] is None
    assert "no soft figure: the grid of voltages did not converge" in row["note"]


def test_long_shared_ranks_hold_nearly_what_their_levels_do(capacity):
    """Fixing the count of ones among n bits costs about log2(pi n / 2) / 2 bits in all."""
    code = {"type": "multipermutation", "ranks": 2, "cells_per_rank": 1000}
    row = capacity(code, {"window": [-1, 1], "program": {"sigma": 0.5}})
    assert row["soft"] == pytest.approx(binary_capacities(0.5)[1], abs=0.012)


def test_a_bound_that_is_known_to_be_weak_is_not_shown(cli, tmp_path, monkeypatch):
    (tmp_path / "e.yaml").write_text("codes: [{type: uncoded, n: 4}]")
    arguments = "capacity", "e.yaml", "--set", "channel.program.sigma=0.4", "--out", "c"
    monkeypatch.setattr(Meter, "soft", lambda _: Information(0.2, 0.19, 0.21, True))
    cli(*arguments)
    (row,) = read_csv(tmp_path / "c/capacity.csv")
    assert not row["soft"] and not row["soft_high"] and "no soft figure" in row["note"]
    monkeypatch.setattr(Meter, "soft", lambda _: Information(1.1, 1.09, 1.11, True))
    assert "at least 1.100" in cli(*arguments)[1]
