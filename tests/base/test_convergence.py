import numpy as np

from flashsim.base.convergence import Grid, Tolerance, refine


def noisy(fineness, seed=1):
    """Its noise is 2 at first, and halves with each step. The first seed happens to have none."""
    return (seed > 1) * 2.0 ** (1 - fineness[Grid.CELLS]) * np.array([0, 0, 1, -1, 2])[seed]


def test_samples_that_agree_by_chance_do_not_end_the_refining():
    grids = {Grid.CELLS: Tolerance(0.15, 1.0, 9)}
    found = refine(noisy, grids, reseeded=noisy)
    assert refine(noisy, grids).fineness[Grid.CELLS] == 1 and found.fineness[Grid.CELLS] == 5
    assert np.isclose(found.error_terms[Grid.CELLS], np.var([0, 1, -1, 2], ddof=1) / 16**2 / 2)
    assert refine(noisy, {Grid.CELLS: Tolerance(0.15, 1.0, 1)}, reseeded=noisy).unconverged
