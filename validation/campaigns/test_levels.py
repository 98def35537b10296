"""Levels under `rare`: coupled cells, and coverage."""

import functools

import numpy as np
import pytest
from helpers import YEAR
from scipy import special, stats
from sector_checks import assert_agrees, estimate, sector_simulation

from flashsim.estimators.counts import Counts
from flashsim.estimators.sectors.counts import FEWEST

pytestmark = pytest.mark.usefixtures("no_figures")

BITS = {"type": "mlc", "levels": 2, "n": 1023, "t": 20}
BPSK = {"window": [-1, 1]}
Z = np.linspace(-14, 14, 5601)
DENSITY = stats.norm.pdf(Z) * (Z[1] - Z[0])


def gaussian(sigma, **rest):
    return BPSK | {"program": {"sigma": sigma}} | rest


def bit_tail(sigma, shift=0.0, n=1023, t=20):
    chance = (special.ndtr((shift - 1) / sigma) + special.ndtr((-shift - 1) / sigma)) / 2
    return stats.binom.sf(t, n, chance)


def test_intervals_cover_the_integral_over_the_noise_factor(monkeypatch):
    monkeypatch.setattr("flashsim.config.setup.Setup.batch_words", 8)
    exact = bit_tail(0.3 * np.exp(0.05 * Z - 0.05**2 / 2)) @ DENSITY
    channel, seeds = gaussian(0.3, variation={"noise": 0.05}), 40
    # One pilot serves all: it only decides where the replicates look.
    subject = sector_simulation(BITS, channel, effort={"checked_sectors": 1})
    batches = [subject.run(batch, 8) for batch in range(seeds * FEWEST)]
    found = (
        functools.reduce(Counts.plus, batches[seed::seeds]).estimate() for seed in range(seeds)
    )
    assert sum(low < exact < high for _, low, high in found) >= 0.85 * seeds  # 99.7% likely at 95%.


@pytest.mark.parametrize(
    "sensing",
    [
        {"read": "best", "resolution": 0.05},
        {"read": "tracked", "retries": 9, "retry_step": 0.02},
    ],
)
def test_against_plain_sampling_with_diagonal_coupling(sensing):
    channel = {
        "preset": "planar-mlc",
        "pe_cycles": 6000,
        "program": {"sigma": 0.1},
        "write_disturb": {"diagonal": 0.02},
        "sensing": sensing,
        "variation": {"leakage": 0.3, "offset": 0.02},
    }
    assert_agrees({"type": "mlc", "n": 127, "t": 4}, channel, YEAR | {"writes": 1}, 40_000)


def test_strong_diagonal_coupling_gets_no_number():
    channel = gaussian(0.12, neutral=-1, write_disturb={"coupling": 0.1, "diagonal": 0.12})
    counts = estimate(BITS | {"n": 127}, channel, {"writes": 1})
    assert counts.estimate() is None
    assert "depend" in counts.doubt()


@pytest.mark.parametrize("seed", range(3))
def test_a_wide_overshoot_leaves_no_bias_from_the_sample_of_cells(run, seed):
    """Levels 0.192 apart, whose uniform overshoot is 11 times the Gaussian noise."""
    step, sigma, n, t = 0.14, 0.0125, 8190, 30
    ends = (0.096 + np.array([-step, step]) / 2) / sigma
    crossing = sigma / step * -np.diff(stats.norm.pdf(ends) - ends * stats.norm.sf(ends))[0]
    channel = {"window": [0, 0.192], "program": {"step": step, "sigma": sigma}}
    code = {"type": "mlc", "levels": 2, "n": n, "t": t}
    (row,) = run(code, channel, estimator="rare", stop={"precision": 0.2}, seed=seed)
    assert row["ci_low"] / 1.1 < stats.binom.sf(t, n, crossing) < 1.1 * row["ci_high"]
