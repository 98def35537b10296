"""Fits of whole distributions."""

import numpy as np
import pytest
from scipy import stats

import flashsim
from flashsim import FlashsimWarning

pytestmark = pytest.mark.usefixtures("no_figures")

MEANS, DEVIATIONS = np.array([20, 100, 160, 220]), np.array([14, 8, 8, 9])
MLC = {"type": "mlc", "n": 64}


@pytest.fixture
def fit(tmp_path):
    def fit(header, rows, levels, **options):
        lines = [header, *(",".join(map(str, row)) for row in rows)]
        (tmp_path / "chip.csv").write_text("\n".join(lines))
        return flashsim.fit(
            tmp_path / "chip.csv", levels, tmp_path / "chip.yaml", workers=1, **options
        )

    return fit


def normal_laplace_histograms(wears, states=range(1, 8), cells=4_000_000):
    """States 17 steps apart, whose means and variances are linear in the wear."""
    rng = np.random.default_rng(5)
    for state in states:
        sigma, (low, high) = rng.uniform(1.7, 2.6), rng.uniform(0.2, 2.0, 2)
        drift, widening = rng.uniform(-0.1, 0.2), rng.uniform(0, 0.2)
        for cycles in wears:
            w = cycles / 1000
            volts = rng.normal(17 * state + drift * w, np.sqrt(sigma**2 + widening * w), cells)
            volts += rng.exponential(high, cells) - rng.exponential(low, cells)
            counts = np.bincount(np.rint(volts).astype(int) + 50)
            yield from ((cycles, state, v - 50, counts[v]) for v in np.flatnonzero(counts))


def test_normal_laplace_tails_are_met_down_to_one_in_100_000(fit):
    rows = list(normal_laplace_histograms([0, 10_000], (1, 2, 3), 2_500_000))
    with pytest.warns(FlashsimWarning, match="No voltages of state 0"):
        found = fit("pe_cycles,state,voltage,count", rows, 4)
    assert found.tails_measured_to < 2e-5
    assert found.worst_ratio < 2
    assert found.converged
    assert [axes.get_yscale() for axes in found.plot().axes] == ["log"] * 3


@pytest.mark.parametrize(
    ("column", "start"),
    [("cells below", -40), ("cells above", -40), ("count", -40), ("cells above", 68)],
)
def test_a_sweep_without_states(fit, column, start):
    volts = np.arange(start, 264, 4)

    def below(at):
        return np.round(32768 * stats.norm.cdf(at[:, None], MEANS, DEVIATIONS).sum(axis=1))

    counts = {"cells below": below(volts), "cells above": 131072 - below(volts)}
    counts["count"] = below(volts + 2) - below(volts - 2)
    found = fit(f"read level,{column}", zip(volts, counts[column], strict=True), 4)
    law = flashsim.make_channel(preset=found.path).cell_law(flashsim.make_code(**MLC))
    seen = slice(start > 0, None)
    assert law.moments()[0][seen] == pytest.approx(MEANS[seen], abs=0.5)
    assert law.moments()[1][seen] == pytest.approx(DEVIATIONS[seen], rel=0.04)
    assert found.unmeasured_states == (0,) * (start > 0)
