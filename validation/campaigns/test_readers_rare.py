"""Readers under `rare`, where cells break."""

from sector_checks import assert_agrees, assert_finds, estimate

from validation.exact.cells import Device
from validation.exact.rates import levels_rate

YEAR = {"retention": "1 year"}


def ranks(count, cells, t):
    return {"type": "multipermutation", "ranks": count, "cells_per_rank": cells, "t": t}


def test_medians_where_many_cells_break():
    channel = {"program": {"sigma": 0.06}, "breakdown": {"rate": 0.012, "drain": "30 days"}}
    assert_agrees(ranks(8, 40, 17) | {"reader": "medians"}, channel, YEAR, 40_000)


def test_a_broken_cell_and_a_noise_error_fail_scrubbed_reads_apart():
    """Two broken cells would fail every later read, but they are far rarer."""
    channel = {"program": {"sigma": 0.03}, "breakdown": {"rate": 1e-12, "wear": 0}}
    device = Device(8, sigma=0.03, breakdown_rate=1e-12, read_times=(2920, 5840, 8760))
    code = {"type": "mlc", "levels": 8, "n": 63, "t": 3}
    counts = estimate(code, channel, YEAR | {"scrub": "2920 h"})
    assert_finds(counts, levels_rate(device, 63, 3), 0.02**2)
