"""`rare` for coded `multipermutation`."""

import math

import numpy as np
import pytest
from helpers import assert_share
from scipy import special
from sector_checks import estimate

import flashsim
from flashsim.estimators.sectors.exchanges import boundary_errors

pytestmark = pytest.mark.usefixtures("no_figures")

CODE = {"type": "multipermutation", "ranks": 4, "cells_per_rank": 48, "t": 8}


@pytest.mark.parametrize("surplus", [0, 2, -1])
def test_one_boundary_against_sorting(surplus):
    cells, limit, trials, rng = 30, 9, 40_000, np.random.default_rng(0)
    means, sigmas = np.array([[0.0], [1.0]]), np.array([[0.2], [0.35]])

    def parity(volts):
        return 0.5 * (special.ndtr(-volts / 0.2) + special.ndtr((volts - 1) / 0.35))

    grid = -0.2 + 1.5 * np.linspace(0, 1, 300) ** 1.3
    z, centres = (grid - means) / sigmas, (grid[1:] + grid[:-1]) / 2
    logs = special.log_ndtr([z, -z])
    chances = boundary_errors(logs, centres, parity(centres), (cells, 10.0), surplus, limit)[0]

    volts = means + sigmas * rng.standard_normal((trials, 2, cells))
    below = cells - surplus
    cuts = np.sort(volts.reshape(trials, -1))[:, below - 1 : below + 1].mean(axis=1)
    crossed = (volts[:, 0] > cuts[:, None]).sum(axis=1) + (volts[:, 1] < cuts[:, None]).sum(axis=1)
    counts = np.minimum(crossed + rng.binomial(10, parity(cuts)), limit + 1)
    for count, chance in zip(np.bincount(counts, minlength=limit + 2), chances, strict=True):
        assert_share(count, trials, chance)


def test_without_noise_there_is_only_a_bound():
    counts = estimate(CODE, {"program": {"step": 0.1}})
    assert counts.estimate() is None
    assert math.log10(counts.ceiling()) < -20


@pytest.mark.parametrize(
    ("code", "sensing", "cause"),
    [(CODE, {"retries": 1}, "cells tie"), (CODE | {"cells_per_rank": 8}, {}, "fewer cells")],
)
def test_what_is_refused(run, code, sensing, cause):
    with pytest.raises(flashsim.InputError, match=cause):
        run(code, {"sensing": sensing}, estimator="rare")
