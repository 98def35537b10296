"""The rates that engineers quote, against closed forms."""

import math

import pytest
from helpers import RARE, SIGMAS, YEAR, assert_share
from scipy import stats

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.mark.parametrize("scrub", ["1 year", "1 month", "1 week"])
def test_uber_is_per_bit_read_at_any_scrub_interval(run, scrub):
    code, channel = {"type": "mlc", "n": 8, "levels": 2}, {"sensing": {"sigma": 1.275 / 2.7}}
    (row,) = run(code, channel, YEAR | {"scrub": scrub}, words=8000)
    exact = stats.binom.sf(0, 8, stats.norm.sf(2.7)) / 8
    assert row["uber"] == pytest.approx(exact, rel=1.2 * SIGMAS / math.sqrt(row["failures"]))


def test_uber_is_unknown_where_no_word_outlasts_its_scrubs(run):
    code = {"type": "uncoded", "n": 12}
    (row,) = run(code, {"sensing": {"sigma": 1}}, YEAR | {"scrub": "1 month"}, words=100)
    assert (row["failure_rate"], row["uber"]) == (1, None)


def test_rber_counts_the_bits_of_gray_labels(run):
    """A broken cell reads as level 0: label 00, for 01, 11 and 10."""
    codes = [{"type": "mlc", "n": 16}, {"type": "uncoded", "n": 4}]
    levels, ranking = run(codes, {"breakdown": {"rate": 0.05}}, YEAR, words=3000)
    assert_share(levels["rber"] * 48_000, 48_000, -math.expm1(-0.05) * (1 + 2 + 1) / 4 / 2)
    assert (ranking["rber"], ranking["rate"]) == (None, 1)
    (shared,) = run(
        {"type": "multipermutation", "ranks": 2, "cells_per_rank": 4}, {"program": {"sigma": 1}}
    )
    assert shared["rber"] == shared["cell_error_rate"] > 0


def test_undetected_failures_of_a_hamming_code(run):
    """A perfect code never gives up; the even permutations miss two swaps."""
    (row,) = run({"type": "mlc", "n": 7, "levels": 2, "t": 1}, {"sensing": {"sigma": 0.25}}, **RARE)
    p = stats.norm.sf(5.1)
    assert row["undetected_rate"] == row["failure_rate"] == pytest.approx(21 * p**2, rel=0.1, abs=0)
    assert (row["rber"], row["rate"]) == pytest.approx((p, 4 / 7), rel=0.3, abs=0)
    channel = {"type": "translocation", "probability": 0.1, "max_length": 1}
    (row,) = run({"type": "even", "n": 3}, channel)
    assert_share(row["undetected_rate"] * 20_000, 20_000, stats.binom.pmf(2, 3, 0.1) / 2)
