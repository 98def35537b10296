"""The sector estimator's grids, where they must be finest."""

import itertools

import numpy as np
import pytest
from helpers import YEAR, simulation
from sector_checks import assert_finds, estimate

from validation.exact.cells import Device
from validation.exact.rates import levels_rate

SECTOR = {"type": "mlc", "levels": 8, "bytes": 1024, "t": 40}
CELLS = 2917  # That its BCH word fills.
SOLVER = 0.005**2  # The relative variance of the exact values.


@pytest.mark.parametrize(
    ("sigma", "widening", "rate", "loss"), [(0.17, 0, 0.01, 0.15), (0.05, 0.003, 1e-4, 0.2)]
)
def test_strikes_that_do_harm_only_with_noise(sigma, widening, rate, loss):
    channel = {
        "program": {"sigma": sigma},
        "leakage": {"widening": widening},
        "radiation": {"rate": rate, "loss": loss},
    }
    device = Device(2, sigma=sigma, leak_widening=widening, strike_rate=rate, strike_loss=loss)
    exact = levels_rate(device, 8191, 1)
    assert exact > 1000 * levels_rate(device._replace(strike_rate=0), 8191, 1)
    counts = estimate(
        {"type": "mlc", "levels": 2, "n": 8191, "t": 1}, channel, YEAR, effort={"most_lines": 2**12}
    )
    assert counts.estimate().low / 1.25 < exact < counts.estimate().high * 1.25


def test_sharp_edges_of_shared_ranks():
    """4.7e-8 is from sorting sectors with one, two and three broken cells."""
    code = {"type": "multipermutation", "ranks": 8, "cells_per_rank": 128, "t": 16}
    counts = estimate(code, {"program": {"step": 0.05}, "breakdown": {"rate": 1e-6}}, YEAR)
    assert_finds(counts, 4.7e-8, 0.02**2)


def test_more_wear_never_helps_four_shared_ranks():
    code = {"type": "multipermutation", "ranks": 4, "cells_per_rank": 256, "t": 12}
    found = [
        estimate(code, {"preset": "planar-mlc", "pe_cycles": wear}, YEAR).estimate()
        for wear in (300, 400, 550)
    ]
    assert all(less.high < more.low for less, more in itertools.pairwise(found))


def test_best_references_under_many_scrubs_are_as_good_as_fixed_ones():
    channel = {"program": {"sigma": 0.068}, "sensing": {"read": "best"}}
    workload, one_read = (
        {"retention": "20 weeks", "scrub": "1 week"},
        levels_rate(Device(8, sigma=0.068), CELLS, 40),
    )
    assert_finds(estimate(SECTOR, channel, workload), 20 * one_read, SOLVER)
    references = simulation(channel, workload, SECTOR).link.references
    assert np.abs(np.subtract(references, np.linspace(2, 4.55, 15)[1::2])).max() < 0.001
