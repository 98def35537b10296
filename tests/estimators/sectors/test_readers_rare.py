"""`rare` under `medians` and one row of `retry`."""

import pytest
from sector_checks import assert_finds, estimate

import flashsim
from validation.exact.cells import Device
from validation.exact.medians import medians_rate
from validation.exact.rates import label_distances, levels_rate


def ranks(count, cells, t):
    return {"type": "multipermutation", "ranks": count, "cells_per_rank": cells, "t": t}


@pytest.mark.parametrize(("cells", "t", "sigma"), [(33, 8, 0.35), (343, 85, 0.6)])
def test_medians_against_order_statistics(cells, t, sigma):
    code = ranks(2, cells, t)
    exact = medians_rate(Device(2, sigma=sigma), cells, flashsim.make_code(**code).parity_cells, t)
    counts = estimate(code | {"reader": "medians"}, {"program": {"sigma": sigma}})
    assert exact < 1e-18
    assert_finds(counts, exact, 0.02**2)


def test_shared_ranks_at_one_row_of_offsets():
    code, row = ranks(4, 60, 8), [0.02, -0.05, 0.03]
    exact = levels_rate(
        Device(4, sigma=0.11, offset=0.02),
        flashsim.make_code(**code).parity_cells,
        8,
        shifts=row,
        distances=label_distances(4)[::-1, ::-1],
        ranked=60,
    )
    channel = {"program": {"sigma": 0.11}, "variation": {"offset": 0.02}}
    assert_finds(
        estimate(code | {"reader": {"type": "retry", "table": [row]}}, channel), exact, 1e-4
    )
