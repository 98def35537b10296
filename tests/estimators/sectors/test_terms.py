"""Each correction and error term of the sector estimator: right with it, and wrong without."""

import math

import numpy as np
import pytest
from scipy import special, stats
from sector_checks import estimate, sector_simulation

import flashsim

SECTORS = "flashsim.estimators.sectors"


def holds(counts, exact, error=0.0):
    _, low, high = counts.estimate()
    return low * math.exp(-2 * error) < exact < high * math.exp(2 * error)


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


def test_the_tail_of_counted_blocks_is_unbiased():
    code = {"type": "concatenated", "inner": {"type": "uncoded", "n": 2}, "blocks": 100, "t": 6}
    family = sector_simulation(code, {}).family
    counted, wrong = 50_000, np.arange(200)
    chances, exact = stats.binom.pmf(wrong, counted, 1e-3), stats.binom.sf(6, 100, 1e-3)
    counts = np.column_stack([counted - wrong, 0 * wrong, wrong]).astype(float)
    assert chances @ [family.unbiased_tail(row) for row in counts] == pytest.approx(exact, 1e-6, 0)
    assert chances @ stats.binom.sf(6, 100, wrong / counted) > 1.4 * exact


def test_a_known_variance_keeps_a_few_alike_replicates_from_narrowing_the_interval():
    code = {"type": "concatenated", "inner": {"type": "uncoded", "n": 2}, "blocks": 100, "t": 6}
    effort = {"most_counted_cells": 2**17}
    counts = one = sector_simulation(code, {"program": {"sigma": 0.6}}, effort=effort).run(0, 16)
    for _ in range(11):
        counts = counts.plus(one)
    assert counts.estimate().high > 1.3 * counts.estimate().rate
