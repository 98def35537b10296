"""`qlc-3d` in the plain simulation, against the chip's tables. Nothing here uses the fit."""

import numpy as np
import pytest
from helpers import ROOT, transmit

import flashsim
from flashsim.config.presets import PRESETS
from flashsim.formats.measurements import read_measurements

CHIP = read_measurements(sorted((ROOT / "experiments/data").glob("qlc-3d-*.csv")), 16)
CELLS = {"type": "mlc", "levels": 16, "n": 4096}
MEASURED = {"retention": "1 year", "temperature": "25 C"}
STEP = 0.0015
REFERENCES = np.array(PRESETS["qlc-3d"].channel.references)


def channel(cycles, read):
    return {"preset": "qlc-3d", "pe_cycles": cycles, "sensing": {"read": read}}


def assert_near(model, measured):
    assert np.abs(np.log(np.divide(model, measured))).max() < np.log(1.4)


@pytest.mark.parametrize(
    "rate",
    [rate for rate in CHIP.error_rates if rate.page and rate.condition.pe_cycles != 3000],
    ids=lambda rate: f"{rate.condition.pe_cycles:g}-{rate.condition.read}",
)
def test_wear(run, rate):
    """Wordlines differ so little that one set of best references does as well as their own."""
    read = {"fixed": "fixed", "optimal": "best"}[rate.condition.read]
    (row,) = run(CELLS | {"page": 3}, channel(rate.condition.pe_cycles, read), MEASURED, words=200)
    assert_near(row["rber"], rate.value)


def test_each_boundary_at_fixed_references_and_at_the_best():
    stored, read = transmit(channel(3000, "fixed"), MEASURED, 2000, CELLS)
    by_level = [np.sort(read.voltages[stored == level]) for level in range(16)]
    offsets = np.arange(-80, 41)
    curves = {}
    for boundary, reference in enumerate(REFERENCES, 1):
        low, high = by_level[boundary - 1 : boundary + 1]
        volts = reference + STEP * offsets
        wrong = len(low) - np.searchsorted(low, volts) + np.searchsorted(high, volts)
        curves[boundary] = wrong / stored.size
    rates = [rate for rate in CHIP.error_rates if rate.boundary]
    counted = [
        curves[r.boundary][80] if r.condition.read == "fixed" else curves[r.boundary].min()
        for r in rates
    ]
    assert len(rates) == 30
    assert_near(counted, [rate.value for rate in rates])

    def best_offset(curve):
        near = curve < 1.3 * curve.min()
        a, b, _ = np.polyfit(offsets[near], np.log(curve[near]), 2)
        return -b / 2 / a

    means = [each for each in CHIP.best_offsets if each.kind == "best_offset"]
    assert_near([best_offset(curves[each.boundary]) for each in means], [m.value for m in means])

    # A wordline's mean voltage, less that of its cells' levels, shows its offset.
    centres = np.array([volts.mean() for volts in by_level])
    residues = read.voltages - centres[stored]
    spread = np.sqrt(residues.mean(axis=1).var() - residues.var() / 4096) / STEP
    spreads = [each.value for each in CHIP.best_offsets if each.kind == "best_offset_sd"]
    assert min(spreads) < spread < max(spreads)
    assert spread == pytest.approx(1.38, rel=0.07)


@pytest.mark.parametrize("retention", [0, "1 week", "10 years"])
def test_another_age_is_warned_of(run, retention):
    with pytest.warns(flashsim.FlashsimWarning, match="only at 1 year, so its course in time is"):
        run(CELLS, channel(1000, "fixed"), {"retention": retention}, words=1)
