"""Pulses at full size: the separate model's table, and `rare` where nothing but pulses errs."""

import numpy as np
import pytest
from helpers import SIGMAS, assert_mean, counts, transmit

import flashsim
from validation import coverage
from validation.exact.pulses import Pulses, Wordline, mean_costs

pytestmark = pytest.mark.filterwarnings("ignore::flashsim.FlashsimWarning")

USUAL, PULSES = Pulses(0.2, 0.25, 0.03), {"spread": 0.25, "noise": 0.03}
VERIFIED = 0.2 + 0.4 * np.arange(7)
RANKING = {"type": "uncoded", "n": 8}
SHARED = {"type": "multipermutation", "ranks": 8, "cells_per_rank": 512}


@pytest.mark.parametrize(
    ("levels", "cells", "pulses", "verifies"),
    [
        (2, 4096, 10.85, 10.85),
        (2, 2**17, 11.96, 11.96),
        (8, 4096, 22.32, 72.26),
        (8, 2**17, 23.46, 80.21),
    ],
)
def test_levels_by_quadrature_and_by_the_product(levels, cells, pulses, verifies):
    exact = mean_costs(USUAL, VERIFIED[: levels - 1], cells, is_balanced=True)
    assert [exact["pulses"], exact["verifies"]] == pytest.approx([pulses, verifies], abs=0.005)
    channel = {"levels": [0, *VERIFIED[: levels - 1]], "program": {"step": 0.2, "pulses": PULSES}}
    code = {"type": "mlc", "levels": levels, "n": cells}
    costs = transmit(channel, code=code, words=max(64, 2**22 // cells))[1].writing_costs
    exact = mean_costs(USUAL, VERIFIED[: levels - 1], cells)
    for name, value in zip(("pulses", "verifies", "top"), exact.values(), strict=True):
        assert_mean(costs[name], value)


class FromTheFirstPulse(Wordline):
    """Verifies every target of a staircase at once, however far above the pulses it is."""

    def _is_due(self, height, targets):
        return True


@pytest.mark.parametrize(
    ("code", "flow", "expected"),
    [
        (RANKING, "in-turn", (83.5, None, 2.67)),
        (RANKING, "together", (23.0, 759, 3.50)),
        (SHARED, "in-turn", (72.2, 72, 3.44)),
        (SHARED, "together", (37.9, 44, 6.18)),
    ],
)
def test_ranks_by_the_product_by_plain_pulses_and_by_the_separate_model(code, flow, expected):
    """That model was sampled too, so 1% is allowed. It has 1,562 verifies for rankings in turn,
    which is what comes of verifying each target from the first pulse.
    """
    program = {"step": 0.2, "mode": "relative", "margin": 0.2, "pulses": PULSES | {"flow": flow}}
    channel = {"window": [0, 7], "program": program, "wordline_cells": 4096}
    together, rng = 4096 // flashsim.make_code(**code).n, np.random.default_rng(0)
    costs = transmit(channel, code=code, words=1000 * together)[1].writing_costs
    ranks = np.tile(np.arange(8), 512).reshape(together, -1)

    def plainly(kind):
        lines = [kind(USUAL._replace(flow=flow), 0 * ranks, rng) for _ in range(100)]
        for line in lines:
            line.push(ranks, 0.2)
        return np.transpose([(line.pulses, line.verifies, line.volts.max()) for line in lines])

    names = ("pulses", "verifies", "top")
    for name, plain, value in zip(names, plainly(Wordline), expected, strict=True):
        own = costs[name][::together]
        assert abs(own.mean() - plain.mean()) < SIGMAS * own.std() * np.sqrt(1 / 100 + 1 / 1000)
        assert value is None or own.mean() == pytest.approx(value, rel=0.01)
    if None in expected:
        assert_mean(plainly(FromTheFirstPulse)[1], 1562)


LDPC = {"type": "ldpc", "levels": 8, "bytes": 64, "rate": 0.75}


@pytest.mark.parametrize(
    ("code", "step", "workload"),
    [
        ({"type": "mlc", "levels": 8, "n": 16, "t": 1}, 0.14, None),
        ({"type": "single-translocation", "n": 9}, 0.34, None),
        ({"type": "mlc", "levels": 8, "n": 512, "t": 12}, 0.15, None),
        # A cell's speed lasts, so the same cells overshoot again.
        (
            {"type": "mlc", "levels": 8, "n": 512, "t": 12},
            0.145,
            {"retention": "4 h", "scrub": "1 h"},
        ),
        (SHARED | {"cells_per_rank": 64, "t": 12}, 0.31, None),
        (LDPC, 0.505, None),
    ],
)
def test_rare_agrees_with_simulated_pulses(run, code, step, workload):
    """The references are too low for these steps, so that overshoot alone causes errors."""
    channel = {"program": {"step": step, "pulses": PULSES}, "wordline_cells": 2048}
    if code["type"] in ("mlc", "ldpc"):
        channel["references"] = (np.linspace(2, 4.55, 8)[:-1] + 0.2).tolist()
    (plain,) = run(code, channel, workload, stop={"failures": 300, "words": 2_000_000})
    (rare,) = run(code, channel, workload, estimator="rare", stop={"precision": 0.1})
    assert 1e-4 < plain["failure_rate"] < 0.2
    errors = [(row["ci_high"] - row["ci_low"]) / 2 / 1.96 for row in (plain, rare)]
    assert abs(plain["failure_rate"] - rare["failure_rate"]) < SIGMAS * np.hypot(*errors)
    assert rare["pulses"] == pytest.approx(plain["pulses"], rel=0.05)


def test_two_workers_count_the_same(tmp_path):
    program = {"step": 0.2, "mode": "relative", "margin": 0.05, "sigma": 0.03, "pulses": PULSES}
    experiment = {
        "codes": [{"type": "wom", "levels": 8, "n": 4}, {"type": "push-up", "n": 4}],
        "channel": {"program": program | {"push": "minimal"}, "wordline_cells": 64},
        "sweep": {"workload.rewrites": [0, 2, "until-full"]},
        "stop": {"words": 20_000},
    }
    one, two = (flashsim.run(experiment, workers=k, save=False).rows for k in (1, 2))
    assert counts(one) == counts(two)
    assert [row["verifies"] for row in one] == [row["verifies"] for row in two]


def test_the_intervals_hold_the_exact_columns():
    assert not [each for each in coverage.measure(coverage.pulses, 0) if each.is_too_low]
