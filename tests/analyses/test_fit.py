"""Fitting, on measurements that a known device gave in the plain simulation."""

import pytest
import yaml
from helpers import ROOT, read_csv, transmit

import flashsim
from flashsim.formats.measurements import read_measurements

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
TIMES = (1, 30, 1000, 30_000)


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


def test_moments_give_back_a_known_device(tmp_path, run):
    rows = [(t, s, v.mean(), v.std()) for t in TIMES for s, v in enumerate(measured(t))]
    data = table(tmp_path / "m.csv", "retention_hours,state,mean,sd", rows)
    fit = flashsim.fit(data, 4, tmp_path / "chip.yaml", workers=1)
    assert fit.values["levels"] == pytest.approx(KNOWN["levels"], abs=1)
    assert fit.values["program.sigmas"] == pytest.approx(KNOWN["program"]["sigmas"], rel=0.04)
    assert fit.values["leakage.rise"] == pytest.approx(1.5, rel=0.2)
    assert float(fit.values["leakage.t0"].split()[0]) == pytest.approx(10, rel=0.5)
    assert fit.worst_ratio < 1.03
    assert not [key for key in fit.fitted if "wear" in key or "read" in key or "energy" in key]
    assert {row["retention_hours"] for row in fit.left_out["the longest time"]} == {30_000}
    assert_predicts(run, fit.path, 90_000, 1.25)
    written = yaml.safe_load(fit.path.read_text())
    assert (written["fitted"].keys(), written["fitted_to"]["retention"]) == (
        set(fit.fitted),
        ["1 h", "30000 h"],
    )


def test_a_poor_fit_warns_wherever_it_is_used(tmp_path, run):
    # No device gives both rates, so the best misses each by 10 times.
    data = table(tmp_path / "r.csv", "retention_hours,rber", [(24, 0.1), (25, 0.001)])
    with pytest.warns(flashsim.FlashsimWarning, match="the fit misses a measurement"):
        fit = flashsim.fit(data, 4, tmp_path / "chip.yaml", workers=1)
    assert fit.worst_ratio > 9
    with pytest.warns(flashsim.FlashsimWarning, match=f"own measurements by {fit.worst_ratio:.3g}"):
        run(MLC, {"preset": fit.path}, {"retention": "1 day"}, words=10)


def test_error_rates_from_the_command_line(tmp_path, run, cli):
    rows = [
        (t, run(MLC, KNOWN, {"retention": f"{t} h"}, words=16_000)[0]["rber"]) for t in TIMES[1:]
    ]
    table(tmp_path / "r.csv", "Alter,rber", rows)
    command = ["fit", "r.csv", "--levels", 4, "--out", "fits/chip.yaml", "--workers", 1]
    command += [
        "--column",
        "Alter=retention_hours",
        "--fix",
        "leakage.t0=10 h",
        "--fix",
        "leakage.spread=0",
    ]
    status, output, errors = cli(*command)
    assert (status, "fitting, step 1" in errors, "Predicting the longest time" in output) == (
        0,
        True,
        True,
    )
    first = (tmp_path / "fits/chip.yaml").read_text()
    assert yaml.safe_load(first)["assumed"]["leakage.t0"] == "10 h"
    assert "leakage.variance" in output.partition("Not fixed by the data")[2]
    assert {
        row["source"] for row in read_csv(tmp_path / "fits/chip-fit.csv") if not row["left_out"]
    } == {"simulator"}
    assert_predicts(run, tmp_path / "fits/chip.yaml", 100_000, 1.3)
    assert (cli(*command)[0], (tmp_path / "fits/chip.yaml").read_text()) == (0, first)

    (tmp_path / "fits/e.yaml").write_text(
        "codes: [{type: mlc, n: 8}]\nchannel: {preset: chip.yaml, pe_cycles: 9000}\n"
        "workload: {retention: 1 year}\nstop: {words: 9}"
    )
    assert "9,000 is far outside" in cli("run", "fits/e.yaml", "--workers", 1)[2]
    assert cli("run", "results/e/config.yaml", "--workers", 1)[0] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"levels": 17}, "from 2 to 16"),
        ({"out": "mine.yaml"}, "mine.yaml: would be overwritten"),
        ({"out": "r.csv"}, "must end in .yaml"),
        ({"fix": {"leakage.rat": 1}}, "--fix: .*'leakage.rate'"),
        ({"fix": {"leakage.t0": 5}}, "--fix leakage.t0: a duration needs a unit"),
        ({"fix": {"levels": [1, 2]}}, "needs 4 voltages"),
        ({"free": ["radiation.rate"]}, "needs a first value"),
        ({"within": 0.9}, "--within must be a ratio above 1"),
        ({"spacing": 0}, "--spacing must be from"),
        ({"spacing": 9, "fix": {"levels": [1, 2, 3, 4]}}, "--fix levels gives the distance"),
        ({"spacing": 9, "unit": "1.5"}, "--unit: expected a voltage"),
        ({"unit": "2 mV"}, "--unit: the tables hold no voltages"),
        ({"start": "tlc3d"}, "--start: .*'tlc-3d'"),
    ],
)
def test_wrong_input_is_refused_before_the_fit(tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    table(tmp_path / "r.csv", "rber", [[1e-3]])
    (tmp_path / "mine.yaml").write_text("mine")
    with pytest.raises(flashsim.InputError, match=message):
        flashsim.fit("r.csv", **{"levels": 4, "out": "chip.yaml"} | options)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mine.yaml", "r.csv"]


def test_a_preset_files_mistake_is_placed(tmp_path, run):
    (tmp_path / "chip.yaml").write_text("fitted:\n  program.sigma: 0.1\n  leakage.rate: -1")
    with pytest.raises(
        flashsim.InputError,
        match=r"channel.preset: .*chip.yaml:3: leakage.rate: cannot be negative",
    ):
        run(MLC, {"preset": tmp_path / "chip.yaml"})


def rates_in(*names, levels):
    return read_measurements(
        [ROOT / "experiments/data" / name for name in names], levels
    ).error_rates


def simulated(run, preset, code, rate):
    cycles, reads, celsius, hours, _, _ = rate.condition
    workload = {"retention": f"{hours} h", "temperature": f"{celsius} C", "reads": reads}
    words = min(16_384, int(300 / rate.value / 256))
    (row,) = run(code, {"preset": preset, "pe_cycles": cycles}, workload, words=words)
    return row[rate.kind] / rate.value


@pytest.mark.parametrize(
    "rate", rates_in("tlc-3d-wear.csv", levels=8)[::2], ids=lambda rate: rate.place[-1]
)
def test_tlc_3d_is_near_its_chip(run, rate):
    assert 1 / 1.25 < simulated(run, "tlc-3d", {"type": "mlc", "n": 256, "levels": 8}, rate) < 1.25


@pytest.mark.parametrize(
    ("preset", "rate"),
    [
        *(("mlc-20nm", rate) for rate in rates_in("li2015-20nm-mlc.csv", levels=4)[::7]),
        *(
            ("mlc-20nm-v2", r)
            for r in rates_in("li2015-20nm-mlc.csv", "li2015-more-reads.csv", levels=4)[11::12]
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else value.place[-12:],
)
def test_the_20_nm_presets_are_near_their_chip(run, preset, rate):
    shared = {"type": "multipermutation", "ranks": 4, "cells_per_rank": 64}
    code = {"type": "mlc", "n": 256} if rate.condition.scheme == "mlc" else shared
    assert 1 / 1.5 < simulated(run, preset, code, rate) < 1.5
