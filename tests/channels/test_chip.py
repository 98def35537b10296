"""Fixed levels, shared ranks, read retry, scrubbing and relative programming."""

import math

import numpy as np
import pytest
from helpers import (
    SIGMAS,
    UNCODED,
    YEAR,
    assert_mean,
    assert_rate,
    assert_share,
    charges_by_level,
    transmit,
)
from scipy import stats

import flashsim

pytestmark = pytest.mark.usefixtures("no_figures")

MLC = {"type": "mlc", "n": 64}
SHARED = {"type": "multipermutation", "ranks": 4, "cells_per_rank": 16}


@pytest.mark.parametrize("levels", [2, 4, 8, 16])
def test_mlc_errors_under_gaussian_noise_and_bch_as_a_binomial_tail(run, levels):
    sigma = 2.55 / (levels - 1) / 2 / 2.2
    p = 2 * (levels - 1) / levels * stats.norm.sf(2.2)
    rows = run([MLC | {"levels": levels, "t": t} for t in (0, 3)], {"program": {"sigma": sigma}})
    for t, row in zip((0, 3), rows, strict=True):
        assert_rate(row, stats.binom.sf(t, 64, p))
    assert_share(rows[0]["cell_error_rate"] * 64 * 20_000, 64 * 20_000, p)


def test_shared_ranks_against_order_statistics(run):
    x = np.linspace(-8, 12, 4001)
    lowest_upper = np.gradient(-(stats.norm.sf(x - 4) ** 5), x)
    intact = np.trapezoid(lowest_upper * stats.norm.cdf(x) ** 5, x)
    (row,) = run(
        {"type": "multipermutation", "ranks": 2, "cells_per_rank": 5},
        {"program": {"sigma": 2.55 / 4}},
    )
    assert_rate(row, 1 - intact)


def test_under_uniform_drift_only_fixed_references_fail(run):
    channel = {"leakage": {"rate": 0.02}, "program": {"step": 0.02}}
    fixed, shared, ranked = run([MLC, SHARED, UNCODED], channel, YEAR, words=2000)
    assert (fixed["failures"], shared["failures"], ranked["failures"]) == (2000, 0, 0)
    (best,) = run(MLC, channel | {"sensing": {"read": "best"}}, YEAR, words=2000)
    assert best["failures"] == 0


def test_explicit_levels_with_a_wide_erased_state():
    channel = {"levels": [1.4, 2.6, 3.2, 3.9], "program": {"erased_sigma": 0.3, "step": 0.1}}
    stored, readout = transmit(channel, None, 500, MLC)
    assert stats.kstest(readout.voltages[stored == 0], stats.norm(1.4, 0.3).cdf).pvalue > 1e-4
    assert stats.kstest(readout.voltages[stored == 2], stats.uniform(3.2, 0.1).cdf).pvalue > 1e-4


def test_read_retry_uses_the_best_setting_it_has(run):
    # Two levels drift to 1.4 + 0.6 kept and 1.4 + 3.15 kept; the lowest setting is 0.2 V down.
    kept = 1 - 0.02 * math.log1p(8760)
    channel = {
        "leakage": {"rate": 0.02},
        "sensing": {"sigma": 0.4, "retries": 4, "retry_step": 0.1},
    }
    for read, reference in (("fixed", 3.275), ("best", 3.075)):
        channel["sensing"]["read"] = read
        (row,) = run(MLC | {"levels": 2}, channel, YEAR, words=5000)
        lower, upper = (stats.norm(1.4 + q * kept, 0.4) for q in (0.6, 3.15))
        assert_share(
            row["cell_error_rate"] * 320_000,
            320_000,
            (lower.sf(reference) + upper.cdf(reference)) / 2,
        )


def test_a_cell_rounded_to_a_reference_falls_on_either_side(run):
    channel = {
        "levels": [2, 4],
        "references": [2.3],
        "program": {"sigma": 0.2},
        "sensing": {"resolution": 0.1},
    }
    assert_rate(
        run(MLC | {"n": 1, "levels": 2}, channel)[0], stats.norm.sf([1.25, 1.75]).mean() / 2
    )


def test_cells_in_one_retry_bin_are_ranked_at_random(run):
    (row,) = run(
        {"type": "uncoded", "n": 2},
        {"sensing": {"retries": 2, "retry_step": 0.1}, "references": [5.0]},
    )
    assert_rate(row, 0.5)


def test_a_word_that_fails_at_any_scrub_has_failed(run):
    channel = {"pe_cycles": 2, "sensing": {"noise": 150, "wear": 1}}
    (row,) = run(
        {"type": "uncoded", "n": 2},
        channel,
        {"retention": "10 days", "scrub": "3 days"},
        words=60_000,
    )
    ratios = 2.55 / (0.15 * np.array([2, 3, 4, 5]))  # Four reads, each a cycle more worn.
    assert_rate(row, 1 - np.prod(1 - (2 + ratios) * np.exp(-ratios) / 4))


def test_scrubbing_restarts_leakage_and_shares_out_the_reads():
    channel = {"leakage": {"rate": 4e-3}, "read_disturb": {"shift": 1e-6, "wear": 0}}
    scrubbed = charges_by_level(channel, YEAR | {"scrub": "1 month", "reads": 12_000}, 1)
    last_month = charges_by_level(
        channel | {"pe_cycles": 1011}, {"retention": "1 month", "reads": 1000}, 1
    )
    assert np.allclose(scrubbed, last_month)


def test_scrubbing_clears_strikes_and_not_breakdowns():
    scrubbed = YEAR | {"scrub": "3 months"}
    broken = np.isclose(
        charges_by_level({"breakdown": {"rate": 0.1, "wear": 0, "shape": 2}}, scrubbed, 1000), 0
    )
    assert_share(broken.sum(), broken.size, -math.expm1(-0.1))
    struck = ~np.isclose(
        charges_by_level({"radiation": {"rate": 0.1}}, scrubbed, 1000), np.linspace(0.6, 3.15, 24)
    )
    assert_share(struck.sum(), struck.size, -math.expm1(-0.025))


def test_relative_programming_makes_overshoot_harmless(run):
    relative = {"program": {"step": 0.15, "mode": "relative", "margin": 0.01}}
    assert run(UNCODED, {"program": {"step": 0.15}})[0]["failure_rate"] > 0.3
    assert [
        row["failures"] for row in run([UNCODED, SHARED], relative, {"rewrites": 2}, words=2000)
    ] == [0, 0]
    gaps = np.diff(charges_by_level(relative, words=1000), axis=1)
    assert stats.kstest(gaps.ravel(), stats.uniform(0.01, 0.15).cdf).pvalue > 1e-4


def test_push_to_the_top_until_the_window_is_used_up():
    def erasures(top, rewrites):
        channel = {"window": [2.0, top], "program": {"mode": "relative", "margin": 0.1}}
        stored, readout = transmit(
            channel, {"rewrites": rewrites}, 6000, {"type": "uncoded", "n": 3}
        )
        assert np.array_equal(stored, readout.readings)
        assert readout.voltages.max() <= top
        return readout

    # Of the six new rankings of three cells, one needs no push, two need one, and three need two.
    assert_mean(erasures(9.0, 1).voltages.max(axis=1), 2.2 + 0.1 * (2 * 1 + 3 * 2) / 6)
    assert not erasures(9.0, 20).rewriting_costs["erasures"].any()
    assert_mean(erasures(2.35, 1).rewriting_costs["erasures"], 3 / 6)


def test_the_words_that_a_code_rewrites_are_its_own():
    """This code's two words differ in their ends. So half the rewrites push seven cells, and the
    window of 25 margins is erased at every third of those.
    """
    experiment = {
        "codes": [{"type": "chebyshev", "n": 8, "t": 3}],
        "channel": {"program": {"mode": "relative", "margin": 0.1}},
        "workload": {"rewrites": 100},
    }
    changes = stats.binom(100, 0.5)
    exact = changes.expect(lambda count: count // 3)
    found = flashsim.channel_report(experiment, words=2000).erasures_per_word
    assert abs(found - exact) < SIGMAS * (changes.std() + 1) / 3 / 2000**0.5
