"""The cell law against closed forms, and against histograms of the plain simulation."""

import math

import numpy as np
import pytest
from helpers import SIGMAS, YEAR, simulation, transmit
from scipy import stats

import flashsim
from flashsim.channels.law.accuracy import Detail
from flashsim.channels.law.line_sampling import measure_laws

MLC = {"type": "mlc", "n": 32, "levels": 4}
TARGETS = np.linspace(2, 4.55, 4)


def law_of(channel, workload=None, code=MLC, **detail):
    return list(measure_laws(simulation(channel, workload, code).link.timeline, Detail(**detail)))[
        -1
    ]


def test_gaussian_tails_down_to_1e_minus_15():
    law = law_of({"program": {"sigma": 0.03}, "sensing": {"sigma": 0.04}}, bins=64)
    z = np.array([0.5, 2, 4, 6, 8])
    assert law.above(TARGETS[1] + 0.05 * z)[1] == pytest.approx(stats.norm.sf(z), rel=0.01, abs=0)
    assert law.below(TARGETS[2] - 0.05 * z)[2] == pytest.approx(stats.norm.sf(z), rel=0.01, abs=0)
    assert np.allclose(law.moments(), [TARGETS, [0.05] * 4], atol=1e-4)


def test_laplace_noise_over_a_uniform_step():
    law = law_of({"program": {"step": 0.1}, "sensing": {"noise": 0.02}})
    beyond = np.array([0.05, 0.3, 0.6])
    exact = 0.02 / 0.1 / 2 * np.exp(-beyond / 0.02) * (1 - math.exp(-5))
    assert law.below(TARGETS[3] - beyond)[3] == pytest.approx(exact, rel=0.02, abs=0)


def test_a_lognormal_tail_under_gaussian_noise():
    law = law_of({"program": {"sigma": 0.05}, "leakage": {"rate": 3e-4, "spread": 0.8}}, YEAR)
    z = np.linspace(-10, 12, 4001)
    kept = np.maximum(1e-9, 1 - 3e-4 * math.log1p(8760) * np.exp(0.8 * z - 0.32))
    for volts in (4.4, 4.2, 3.7, 2.5):
        exact = stats.norm.cdf(((volts - 1.4) / kept - 3.15) / 0.05) @ stats.norm.pdf(z) * 22 / 4000
        assert law.below(np.array(volts))[3] == pytest.approx(exact, rel=0.06, abs=0)


class Leaky(flashsim.Mechanism):
    def on_program(self, page):
        page.charge -= (page.noise.uniform("a") < 1e-4) * 0.1 * np.abs(page.noise.laplace("b"))


def test_a_plugin_whose_draws_act_only_together():
    law = law_of({"program": {"sigma": 0.02}, "mechanisms": [{"type": Leaky}]}, lines=8192)
    exact = 1e-4 * math.exp(-3 + 0.2**2 / 2)
    assert law.below(np.array(TARGETS[2] - 0.3))[2] == pytest.approx(exact, rel=0.25)


@pytest.mark.parametrize("seed", range(3))
def test_both_sides_of_a_level_with_one_exponential_tail(seed):
    channel = {"levels": [2, 4.15], "program": {"sigma": 0.07, "tail_low": [0.02, 0.1]}}
    law, volts = law_of(channel, code=MLC | {"levels": 2}, seed=seed), np.array([1.5, 2.5, 3.5])
    mirrored = stats.exponnorm(0.1 / 0.07, -4.15, 0.07)
    assert law.below(volts)[1] == pytest.approx(mirrored.sf(-volts), rel=0.1, abs=0)
    volts = np.array([4.35, 4.55, 4.7])
    assert law.above(volts)[1] == pytest.approx(mirrored.cdf(-volts), rel=0.15, abs=0)


def test_the_best_reference_between_unequal_gaussians():
    channel = {"levels": [1.4, 3.4], "program": {"sigma": 0.05, "erased_sigma": 0.2}}
    law, volts = law_of(channel, code=MLC | {"levels": 2}), np.linspace(2, 3.4, 10_001)
    errors = (stats.norm.sf(volts, 1.4, 0.2) + stats.norm.cdf(volts, 3.4, 0.05)) / 2
    assert law.best_references() == pytest.approx([volts[errors.argmin()]], abs=1e-3)
    misread = law.readings(law.best_references())[[0, 1], [1, 0]].mean()
    assert misread == pytest.approx(errors.min(), rel=0.02, abs=0)


WORN = {"preset": "planar-mlc", "pe_cycles": 5000}
BUSY = YEAR | {"reads": 1e4, "writes": 1}


@pytest.mark.parametrize(
    ("channel", "workload", "code"),
    [
        (
            WORN | {"radiation": {"rate": 0.01}, "leakage": {"spread": 0.3, "gradient": 0.3}},
            BUSY,
            MLC,
        ),
        (WORN, BUSY | {"scrub": "4 months"}, {"type": "uncoded", "n": 6}),
        (
            {"preset": "mlc-20nm", "pe_cycles": 4000, "sensing": {"retries": 0, "retry_step": 0}},
            YEAR | {"reads": 2e4},
            MLC,
        ),
        (
            {"program": {"mode": "relative", "margin": 0.1, "step": 0.1}},
            {},
            {"type": "uncoded", "n": 6},
        ),
    ],
)
def test_against_histograms_of_the_plain_simulation(channel, workload, code):
    law = law_of(channel, workload, code, lines=2048)
    stored, readout = transmit(channel, workload, 600_000 // code["n"], code)
    levels = simulation(channel, workload, code).modulation.cell_levels(stored)
    for level in range(levels.max() + 1):
        volts = readout.voltages[levels == level]
        cuts = np.quantile(volts, [3e-4, 3e-3, 0.03, 0.3, 0.7, 0.97, 0.997, 0.9997])
        counts = np.bincount(np.searchsorted(cuts, volts))
        expected = law.between(cuts)[level] * len(volts)
        # Both the cuts and a histogram law are sampled, and quadrature may be off by 3%.
        assert np.all(np.abs(counts - expected) <= SIGMAS * np.sqrt(2 * counts) + 0.03 * counts)


def test_a_level_without_noise_on_the_edge_of_a_bin_is_still_the_likeliest():
    code = flashsim.make_code("mlc", levels=2, n=4)
    for low in (-0.7, 0.3, 1.1):
        channel = flashsim.make_channel(levels=[low, low + 2], program={"sigmas": [0, 0.4]})
        volts = channel.transmit(code, np.zeros((1, 4), int), seed=1).voltages
        assert (channel.cell_law(code).log_likelihoods(volts).argmax(axis=2) == 0).all()
