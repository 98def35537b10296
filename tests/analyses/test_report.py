import json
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


def test_stored_voltages_are_told_from_retry_bins():
    experiment = {"codes": [{"type": "mlc", "n": 256}], "channel": {"preset": "mlc-20nm"}}
    report = flashsim.channel_report(experiment, words=500)
    stored, sensed = report.stored_voltages, report.voltages
    assert (stored.means[0], stored.deviations[0]) == pytest.approx((1.4, 0.2441), abs=0.007)
    assert sensed.means[0] == pytest.approx(2.466 - 4.5 * 0.018, abs=0.001)
    assert np.abs(np.subtract(report.references, [2.466, 2.999, 3.645])).max() < 4.1 * 0.018
    assert report.conditions.startswith("mlc-20nm, 1,000 cycles, retention 0 s, 30 C, 8 retry")
    assert len(report.plot().axes[0].lines) == 3


def test_a_retry_table_is_printed_as_it_was_read(cli, tmp_path):
    (tmp_path / "t.csv").write_text("Retry,C,A,B,years\n0,0x00,0x00,0x00,0\n1,0xFC,0xFF,0xFE,3\n")
    (tmp_path / "e.yaml").write_text(
        "codes: [{type: mlc, n: 255, t: 8, reader: {type: retry, table: t.csv, unit: 10 mV}}]\n"
    )
    status, out, _ = cli("report", "e.yaml", "--words", 10)
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert not status
    assert {"attempt R1 R2 R3", "1 0 0 0", "2 -0.01 -0.02 -0.04"} <= set(lines)
    for note in ("one step is 10 mV", "from 'A', 'B', 'C'", "('Retry') only labels", "('years')"):
        assert note in out
    table = json.loads(cli("report", "e.yaml", "--words", 10, "--json")[1])["retry_table"]
    assert table["offsets"] == [[0, 0, 0], [-0.01, -0.02, -0.04]]
