"""Shared ranks under `rare`, against plain sampling."""

import pytest
from helpers import YEAR
from sector_checks import assert_agrees

pytestmark = pytest.mark.usefixtures("no_figures")

CODE = {"type": "multipermutation", "ranks": 4, "cells_per_rank": 48, "t": 8}


@pytest.mark.parametrize(
    ("ranks", "channel", "workload"),
    [
        (4, {"program": {"sigma": 0.17}, "variation": {"noise": 0.05, "offset": 0.3}}, {}),
        (5, {"program": {"sigma": 0.11}, "breakdown": {"rate": 0.002}}, YEAR),
        (
            4,
            {"program": {"sigma": 0.1}, "breakdown": {"rate": 0.002, "shape": 0.1}},
            YEAR | {"scrub": "6 months"},
        ),
    ],
)
def test_against_plain_sampling(ranks, channel, workload):
    assert_agrees(CODE | {"ranks": ranks}, channel, workload, 24_576)
