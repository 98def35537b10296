"""The rare-event estimator against exact values. These leave out terms below a thousandth."""

import math

import numpy as np
import pytest
from helpers import GAP, RARE, ROOT, SIGMAS, SINGLE, UNCODED, YEAR, counts, swap
from scipy import integrate, stats

import flashsim
from flashsim.estimators.importance.counts import WeightedCounts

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


def test_gaussian_noise(run):
    assert_finds(run(UNCODED, {"program": {"sigma": GAP / 11.6}}, **RARE)[0], 2.71e-15)
    assert_finds(
        run(SINGLE, {"program": {"sigma": GAP / 8.4}}, **RARE)[0], two_errors(swap(8.4), 0)
    )


def test_breakdown(run):
    uncoded, single = run([UNCODED, SINGLE], {"breakdown": {"rate": 2e-9}}, YEAR, **RARE)
    assert_finds(uncoded, 23 * 2e-9)
    assert_finds(single, two_errors(0, 2e-9))


def test_laplace_noise_against_quadrature(run):
    law, spacing = stats.laplace, 22

    def integral(f):
        return integrate.quad(lambda x: law.pdf(x) * f(x), -60, 60, points=[-22, 0, 22], epsabs=0)[
            0
        ]

    swapped = integral(lambda x: law.sf(x + spacing))
    three_reversed = integral(lambda x: law.cdf(x - spacing) * law.sf(x + spacing))
    (row,) = run(SINGLE, {"sensing": {"noise": GAP / spacing}}, **RARE)
    assert_finds(row, two_errors(swapped, 0) + 22 * three_reversed)


def test_a_heavy_tail_hidden_under_gaussian_noise(run):
    """Leakage moves cells far less than the noise does, yet causes most of the failures."""
    loss, z = 3e-5 * math.log1p(8760), np.linspace(-9, 12, 2001)
    k, weight = np.exp(z - 0.5), stats.norm.pdf(z) * (z[1] - z[0])
    gaps = 3.15 * (1 - np.minimum(1, loss * k))[:, None] - 0.6 * (1 - np.minimum(1, loss * k))
    exact = weight @ stats.norm.sf(gaps / 0.2 / math.sqrt(2)) @ weight
    assert exact > 10 * swap(2.55 / 0.2)
    channel = {
        "sensing": {"sigma": 0.2},
        "leakage": {"rate": 3e-5, "spread": 1},
    }
    assert_finds(run({"type": "uncoded", "n": 2}, channel, YEAR, **RARE)[0], exact)


def test_a_rare_harmful_fault_beside_a_common_harmless_one(run):
    channel = {"breakdown": {"rate": 2e-9}, "radiation": {"rate": 0.01, "loss": 1e-3}}
    assert_finds(run(SINGLE, channel, YEAR, **RARE)[0], two_errors(0, 2e-9))


def test_faults_that_do_harm_only_when_severe(run):
    """The upper of two cells falls below the lower only if it breaks early and drains quickly."""
    times = np.linspace(0, 1, 2001)[1:]
    harmful = stats.norm.cdf(np.log(times / 50 / math.log(3.15 / 0.6)) + 0.5).mean()
    channel = {"breakdown": {"rate": 1e-10, "drain": "50 years", "spread": 1}}
    assert_finds(run({"type": "uncoded", "n": 2}, channel, YEAR, **RARE)[0], 1e-10 * harmful)
    channel = {"radiation": {"rate": 1e-12, "loss": 0.81}}
    assert_finds(
        run({"type": "uncoded", "n": 2}, channel, YEAR, **RARE)[0], 1e-12 * (1 - 2.55 / 3.15 / 0.81)
    )


def test_harm_that_takes_two_strikes_on_one_cell(run):
    """Two shares of up to 0.6 must together take the upper cell below the lower."""
    harmful = (
        integrate.quad(lambda share: max(0, 1 - (1 - 0.6 / 3.15 / (1 - share)) / 0.6), 0, 0.6)[0]
        / 0.6
    )
    channel = {"radiation": {"rate": 1e-4, "loss": 0.6}, "breakdown": {"rate": 1e-13}}
    assert_finds(
        run({"type": "uncoded", "n": 2}, channel, YEAR, **RARE)[0], 1e-8 / 2 * harmful + 1e-13
    )


def test_mlc_with_rounding_beside_a_rarer_cause(run):
    channel = {
        "program": {"sigma": 0.17},
        "sensing": {"resolution": 1},
        "breakdown": {"rate": 1e-18},
    }
    # The reference is 3.275, so a cell misreads once it is rounded from the other side of 3.5.
    exact = (stats.norm.sf(1.5 / 0.17) + stats.norm.sf(1.05 / 0.17)) / 2
    assert_finds(run({"type": "mlc", "n": 1, "levels": 2}, channel, YEAR, **RARE)[0], exact)


def test_the_best_reference_lies_where_unequal_tails_meet(run):
    channel = {
        "levels": [1.4, 3.4],
        "program": {"sigma": 0.05, "erased_sigma": 0.2},
        "sensing": {"read": "best"},
    }
    (row,) = run({"type": "mlc", "n": 1, "levels": 2}, channel, **RARE)
    assert 0.7 < row["failure_rate"] / stats.norm.sf(8) < 3


@pytest.mark.parametrize(
    ("code", "channel"),
    [
        (
            {"type": "recursive", "n": 24, "t": 2},
            {"write_disturb": {"coupling": 0.049}, "breakdown": {"rate": 1e-6}},
        ),
        (
            UNCODED,
            {
                "program": {"sigma": 0.0013},
                "sensing": {"resolution": 0.1},
                "breakdown": {"rate": 1e-15},
            },
        ),
    ],
)
def test_a_steered_cause_does_not_vouch_for_one_that_is_not(run, code, channel):
    (row,) = run(code, channel, YEAR | {"writes": 1}, estimator="rare", words=8192)
    assert (row["failure_rate"], "rule out" in row["note"]) == (None, True)


def test_mlc_with_bch(run):
    (row,) = run({"type": "mlc", "n": 64, "t": 3}, {"program": {"sigma": 0.425 / 4.5}}, **RARE)
    assert_finds(row, stats.binom.sf(3, 64, 1.5 * stats.norm.sf(4.5)))


def test_the_abstract_channel_and_a_plugin_code(run):
    channel = {"type": "translocation", "probability": 1e-16, "max_length": 1}
    (row,) = run({"type": f"{ROOT}/examples/plugins/my_code.py:Repeat", "n": 4}, channel, **RARE)
    assert_finds(row, 4e-16 * 2 / 3)


def test_it_resumes_and_repeats(tmp_path):
    experiment = {
        "codes": [{"type": "uncoded", "n": 6}],
        "channel": {"sensing": {"noise": 0.02}},
    } | RARE
    flashsim.run(experiment | {"stop": {"words": 9000}}, tmp_path / "a", 1)
    assert counts(flashsim.run(experiment, tmp_path / "a", 2).rows) == counts(
        flashsim.run(experiment, tmp_path / "b", 1).rows
    )


def test_it_prints_no_number_that_it_cannot_vouch_for(run):
    (few,) = run(UNCODED, {"program": {"sigma": 0.01}}, estimator="rare", words=60)
    (none,) = run({"type": "uncoded", "n": 3}, {"program": {"step": 0.01}}, **RARE)
    for row in (few, none):
        assert row["failure_rate"] is row["ci_low"] is row["ci_high"] is row["uber"] is None
    assert "too few effective samples" in few["note"]
    assert ("no failure" in none["note"], none["stop_reason"]) == (True, "unreachable")
    weights = np.append(np.ones(10_000), 100)
    first, second, fourth = (np.sum(weights**k) for k in (1, 2, 4))
    sums = {"weights": first, "weights_squared": second, "weights_fourth": fourth}
    assert "few words carry" in WeightedCounts(10**5, 10_001, explored=1, **sums).doubt()


@pytest.mark.parametrize(
    ("code", "channel", "workload"),
    [
        (UNCODED, {}, YEAR | {"scrub": "1 month"}),
        (UNCODED, {"program": {"mode": "relative", "margin": 0.05}}, {}),
        ({"type": "multipermutation", "ranks": 2, "cells_per_rank": 2}, {}, {}),
    ],
)
def test_unsupported_features_are_refused(run, code, channel, workload):
    with pytest.raises(flashsim.InputError, match="does not support"):
        run(code, channel, workload, **RARE)
