"""Far tails that a grid, a pilot or a sample fixed in advance would get wrong."""

import dataclasses
import math

import numpy as np
import pytest
from helpers import SIGMAS, YEAR, simulation
from scipy import special, stats
from sector_checks import assert_finds, estimate, z_score

from flashsim.base.convergence import Grid, Tolerance, refine
from flashsim.channels.law.reads import ReadGrid
from flashsim.device.variation import Wordlines
from validation.exact.cells import Device
from validation.exact.rates import levels_rate, two_ranks_rate

SECTOR = {"type": "mlc", "levels": 8, "bytes": 1024, "t": 40}
CELLS = 2917  # That its BCH word fills.
MONTH = 730.0
SOLVER = 0.005**2  # The relative variance of the exact values.


def test_the_pilot_sees_a_hot_first_month():
    channel = {
        "program": {"sigma": 0.04},
        "leakage": {"rate": 0.001},
        "variation": {"leakage": 0.25},
    }
    heat = [{"at": "85 C"}, {"after": "1 month", "at": "30 C"}]
    counts = estimate(
        SECTOR, channel, {"retention": "3 months", "scrub": "1 month", "temperature": heat}
    )
    device = Device(8, sigma=0.04, leak_rate=0.001, leak_variation=0.25)._replace(
        read_times=(MONTH, 2 * MONTH, 3 * MONTH), temperatures=((0, 85), (MONTH, 30))
    )
    assert_finds(counts, levels_rate(device, CELLS, 40), SOLVER)


def test_the_grid_of_reads_holds_a_hot_week_and_a_short_last_period():
    heat = [{"at": "30 C"}, {"after": "70 days", "at": "60 C"}, {"after": "77 days", "at": "30 C"}]
    workload = YEAR | {"scrub": "1 week", "temperature": heat}
    reads = ReadGrid(simulation({"leakage": {"rate": 0.001}}, workload).link.timeline).reads(2)
    assert {0, 10, 51, 52} <= set(reads)
    assert len(reads) < 9


def test_one_stray_cell_that_moves_the_threshold_of_the_parity_cells():
    code = {"type": "multipermutation", "ranks": 2, "cells_per_rank": 256, "t": 16}
    parity = simulation({}, code=code).code.parity_cells
    exact = two_ranks_rate(Device(2, sigma=0.3), 256, parity, 16)
    assert exact < 1e-17
    assert_finds(estimate(code, {"program": {"sigma": 0.3}}), exact, SOLVER)


TRACKED = {
    "leakage": {"rate": 0.004},
    "sensing": {"sigma": 0.05, "read": "tracked"},
    "variation": {"leakage": 0.25},
}


def test_tracked_references_on_the_rarest_wordlines():
    device = Device(8, sensing_sigma=0.05, leak_rate=0.004, leak_variation=0.25)
    assert_finds(estimate(SECTOR, TRACKED, YEAR), levels_rate(device, CELLS, 40, "tracked"), SOLVER)


@pytest.mark.parametrize("z", [0.5, 3.7, 5.5, 7.7, 10.0])
def test_the_tracker_of_plain_sampling_adds_under_2_percent_to_the_errors(z):
    link, factor = simulation(TRACKED, YEAR, SECTOR).link, math.exp(0.25 * z - 0.25**2 / 2)
    means = 1.4 + np.linspace(0.6, 3.15, 8) * (1 - 0.004 * factor * math.log1p(8760))
    best = (means[1:] + means[:-1]) / 2
    aligned = link.tracker.aligned(best[None].copy(), 0, Wordlines(leakage=np.array([[factor]])))[
        0
    ][0]
    half, missed = (means[1] - means[0]) / 2, aligned - link.tracker.typical(0)
    missed *= 2 * half / np.diff(link.tracker.typical(0))[0]
    errors = special.ndtr((missed - half) / 0.05) + special.ndtr((-missed - half) / 0.05)
    assert errors.mean() < 1.02 * 2 * special.ndtr(-half / 0.05)


def test_a_grid_that_does_not_converge_gives_neither_a_number_nor_a_bound(monkeypatch):
    effort = {"agreed": 0.5, "tolerated": 0.5}
    channel = {"window": [-1, 1], "program": {"sigma": 0.2}, "sensing": {"sigma": 0.24}}
    counts = estimate({"type": "mlc", "levels": 2, "n": 8191, "t": 40}, channel, effort=effort)
    exact = stats.binom.sf(40, 8191, special.ndtr(-1 / math.hypot(0.2, 0.24)))
    assert counts.estimate().low < exact < counts.estimate().high
    without = dataclasses.replace(counts, error_terms=0.0)
    assert z_score(without, exact) > SIGMAS


def test_refining_one_grid_has_the_others_measured_again():
    def compute(k):
        return 2.0 ** -k[Grid.VOLTAGES] + (k[Grid.VOLTAGES] > 2) * 2.0 ** -k[Grid.DRAWS]

    found = refine(compute, dict.fromkeys((Grid.VOLTAGES, Grid.DRAWS), Tolerance(0.02, 0.02, 9)))
    assert (dict(found.fineness), found.unconverged) == ({Grid.VOLTAGES: 6, Grid.DRAWS: 6}, [])
