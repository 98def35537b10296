"""Importance sampling where mild faults are common."""

import pytest
from helpers import YEAR

from validation.exact.cells import Device
from validation.exact.ulam import ulam_rate


def test_many_mild_strikes(run):
    """Most failures need several strikes on each of two high cells, and noise besides."""
    channel = {"program": {"sigma": 0.0275}, "radiation": {"rate": 0.055, "loss": 0.012}}
    exact = ulam_rate(Device(12, sigma=0.0275, strike_rate=0.055, strike_loss=0.012), 1)
    assert exact == pytest.approx(2.49e-16, rel=0.005, abs=0)
    code = {"type": "single-translocation", "n": 12}
    (row,) = run(code, channel, YEAR, estimator="rare", seed=1, stop={"failures": 100})
    assert row["ci_low"] < exact < row["ci_high"]
