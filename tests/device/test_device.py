"""Each mechanism alone, against its closed form."""

import math

import numpy as np
import pytest
import simpy
from helpers import (
    SINGLE,
    TARGETS,
    UNCODED,
    WORKED_EXAMPLE,
    YEAR,
    assert_mean,
    assert_rate,
    assert_share,
    assert_variance,
    charges_by_level,
    transmit,
)
from scipy import stats

from flashsim import distance
from flashsim.modulation.ranking import Ranking, rank_cells
from flashsim.permutations import explain, right_translocations

pytestmark = pytest.mark.usefixtures("no_figures")

Q0 = TARGETS - 1.4
U = math.log1p(8760)


def fits(samples, law):
    return stats.kstest(np.ravel(samples), law.cdf).pvalue > 1e-4


def lognormal(spread):
    return stats.lognorm(spread, scale=math.exp(-(spread**2) / 2))


def test_with_nothing_on_every_word_reads_back():
    stored, readout = transmit({}, YEAR | {"reads": 1e6, "writes": 10})
    assert np.array_equal(stored, readout.readings)
    assert np.allclose(charges_by_level({}), Q0)


def test_programming():
    assert fits(charges_by_level({"program": {"step": 0.05}}) - Q0, stats.uniform(0, 0.05))
    assert fits(charges_by_level({"program": {"sigma": 0.02}}) - Q0, stats.norm(0, 0.02))


def test_leakage_follows_its_law():
    leakage = {
        "rate": 3e-3,
        "rate_wear": 0.7,
        "variance": 5e-5,
        "variance_wear": 0.4,
        "charge_exponent": 1.5,
        "t0": "2 h",
    }
    lost = Q0 - charges_by_level({"pe_cycles": 3000, "leakage": leakage}, YEAR)
    u = math.log1p(8760 / 2)
    assert fits((lost - 3e-3 * 3**0.7 * Q0**1.5 * u) / np.sqrt(5e-5 * 3**0.4 * Q0 * u), stats.norm)


def test_leakage_spread_and_gradient():
    lost = Q0 - charges_by_level({"leakage": {"rate": 1e-3, "spread": 0.4}}, YEAR)
    assert fits(lost / (Q0 * 1e-3 * U), lognormal(0.4))
    stored, readout = transmit({"leakage": {"rate": 1e-3, "gradient": 0.5}}, YEAR, 10)
    kept = (readout.voltages - 1.4) / Q0[::-1][np.argsort(stored)]
    assert np.allclose(1 - kept, 1e-3 * U * (1 + 0.5 * (2 * np.arange(24) / 23 - 1)))


@pytest.mark.parametrize("bursts", [1, 7, 60])
def test_more_events_leave_the_leakage_distribution_unchanged(bursts):
    channel = {
        "leakage": {"rate": 4e-3, "variance": 4e-5},
        "read_disturb": {"shift": 1e-15},
        "radiation": {"rate": 1, "loss": 1e-12},
    }
    lost = Q0 - charges_by_level(channel, YEAR | {"reads": 100, "bursts": bursts}, 1500)
    assert fits((lost - 4e-3 * Q0 * U) / np.sqrt(4e-5 * Q0 * U), stats.norm)


def test_temperature_follows_arrhenius():
    def charge(retention, temperature):
        return charges_by_level(
            {"leakage": {"rate": 4e-3}}, {"retention": retention, "temperature": temperature}, 1
        )

    assert np.allclose(charge("1 year", "25 C"), charge("11.1 h", "80 C"), atol=1e-4)
    factor = math.exp(1.1 / 8.617333e-5 * (1 / 303.15 - 1 / 358.15))
    schedule = [
        {"at": "30 C"},
        {"after": "10 h", "at": "85 C"},
        {"after": "12 h", "at": "303.15 K"},
    ]
    assert np.allclose(charge("20 h", schedule), Q0 * (1 - 4e-3 * math.log1p(18 + 2 * factor)))


@pytest.mark.parametrize("workload", [{}, {"bursts": 5}, YEAR | {"bursts": 3}])
@pytest.mark.parametrize(
    ("mechanism", "key"), [("read_disturb", "reads"), ("write_disturb", "writes")]
)
def test_soft_programming(mechanism, key, workload):
    law = {"shift": 2e-5, "wear": 1.5, "scale": 0.7}
    dose = 2e-5 * 2**1.5 * 1000 / 0.7
    charge = charges_by_level({"pe_cycles": 2000, mechanism: law}, workload | {key: 1000}, 2)
    assert np.allclose(charge, 0.7 * np.log(np.exp(Q0 / 0.7) + dose), rtol=0, atol=1e-10)
    charge = charges_by_level(
        {"pe_cycles": 2000, mechanism: law | {"spread": 0.5}}, workload | {key: 1000}, 1000
    )
    assert fits((np.exp(charge / 0.7) - np.exp(Q0 / 0.7)) / dose, lognormal(0.5))


def test_reads_come_in_the_middle_of_the_time():
    channel = {"leakage": {"rate": 0.02}, "read_disturb": {"shift": 1e-3}}
    charge = charges_by_level(channel, {"retention": "10 h", "reads": 1000}, 1)
    halfway = np.log(np.exp(Q0 * (1 - 0.02 * math.log(6))) + 1)
    assert np.allclose(charge, halfway - Q0 * 0.02 * math.log(11 / 6))


def test_coupling_comes_from_a_uniformly_random_neighbour():
    channel = {"write_disturb": {"coupling": 0.08, "diagonal": 0.01, "compensation": 0.5}}
    stored, readout = transmit(channel, {"writes": 1}, 4800, {"type": "uncoded", "n": 4})
    levels = np.linspace(0.6, 3.15, 4)
    rise = readout.voltages - 1.4 - levels[::-1][np.argsort(stored)]
    matrix = 0.5 * (0.08 * np.eye(4) + 0.01 * (np.eye(4, k=1) + np.eye(4, k=-1)))
    neighbours = np.linalg.solve(matrix, rise.T).T
    assert np.allclose(np.sort(neighbours), levels)
    _, seen = np.unique(
        np.column_stack([stored[:, 0], np.argsort(neighbours)]), axis=0, return_counts=True
    )
    assert len(seen) == 4 * 24
    assert stats.chisquare(seen).pvalue > 1e-4


def test_breakdown_is_weibull_and_drains():
    law = {"rate": 0.02, "shape": 2, "wear": 1}
    hazard = 0.02 * 1.5 * 2**2
    charge = charges_by_level({"pe_cycles": 1500, "breakdown": law}, {"retention": "2 years"}, 2000)
    assert_share(np.isclose(charge, 0).sum(), charge.size, -math.expm1(-hazard))
    kept = (
        charges_by_level(
            {"pe_cycles": 1500, "breakdown": law | {"drain": "1 year"}},
            {"retention": "2 years"},
            2000,
        )
        / Q0
    )
    years = 2 + np.log(kept[kept < 1 - 1e-9])
    assert fits(np.expm1(-hazard * (years / 2) ** 2) / math.expm1(-hazard), stats.uniform)


def test_a_broken_cell_drains_at_its_own_pace_and_nothing_else_moves_it():
    channel = {
        "breakdown": {"rate": 1e9, "drain": "2 years", "spread": 0.3},
        "leakage": {"rate": 1e-3},
        "read_disturb": {"shift": 1e-3},
        "radiation": {"rate": 0.5},
    }
    kept = charges_by_level(channel, YEAR | {"reads": 1000}, 300) / Q0
    assert fits(-1 / np.log(kept) / 2, lognormal(0.3))


def test_radiation():
    kept = charges_by_level(
        {"radiation": {"rate": 0.4, "loss": 0.6}}, {"retention": "2 years"}, 2000
    ).ravel()
    kept /= np.tile(Q0, 2000)
    assert_share(np.isclose(kept, 1, atol=1e-12, rtol=0).sum(), len(kept), math.exp(-0.8))
    assert_mean(kept, math.exp(-0.8 * 0.3))
    assert_mean(kept**2, math.exp(-0.8 * (0.6 - 0.6**2 / 3)))


def test_sensing():
    error = charges_by_level({"pe_cycles": 4000, "sensing": {"noise": 0.01}}) - Q0
    assert fits(error, stats.laplace(0, 0.02))
    assert_variance(charges_by_level({"sensing": {"noise": 0.01, "sigma": 0.02}}), 2e-4 + 4e-4)
    rounded = charges_by_level({"sensing": {"resolution": 0.25}}, words=1) + 1.4
    assert np.allclose(rounded, np.round(TARGETS * 4) / 4)


def test_the_worked_example(run):
    uncoded, single = run([UNCODED, SINGLE], WORKED_EXAMPLE, YEAR, words=400_000)
    assert_rate(uncoded, 0.338)
    assert_rate(single, 0.0556)
    assert uncoded["detected"] == 0


def test_a_bounded_decoder_fails_exactly_beyond_its_radius(run):
    stored, readout = transmit(WORKED_EXAMPLE, YEAR, 8192, SINGLE)
    (row,) = run(SINGLE, WORKED_EXAMPLE, YEAR, words=8192)
    assert row["failures"] == (distance(stored, readout.readings) > 1).sum()
    assert row["cell_error_rate"] == pytest.approx((stored != readout.readings).mean())


@pytest.mark.parametrize(
    ("channel", "falls"),
    [
        ({"leakage": {"rate": 5e-5, "spread": 2.5}}, True),
        ({"breakdown": {"rate": 0.01}}, True),
        ({"radiation": {"rate": 0.01}}, True),
        ({"read_disturb": {"shift": 5e-6, "spread": 2.5}}, False),
        ({"write_disturb": {"shift": 5e-6, "spread": 2.5}}, False),
    ],
)
def test_losses_move_cells_down_and_disturbs_move_them_up(channel, falls):
    stored, readout = transmit(channel, YEAR | {"reads": 1000, "writes": 1000})
    single = distance(stored, readout.readings) == 1
    moves = [
        explain(*pair)[0] for pair in zip(stored[single], readout.readings[single], strict=True)
    ]
    long_moves = [
        destination > source for source, destination in moves if abs(destination - source) > 1
    ]
    assert len(long_moves) > 20
    assert set(long_moves) == {falls}


@pytest.mark.parametrize(
    "channel",
    [
        {"leakage": {"rate": 0.12}, "program": {"step": 0.05}, "radiation": {"rate": 1, "loss": 0}},
        {"leakage": {"rate": 10}},
        {"breakdown": {"rate": 100}},
        {"sensing": {"resolution": 100}},
        {
            "read_disturb": {"shift": 1e15, "scale": 0.01, "wear": 10},
            "pe_cycles": 1e9,
            "window": [1.0, 1.5],
        },
    ],
)
def test_collapsed_cells_read_as_a_random_ranking(channel):
    stored, readout = transmit(channel, YEAR | {"reads": 1e15}, 4800, {"type": "uncoded", "n": 4})
    relative = np.take_along_axis(np.argsort(stored), readout.readings, axis=1)
    for rankings in (readout.readings, relative):
        _, seen = np.unique(rankings, axis=0, return_counts=True)
        assert len(seen) == 24
        assert stats.chisquare(seen).pvalue > 1e-4


@pytest.mark.parametrize("n", [1, 2, 24, 300])
def test_ranking_is_sorting(n):
    rng = np.random.default_rng(n)
    for volts in (
        rng.normal(size=(50, n)),
        rng.standard_cauchy((50, n)),
        rng.integers(3, size=(50, n)) / 2,
    ):
        orders = rank_cells(volts, rng)
        assert np.array_equal(np.sort(orders), np.tile(np.arange(n), (50, 1)))
        assert np.array_equal(np.take_along_axis(volts, orders, axis=1), -np.sort(-volts))


def test_every_breakdown_is_a_simpy_event(monkeypatch):
    times, step = [], simpy.Environment.step
    monkeypatch.setattr(
        simpy.Environment, "step", lambda env: (times.append(env.peek()), step(env))
    )
    charge = charges_by_level({"breakdown": {"rate": 0.01}}, YEAR, 1000)
    assert len(set(times) - {0, 8760}) == np.isclose(charge, 0).sum() > 100


@pytest.mark.parametrize("direction", ["both", "right", "left"])
def test_the_abstract_channel_is_uniform_over_its_moves(direction):
    channel = {"type": "translocation", "count": 1, "direction": direction, "max_length": 3}
    stored, readout = transmit(channel, None, 9000, {"type": "uncoded", "n": 5})
    relative = np.take_along_axis(np.argsort(stored), readout.readings, axis=1)
    patterns, seen = np.unique(relative, axis=0, return_counts=True)
    swaps = distance(range(5), patterns, "kendall") == 1
    assert len(patterns) == (14 if direction == "both" else 9)
    assert (distance(range(5), patterns, "kendall") <= 3).all()
    weights = np.where(swaps & (direction == "both"), 2, 1)
    assert stats.chisquare(seen, 9000 * weights / weights.sum()).pvalue > 1e-4
    if direction != "both":
        ends = (stored, readout.readings) if direction == "right" else (readout.readings, stored)
        assert (right_translocations(*ends) == 1).all()


def test_the_abstract_channel_with_a_binomial_count(run):
    (row,) = run(
        {"type": "even", "n": 10}, {"type": "translocation", "probability": 0.05, "max_length": 1}
    )
    assert_share(row["detected"], row["words"], (1 - 0.9**10) / 2)


@pytest.mark.parametrize("n", [1, 2, 24, 300])
def test_knowing_the_written_words_changes_no_reading(n):
    rng, ranking = np.random.default_rng(n), Ranking(n)
    words = ranking.random_words(200, rng)
    targets = ranking.targets(words, np.arange(n, dtype=float))
    for blur in (0.3, 3, 300):
        volts = targets + rng.normal(0, blur, targets.shape)
        volts[::2] = volts[::2].round()
        blind = ranking.read(volts, None, np.random.default_rng(0))
        assert np.array_equal(
            ranking.read_back(words, volts, None, np.random.default_rng(0)), blind
        )


def test_programming_follows_the_normal_laplace_law_of_each_level():
    program = {"sigma": 0.05, "tail_low": [0.02, 0.1], "tail_high": [0.08, 0], "drift": [0.1, -0.2]}
    channel = {"program": program | {"widening": [0, 0.0012]}, "pe_cycles": 2000}
    code = {"type": "mlc", "levels": 2, "n": 100}
    words, readout = transmit(channel, words=2000, code=code)
    assert_mean(readout.voltages[words == 0], 2 + 0.2 + 0.06)
    assert_variance(readout.voltages[words == 0], 0.05**2 + 0.02**2 + 0.08**2)
    top = stats.exponnorm(0.1 / 0.07, -4.15, 0.07)  # Of minus the voltage.
    assert stats.kstest(-readout.voltages[words == 1], top.cdf).pvalue > 1e-5
