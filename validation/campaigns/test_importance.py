"""Importance sampling against plain sampling and exact values."""

import math

import pytest
from helpers import GAP, RARE, SIGMAS, SINGLE, UNCODED, YEAR, swap

from validation.exact.cells import Device
from validation.exact.rates import blocks_rate, levels_rate

pytestmark = pytest.mark.usefixtures("no_figures")


def deviation(row):
    return (row["ci_high"] - row["ci_low"]) / 3.92


def assert_finds(row, exact):
    assert row["stop_reason"] == "precision"
    assert abs(row["failure_rate"] - exact) <= SIGMAS * deviation(row), (row["failure_rate"], exact)


def two_errors(swap_chance, break_chance):
    """At n = 24: two separate swaps; a fall and a swap that avoids it; or two falls, not of the
    lowest cell, which half the time count as one where they pass that cell alone.
    """
    return 231 * swap_chance**2 + 484 * swap_chance * break_chance + 252.5 * break_chance**2


@pytest.mark.parametrize("ratio", [0.1, 1, 10])
def test_noise_and_faults_at_once(run, ratio):
    channel = {"program": {"sigma": GAP / 8.4}, "breakdown": {"rate": ratio * swap(8.4)}}
    assert_finds(run(SINGLE, channel, YEAR, **RARE)[0], two_errors(swap(8.4), ratio * swap(8.4)))


@pytest.mark.parametrize(
    ("code", "cycles", "words"),
    [
        (SINGLE, 300, 400_000),
        (UNCODED, 25, 2_000_000),
        (SINGLE | {"decoder": "best-effort"}, 1000, 1_000_000),
    ],
)
def test_agreement_with_plain_sampling_with_every_mechanism_on(run, code, cycles, words):
    channel = {"preset": "planar-mlc", "pe_cycles": cycles, "radiation": {"rate": 1e-7}}
    workload = YEAR | {"reads": 1e4, "writes": 1}
    (plain,), (rare,) = (
        run(code, channel, workload, words=words),
        run(code, channel, workload, **RARE),
    )
    assert abs(plain["failure_rate"] - rare["failure_rate"]) <= 3.5 * math.hypot(
        deviation(plain), deviation(rare)
    )
    assert rare["cell_error_rate"] == pytest.approx(
        plain["cell_error_rate"], rel=SIGMAS / math.sqrt(min(100, plain["failures"]))
    )


def test_the_interval_covers_the_exact_value_over_100_seeds(run):
    channel = {"program": {"sigma": 0.85 / 11.6}, "breakdown": {"rate": 1e-16}}
    rows = run(
        {"type": "uncoded", "n": 4},
        channel,
        YEAR,
        estimator="rare",
        words=2000,
        sweep={"seed": list(range(100))},
    )
    exact = 3 * swap(11.6) + 3e-16
    assert sum(row["ci_low"] <= exact <= row["ci_high"] for row in rows) >= 90


@pytest.mark.parametrize(("overlap", "is_known"), [(2e-7, False), (-0.01, True), (0.003, True)])
def test_uniform_levels_that_only_just_overlap_hide_behind_no_easier_cause(run, overlap, is_known):
    channel = {"program": {"step": 0.425 + overlap}, "breakdown": {"rate": 1e-15}}
    (row,) = run({"type": "uncoded", "n": 7}, channel, YEAR, **RARE)
    if is_known:
        assert_finds(row, 6e-15 + 3 * (max(0, overlap) / (0.425 + overlap)) ** 2)
    else:
        assert row["failure_rate"] is None


def test_cells_that_each_need_a_strike_and_noise_to_err(run):
    channel = {"program": {"sigma": 0.025}, "radiation": {"rate": 0.012, "loss": 0.04}}
    rough = {"stop": {"precision": 0.2}}
    (row,) = run({"type": "mlc", "levels": 8, "n": 98, "t": 3}, channel, YEAR, **RARE | rough)
    device = Device(8, sigma=0.025, strike_rate=0.012, strike_loss=0.04)
    assert row["ci_low"] / 1.05 < levels_rate(device, 98, 3) < 1.05 * row["ci_high"]


def test_strikes_that_must_repeat_are_found_beside_an_easier_cause(run):
    channel = {
        "program": {"sigma": 0.03},
        "radiation": {"rate": 0.02, "loss": 0.05},
        "breakdown": {"rate": 1e-12},
    }
    device = Device(6, sigma=0.03, strike_rate=0.02, strike_loss=0.05, breakdown_rate=1e-12)
    (row,) = run(
        {"type": "uncoded", "n": 6},
        channel,
        {"retention": "1 year"},
        estimator="rare",
        stop={"precision": 0.2},
    )
    assert blocks_rate(device, 1, 0) > 3 * blocks_rate(device._replace(strike_rate=0), 1, 0)
    assert row["failure_rate"] == pytest.approx(blocks_rate(device, 1, 0), rel=0.25, abs=0)
