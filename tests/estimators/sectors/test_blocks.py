"""`rare` for `concatenated`."""

import numpy as np
import pytest
from helpers import YEAR, swap
from scipy import stats
from sector_checks import assert_agrees, assert_finds, estimate

import flashsim

pytestmark = pytest.mark.usefixtures("no_figures")

SHORT = {"most_counted_cells": 2**18}
PAIRS = {"type": "concatenated", "inner": {"type": "uncoded", "n": 2}, "blocks": 100, "t": 2}
FIVES = {"type": "concatenated", "inner": {"type": "uncoded", "n": 5}, "blocks": 100, "t": 12}


class Doubting(flashsim.Decoder):
    """Gives up on one block in fifty, whatever was read."""

    def decode(self, readings, voltages):
        return readings, self.rng.random(len(readings)) > 0.02


def test_wrong_blocks_and_those_given_up_on():
    code = FIVES | {"inner": FIVES["inner"] | {"decoder": Doubting}}
    # Four neighbouring pairs can swap, and two at once is rare enough to take as independent.
    wrong = 0.98 * (1 - (1 - swap(2.55 / 4 / 0.165)) ** 4)
    block, whole = np.array([0.98 - wrong, 0.02, wrong]), np.ones(1)
    for _ in range(100):
        whole = np.convolve(whole, block)
    assert whole[25:].sum() < 1e-6
    assert_finds(estimate(code, {"program": {"sigma": 0.165}}), whole[25:].sum())


def test_the_integral_over_the_noise_factor_whatever_the_offset():
    z = np.linspace(-10, 10, 2001)
    tails = stats.binom.sf(2, 100, swap(2.55 / (0.55 * np.exp(0.05 * z - 0.05**2 / 2))))
    channel = {"program": {"sigma": 0.55}, "variation": {"noise": 0.05, "offset": 0.3}}
    assert_finds(estimate(PAIRS, channel), tails @ stats.norm.pdf(z) * 0.01)


def test_against_plain_sampling_with_scrubs_and_broken_cells():
    channel = {"preset": "planar-mlc", "breakdown": {"rate": 0.01, "shape": 0.1}}
    workload = YEAR | {"scrub": "4 months", "writes": 1}
    assert_agrees(FIVES | {"blocks": 30, "t": 4}, channel, workload, 16_384)


def test_errors_too_rare_to_count_give_only_a_bound():
    counts = estimate(FIVES, {"program": {"sigma": 0.07}}, effort=SHORT)
    assert counts.estimate() is None
    assert "too rare to count" in counts.doubt()
    assert stats.binom.sf(12, 100, 4 * swap(2.55 / 4 / 0.07)) < counts.ceiling() < 1e-30


def test_wrong_blocks_that_were_never_seen_could_decide():

    class Seldom(flashsim.Decoder):
        def decode(self, readings, voltages):
            return readings, self.rng.random(len(readings)) > 4e-4

    counts = estimate(
        PAIRS | {"inner": PAIRS["inner"] | {"decoder": Seldom}, "t": 6}, {}, effort=SHORT
    )
    assert "too rare to count" in counts.doubt()
    assert counts.ceiling() > stats.binom.sf(12, 100, 4e-4)
