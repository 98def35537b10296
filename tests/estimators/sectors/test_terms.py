"""Each correction and error term of the sector estimator: right with it, and wrong without."""

import math

import numpy as np
import pytest
from helpers import SIGMAS, YEAR, simulation
from scipy import special, stats
from sector_checks import estimate, z_score

import flashsim
from flashsim.estimators.sectors.simulation import SectorSimulation
from validation.exact.cells import Device
from validation.exact.rates import levels_rate

SECTORS = "flashsim.estimators.sectors"


def holds(counts, exact, error=0.0):
    _, low, high = counts.estimate()
    return low * math.exp(-2 * error) < exact < high * math.exp(2 * error)


def ranks(count, cells, t):
    return {"type": "multipermutation", "ranks": count, "cells_per_rank": cells, "t": t}


def sampled(code, channel, workload):
    """The plain failure rate, and its relative error."""
    experiment = {"codes": [code], "channel": channel, "workload": workload}
    (row,) = flashsim.run(experiment | {"stop": {"words": 150_000}}, workers=1, save=False).rows
    return row["failure_rate"], row["failures"] ** -0.5


def test_a_cell_that_crosses_one_boundary_cannot_cross_another(monkeypatch):
    given = ranks(4, 32, 30), {"program": {"sigma": 0.255}}, {}
    truth = sampled(*given)
    assert holds(estimate(*given), *truth)
    monkeypatch.setattr(f"{SECTORS}.ranks.competition", lambda *_: (0.0, 0.0))
    assert not holds(estimate(*given), *truth)


def test_a_falling_cell_joins_a_rank_only_below_the_top_of_its_level(monkeypatch):
    channel = {"program": {"sigma": 0.05}, "radiation": {"rate": 0.03, "loss": 0.5}}
    monkeypatch.setattr(f"{SECTORS}.family._MOST_LINES", 2**10)
    truth = sampled(ranks(4, 32, 12), channel, YEAR)
    assert holds(estimate(ranks(4, 32, 12), channel, YEAR), *truth)
    monkeypatch.setattr(
        f"{SECTORS}.ranks.Ranks._landings", lambda _, law, *rest: law.between(law.best_voltages())
    )
    assert not holds(estimate(ranks(4, 32, 12), channel, YEAR), *truth)


class NoisyStart(flashsim.Mechanism):
    """Only the first 32 cells of a word are noisy."""

    def on_program(self, page):
        page.charge[:, :32] += 0.6 * page.noise.normal("mine")[:, :32]


def test_errors_that_meet_at_a_few_places(monkeypatch):
    code = {"type": "mlc", "levels": 2, "n": 127, "t": 9}
    channel = {"window": [-1, 1], "mechanisms": [{"type": NoisyStart}]}
    exact = stats.binom.sf(9, 32, special.ndtr(-1 / 0.6))
    counts = estimate(code, channel)
    assert "depend" in (counts.doubt() or "") or holds(counts, exact)
    monkeypatch.setattr(f"{SECTORS}.dependence.unevenness", lambda *_: 0.0)
    assert not holds(estimate(code, channel), exact)


def test_cells_that_share_a_neighbour_err_together(monkeypatch):
    """Exactly, by a transfer matrix over the neighbours' levels."""
    n, t, direct, diagonal, sigma = 255, 10, 0.06, 0.04, 0.3
    chain = np.zeros((2, 2, t + 2))
    chain[..., 0] = 0.25
    for cell in range(n):
        # The cells at the ends have one diagonal neighbour.
        beside = np.arange(2)[:, None, None] * (cell > 0) + np.arange(2) * (cell < n - 1)
        shifts = 2 * (direct * np.c_[0:2] + diagonal * beside)
        wrong = (special.ndtr((shifts - 1) / sigma) + special.ndtr((-shifts - 1) / sigma))[
            ..., None
        ] / 2
        moved = np.roll(chain, 1, axis=-1)
        moved[..., -1], moved[..., 0] = chain[..., -2:].sum(axis=-1), 0
        chain = (chain[:, :, None] * (1 - wrong) + moved[:, :, None] * wrong).sum(axis=0) / 2
    channel = {
        "window": [-1, 1],
        "neutral": -1,
        "program": {"sigma": sigma},
        "write_disturb": {"coupling": direct, "diagonal": diagonal},
    }
    given = {"type": "mlc", "levels": 2, "n": n, "t": t}, channel, {"writes": 1}
    assert holds(estimate(*given), chain[..., -1].sum())
    monkeypatch.setattr(f"{SECTORS}.dependence.neighbour_pairings", lambda *_: (0.0, 0.0))
    assert not holds(estimate(*given), chain[..., -1].sum())


def test_errors_that_last_through_scrubs(monkeypatch):
    """Too few of the noise's errors are seen to give patterns, and those of broken cells last."""
    code = {"type": "mlc", "levels": 2, "n": 127, "t": 2}
    channel = {"program": {"sigma": 0.27}, "breakdown": {"rate": 1e-5, "wear": 0}}
    device = Device(2, sigma=0.27, breakdown_rate=1e-5, read_times=(2190, 4380, 6570, 8760))
    given, exact = (code, channel, YEAR | {"scrub": "3 months"}), levels_rate(device, 127, 2)
    assert z_score(estimate(*given), exact) < SIGMAS
    monkeypatch.setattr(f"{SECTORS}.dependence.lasting_flaws", lambda _: (False, False))
    assert z_score(estimate(*given), exact) > SIGMAS


def test_the_tail_of_counted_blocks_is_unbiased():
    code = {"type": "concatenated", "inner": {"type": "uncoded", "n": 2}, "blocks": 100, "t": 6}
    family = SectorSimulation(simulation({}, code=code, estimator="rare").setup).family
    counted, wrong = 50_000, np.arange(200)
    chances, exact = stats.binom.pmf(wrong, counted, 1e-3), stats.binom.sf(6, 100, 1e-3)
    counts = np.column_stack([counted - wrong, 0 * wrong, wrong]).astype(float)
    assert chances @ [family._unbiased_tail(row) for row in counts] == pytest.approx(exact, 1e-6, 0)
    assert chances @ family._tails(counts)[:, 0] > 1.4 * exact


def test_a_known_variance_keeps_a_few_alike_replicates_from_narrowing_the_interval(monkeypatch):
    monkeypatch.setattr(f"{SECTORS}.blocks._MOST_CELLS", 2**17)
    code = {"type": "concatenated", "inner": {"type": "uncoded", "n": 2}, "blocks": 100, "t": 6}
    setup = simulation({"program": {"sigma": 0.6}}, code=code, estimator="rare").setup
    counts = one = SectorSimulation(setup).run(0, 16)
    for _ in range(11):
        counts = counts.plus(one)
    assert counts.estimate().high > 1.3 * counts.estimate().rate
