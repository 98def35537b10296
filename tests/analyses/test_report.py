import math

import numpy as np
import pytest
from helpers import YEAR, assert_share

import flashsim

pytestmark = pytest.mark.usefixtures("no_figures")


def test_a_channel_report_against_closed_forms():
    experiment = {
        "codes": [{"type": "uncoded", "n": 4}],
        "channel": {"breakdown": {"rate": 0.01}},
        "workload": YEAR,
    }
    report = flashsim.channel_report(experiment, words=40_000)
    intact = math.exp(-0.01)
    assert report.voltages.means == pytest.approx(
        1.4 + intact * np.linspace(3.15, 0.6, 4), abs=0.008
    )
    assert_share(report.ulam[0] * 40_000, 40_000, intact**3)
    assert report.kendall[0] == report.ulam[0]
    assert [report.translocations[length] for length in (1, 2, 3)] == pytest.approx(
        [1 / 3] * 3, abs=0.06
    )
    assert np.sum(report.voltages.counts) == 160_000
