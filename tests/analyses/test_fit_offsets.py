"""Fitting best offsets, and a chip of one age. The data come from closed forms."""

import numpy as np
import pytest
from scipy import optimize, stats

import flashsim
from flashsim.analyses.fit.points import Point
from flashsim.analyses.fit.prediction import Scheme, predict
from flashsim.channels.law.accuracy import FITTING
from flashsim.config.presets import read_preset
from flashsim.formats.measurements import Condition

pytestmark = pytest.mark.usefixtures("no_figures")

# In steps. Leakage takes the Gaussian states down and widens them, both as the root of the wear.
LEVELS, REFERENCES = np.array([-100, 100, 200, 300]), np.array([20, 152, 247])


def states(kilocycles):
    loss = 0.03 * (LEVELS + 100) * kilocycles**0.5
    return stats.norm(
        LEVELS - loss, np.sqrt(np.array([30, 14, 14, 14]) ** 2 + 90 * kilocycles**0.5)
    )


def errors(kilocycles, boundary, volts):
    law = states(kilocycles)
    return (law.sf(volts)[boundary - 1] + law.cdf(volts)[boundary]) / 4


def best(kilocycles, boundary):
    ends = states(kilocycles).mean()[boundary - 1 : boundary + 1]
    return optimize.minimize_scalar(
        lambda v: np.log(errors(kilocycles, boundary, v)), bounds=ends
    ).x


@pytest.fixture
def fit(tmp_path, monkeypatch):
    """Judged by its cell law, which is quick."""
    monkeypatch.setattr("flashsim.analyses.fit.fitting.simulate", lambda *_: np.nan)

    def fit(lines, levels=4, **options):
        (tmp_path / "chip.csv").write_text("\n".join(lines))
        out = tmp_path / "chip.yaml"
        return flashsim.fit(tmp_path / "chip.csv", levels, out, workers=1, **options)

    return fit


def test_a_chip_of_one_age_gives_back_its_offsets_and_their_spread(fit):
    layers = 1.5 * stats.zscore(np.arange(6), ddof=1)
    lines = ["pe_cycles,retention,read,boundary,cell_error_rate"]
    for k in (1, 4):
        for b in (1, 2, 3):
            for read, volts in (("fixed", REFERENCES[b - 1]), ("optimal", best(k, b))):
                lines.append(f"{k}000,1 year,{read},{b},{errors(k, b, volts)}")
    lines += ["", "pe_cycles,retention,boundary,layer,best_offset (steps)"]
    offsets = [best(4, b) - REFERENCES[b - 1] for b in (2, 3)]
    lines += [
        f"4000,1 year,{b},{layer},{offset + own}"
        for b, offset in zip((2, 3), offsets, strict=True)
        for layer, own in enumerate(layers)
    ]
    fix = {"variation.noise": 0, "program.step": 0}
    found = fit(lines, start="tlc-3d", spacing=100, unit="2 mV", fix=fix)
    assert found.worst_ratio < 1.2
    assert {"leakage.rate", "variation.offset"} <= set(found.fitted)
    assert not {"leakage.t0", "leakage.activation_energy", "program.widening"} & set(found.fitted)

    preset = read_preset(found.path, "chip")
    assert (preset.unit, "course in time is assumed, from tlc-3d" in preset.summary) == ("V", True)
    assert np.diff(preset.channel.levels[1:]).mean() == pytest.approx(0.2, rel=1e-3)
    assert preset.channel.variation.offset == pytest.approx(0.003, rel=0.02)
    law = flashsim.make_channel(preset=found.path, pe_cycles=4000).cell_law(
        flashsim.make_code("mlc", n=64), {"retention": "1 year"}
    )
    model = (law.best_voltages() - preset.channel.references)[1:] / 0.002
    assert model == pytest.approx(offsets, rel=0.1)


def test_one_age_without_a_course_in_time_says_so(fit):
    found = fit(["retention,rber", "1 year,1e-3"], 2)
    assert "never ages" in str(found)
    assert not [key for key in found.values if key.startswith("leakage")]


def test_wordlines_blur_a_fixed_read_and_spread_the_best_offsets():
    values = {"levels": [0, 1], "neutral": 0, "program.sigma": 0.15, "variation.offset": 0.04}
    values |= {"leakage.rate": 0.02, "leakage.t0": "1 h"}
    at_once, aged = Condition(read="fixed"), Condition(hours=np.expm1(5))
    (rate,) = predict(values, [Point(at_once, "rber", None, 0)], Scheme(2, 1), FITTING)
    assert rate == pytest.approx(stats.norm.sf(0.5 / np.hypot(0.15, 0.04)), rel=0.02)
    # The upper level falls by 0.1 k, and the best reference by half of that.
    points = [Point(aged, kind, 1, 0) for kind in ("best_offset", "best_offset_sd")]
    found = predict(values | {"variation.leakage": 0.4}, points, Scheme(2, 1), FITTING)
    spread = np.hypot(0.04, 0.05 * np.sqrt(np.expm1(0.4**2)))
    assert found == pytest.approx([-0.05, spread], rel=0.01)


def test_within_trades_small_misses_for_the_worst(fit):
    """Nothing here depends on temperature, so one rate must serve for all five."""
    rates = [1e-3] * 4 + [2e-3]
    lines = ["temperature_c,rber", *(f"{25 + i},{rate}" for i, rate in enumerate(rates))]
    assert fit(lines, 2).worst_ratio == pytest.approx(2 ** (4 / 5), rel=0.01)
    assert fit(lines, 2, within=1.5).worst_ratio == pytest.approx(1.5, rel=0.03)


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [
        ("1,-4,1e-3", {}, "chip.csv:2: best offsets need a scale; .*--spacing"),
        ("1,-4,1e-3", {"spacing": 0.2}, "chip.csv:2: .* 20 times the distance"),
        ("1,-0.01,1e-3", {"spacing": 128}, "chip.csv:2: .* absurd"),
        ("1,-4,", {"spacing": 128}, "best offsets alone say nothing of errors"),
        ("1,-4 mV,1e-3", {"spacing": 128, "unit": "2 mV"}, "the tables' voltages are in mV"),
    ],
)
def test_refusals(fit, row, options, message):
    with pytest.raises(flashsim.InputError, match=message):
        fit(["boundary,best_offset,cell_error_rate", row], **options)
