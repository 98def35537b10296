"""The law of a cell's overshoot, against quadrature over its speed and against simulated pulses."""

import numpy as np
import pytest
from helpers import assert_mean, assert_share, transmit
from scipy import special

import flashsim
from flashsim.device.overshoot import overshoots
from flashsim.device.pulses import Stairs
from validation.exact.pulses import Pulses, overshoot_rule, overshoot_tail

USUAL = Pulses(0.2, 0.25, 0.03)
LEVELS = {"type": "mlc", "levels": 4, "n": 64}


def channel_of(step, spread, noise, **program):
    pulses = {"spread": spread, "noise": noise}
    return {"levels": [0, 1, 1.73, 3], "program": {"step": step, "pulses": pulses, **program}}


def test_the_quadrature_gives_the_separate_models_values():
    volts, weights = overshoot_rule(USUAL)
    mean = volts @ weights
    assert mean == pytest.approx(0.104500, abs=1e-6)
    assert np.sqrt((volts - mean) ** 2 @ weights) == pytest.approx(0.064908, abs=1e-6)
    assert overshoot_tail(USUAL, [0.2]) == pytest.approx(0.084628, abs=2e-6)


@pytest.mark.parametrize("height", [0, 0.73])
@pytest.mark.parametrize("stairs", [USUAL[:3], (0.2, 0.05, 0.03), (0.2, 0.01, 0.1)])
def test_quantiles_are_as_rare_as_their_normals_down_to_1e_23(stairs, height):
    normals = np.arange(0, 10.1, 0.5)
    tails = overshoot_tail(Pulses(*stairs), overshoots(Stairs(*stairs), height, normals), height)
    assert tails == pytest.approx(special.ndtr(-normals), rel=0.002, abs=0)


def test_without_noise_the_overshoot_is_uniform_until_fast_cells_take_over():
    found = overshoots(Stairs(0.2, 0.25, 0.0), 0.0, np.array([-2.0, 0, 2, 6, 9]))
    assert found == pytest.approx([*0.2 * special.ndtr([-2, 0, 2]), 0.5, 1.25], abs=1e-4)


@pytest.mark.parametrize("stairs", [USUAL[:3], (0.2, 0.0, 0.1), (0.2, 0.04, 0.0), (0.2, 0.0, 0.0)])
def test_simulated_pulses_follow_those_quantiles(stairs):
    words, readout = transmit(channel_of(*stairs), code=LEVELS, words=2000)
    assert np.abs(readout.voltages[words == 0]).max() < 1e-12
    found = readout.voltages[words == 2] - 1.73
    normals = special.ndtri((np.arange(20_000) + 0.5) / 20_000)
    assert_mean(found, overshoots(Stairs(*stairs), 0.73, normals).mean())
    for z in (-2.0, 0.0, 1.0, 2.5) if any(stairs[1:]) else ():
        limit = overshoots(Stairs(*stairs), 0.73, np.array(z))
        assert_share(np.count_nonzero(found > limit), len(found), special.ndtr(-z))


def test_the_cell_law_has_the_far_tail_beneath_unseen_noise():
    channel = flashsim.make_channel(**channel_of(*USUAL[:3], sigma=0.04))
    law, (volts, weights) = (
        channel.cell_law(flashsim.make_code(**LEVELS)),
        overshoot_rule(USUAL, 0.73),
    )
    above, below = np.array([0.3, 0.45, 0.8, 1.3]), np.array([-0.1, -0.25])
    for side, found, places in ((1, law.above, above), (-1, law.below, below)):
        exact = special.ndtr(side * (volts - places[:, None]) / 0.04) @ weights
        assert found(1.73 + places)[2] == pytest.approx(exact, rel=0.1, abs=0)


@pytest.mark.parametrize("step", [0.5, 0.505, 0.51])
def test_a_decoder_is_sure_of_an_erased_cell_that_has_no_noise(step):
    """That level is a single voltage, on the very edge between two bins of the law."""
    program = {"step": step, "pulses": {"spread": 0.25, "noise": 0.03}}
    law = flashsim.make_channel(program=program).cell_law(flashsim.make_code("mlc", levels=8, n=1))
    logs = law.log_likelihoods(2.0 + np.array([[-1e-12, 0, 1e-12]]))[0]
    assert (logs[:, 0] > 0).all()
    assert (logs[:, 1:] < -40).all()
