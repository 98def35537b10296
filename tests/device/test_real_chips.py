"""The laws that real chips need, each against its closed form."""

import math

import numpy as np
import pytest
from helpers import (
    RARE,
    SIGMAS,
    TARGETS,
    UNCODED,
    YEAR,
    assert_mean,
    assert_rate,
    assert_share,
    assert_variance,
    charges_by_level,
    transmit,
)
from scipy import optimize, stats

import flashsim

pytestmark = pytest.mark.usefixtures("no_figures")

Q0, U = TARGETS - 1.4, math.log1p(8760)
BIT = {"type": "mlc", "n": 1, "levels": 2}
Z, WEIGHTS = np.polynomial.hermite_e.hermegauss(60)
WEIGHTS /= WEIGHTS.sum()


def test_a_position_and_a_deviation_for_each_level_and_their_wear():
    program = {"sigmas": [0.3, 0.05, 0.1, 0.2], "sigma": 1, "widening": 1e-3, "erased_rise": 0.05}
    channel = {"levels": [1, 2.5, 3, 4], "program": program, "pe_cycles": 4000}
    stored, readout = transmit(channel, None, 500, {"type": "mlc", "n": 64})
    for level, mean in enumerate([1.2, 2.5, 3, 4]):
        assert_mean(readout.voltages[stored == level], mean)
        assert_variance(readout.voltages[stored == level], program["sigmas"][level] ** 2 + 4e-3)
    assert_variance(charges_by_level(channel, words=2000), 1 + 4e-3)


def test_low_states_rise_all_widen_and_a_new_chip_leaks():
    leakage = {"rate": 0.01, "rise": 0.015, "variance": 1e-5, "widening": 1e-4, "wear_offset": 250}
    workload = YEAR | {"reads": 1, "bursts": 3}
    for others in (
        {},
        {"radiation": {"rate": 0.3, "loss": 1e-9}, "read_disturb": {"shift": 1e-15, "wear": 0}},
    ):
        charges = charges_by_level({"leakage": leakage, "pe_cycles": 0} | others, workload, 3000)
        assert_mean(charges, Q0 + (0.015 - 0.01 * Q0) * 0.25**0.5 * U)
        assert_variance(charges, (1e-5 * Q0 + 1e-4) * 0.25**0.6 * U)


@pytest.mark.parametrize("reads", [1e3, 1e4])
def test_read_disturb_errors_in_line_with_the_reads(run, reads):
    channel = {"read_disturb": {"shift": 1e-5, "tail": 1}}
    exact = 1e-5 * reads / (math.exp(3.275 - 1.4) - math.exp(0.6)) / 2
    assert_rate(run(BIT, channel, {"reads": reads, "bursts": 2}, words=200_000)[0], exact)
    channel = {"read_disturb": {"shift": 1e-14, "tail": 1}}
    (row,) = run(BIT, channel, {"reads": reads}, **RARE)
    assert row["failure_rate"] == pytest.approx(exact * 1e-9, rel=0.1, abs=0)


def test_heat_speeds_up_breakdown_and_its_drain():
    pace = math.exp(0.7 / 8.617333262e-5 * (1 / 303.15 - 1 / 358.15))
    breakdown = {"rate": 0.2, "shape": 2, "drain": "1 year", "activation_energy": 0.7}
    schedule = [{"at": "30 C"}, {"after": "4380 h", "at": "85 C"}]
    bake = {"retention": f"{4380 + 4380 / pace} h", "temperature": schedule}
    kept = charges_by_level({"breakdown": breakdown}, bake, 2000) / Q0
    times = np.linspace(0, 1, 10_001)
    assert_share((kept < 1 - 1e-9).sum(), kept.size, -math.expm1(-0.2))
    lost = np.trapezoid(0.4 * times * np.exp(-0.2 * times**2) * -np.expm1(times - 1), times)
    assert_mean(1 - kept.ravel(), lost)


def test_a_wordline_has_one_offset_and_one_factor_of_each_kind():
    moves = charges_by_level({"variation": {"offset": 0.1}}, YEAR | {"scrub": "6 months"}) - Q0
    assert np.ptp(moves, axis=1).max() < 1e-12
    assert stats.kstest(moves[:, 0], stats.norm(0, 0.1).cdf).pvalue > 1e-4
    channel = {"leakage": {"rate": 1e-3}, "variation": {"leakage": 0.5}}
    factors = (1 - charges_by_level(channel, YEAR) / Q0) / (1e-3 * U)
    assert np.ptp(factors, axis=1).max() < 1e-9
    assert stats.kstest(np.log(factors[:, 0]), stats.norm(-0.125, 0.5).cdf).pvalue > 1e-4
    channel = {"program": {"sigma": 0.03}, "leakage": {"widening": 0.04**2 / U}}
    squares = (charges_by_level(channel | {"variation": {"noise": 0.3}}, YEAR) - Q0) ** 2 / 0.05**2
    assert_mean(squares[:, 0], math.exp(0.09))
    assert_mean(squares[:, :12].mean(axis=1) * squares[:, 12:].mean(axis=1), math.exp(6 * 0.09))


@pytest.mark.parametrize("retries", [0, 1])
def test_tracked_references_cancel_the_offset_and_the_best_do_not(run, retries):
    for read, deviation in (("tracked", 0.5), ("best", math.hypot(0.5, 0.4))):
        channel = {
            "sensing": {"sigma": 0.5, "read": read, "retries": retries},
            "variation": {"offset": 0.4},
        }
        assert_rate(run(BIT, channel, words=100_000)[0], stats.norm.sf(1.275 / deviation))


def test_tracked_references_follow_each_wordlines_leakage(run):
    kept = np.maximum(0, 1 - 0.02 * U * np.exp(0.4 * Z - 0.08))
    channel = {"leakage": {"rate": 0.02}, "variation": {"leakage": 0.4}}

    def errors(volts):
        lower, upper = (stats.norm(1.4 + charge * kept, 0.35) for charge in (0.6, 3.15))
        return (lower.sf(volts) + upper.cdf(volts)) @ WEIGHTS / 2

    exact = {
        "tracked": stats.norm.sf(1.275 * kept / 0.35) @ WEIGHTS,
        "best": optimize.minimize_scalar(errors, bounds=(2, 4)).fun,
    }
    assert exact["best"] > 1.5 * exact["tracked"]
    for read, rate in exact.items():
        sensing = {"sensing": {"sigma": 0.35, "read": read}}
        assert_rate(run(BIT, channel | sensing, YEAR, words=600_000)[0], rate)


def test_rare_serves_rankings_under_an_offset_and_refuses_other_variation(run):
    channel = {"program": {"sigma": 2.55 / 23 / 11.6}}
    (row,) = run(UNCODED, channel | {"variation": {"offset": 0.05}}, **RARE)
    assert abs(row["failure_rate"] - 2.71e-15) < SIGMAS * (row["ci_high"] - row["ci_low"]) / 3.92
    with pytest.raises(flashsim.InputError, match="does not support variation"):
        run(UNCODED, channel | {"variation": {"noise": 0.05}}, **RARE)
