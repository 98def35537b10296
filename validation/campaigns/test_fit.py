"""A fit, checked by what its preset predicts."""

import numpy as np
import pytest
from helpers import ROOT, transmit

import flashsim

pytestmark = pytest.mark.usefixtures("no_figures")

MLC = {"type": "mlc", "n": 64}
# In the steps of a chip's converter.
KNOWN = {
    "neutral": -80,
    "levels": [-80, 60, 150, 240],
    "program": {"sigmas": [28, 11, 12, 13]},
    "leakage": {"rate": 0.012, "rise": 1.5, "widening": 9, "t0": "10 h"},
    "sensing": {"read": "tracked"},
}


def measured(hours, words=2000):
    stored, read = transmit(KNOWN, {"retention": f"{hours} h"}, words, MLC)
    return [read.voltages[stored == state] for state in range(4)]


def table(path, header, rows):
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return path


def assert_predicts(run, preset, hours, within):
    workload = {"retention": f"{hours} h"}
    true, fitted = (
        run(MLC, c, workload, words=16_000)[0]["rber"] for c in (KNOWN, {"preset": preset})
    )
    assert 1 / within < fitted / true < within


def test_histograms_with_empty_bins_left_out(tmp_path, run):
    rows = [
        (hours, state, volts, count)
        for hours in (30, 30_000)
        for state, cells in enumerate(measured(hours, 6000))
        for volts, count in zip(
            *np.unique(np.round(cells / 4) * 4, return_counts=True), strict=True
        )
    ]
    data = table(tmp_path / "h.csv", "retention_hours,state,voltage,count", rows)
    assert_predicts(
        run, flashsim.fit(data, 4, tmp_path / "chip.yaml", workers=1).path, 30_000, 1.25
    )


def test_the_qlc_chip_is_fitted_within_its_aim(tmp_path):
    """As a user would, who holds nothing. The one spread between wordlines then lies in the middle
    of the fourteen that were measured, which differ by 1.9 times.
    """
    tables = sorted((ROOT / "experiments/data").glob("qlc-3d-*.csv"))
    options = {"gray": "1-2-4-8", "spacing": 128, "within": 1.3, "workers": 1}
    found = flashsim.fit(tables, 16, tmp_path / "chip.yaml", "tlc-3d", **options)
    ratios = [r["model"] / r["measured"] for r in found.rows if r["quantity"] != "best_offset_sd"]
    assert (len(ratios), found.converged) == (51, True)
    assert np.abs(np.log(ratios)).max() < np.log(1.4)
    assert 1.35 < found.values["variation.offset"] < 1.55
