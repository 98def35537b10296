"""Fitting each kind of table. The data come from closed forms, and not from the device."""

import os

import numpy as np
import pytest
import yaml
from scipy import optimize, stats

import flashsim
from flashsim import FlashsimWarning

pytestmark = pytest.mark.usefixtures("no_figures")

MEANS, DEVIATIONS = np.array([20, 100, 160, 220]), np.array([14, 8, 8, 9])
MLC = {"type": "mlc", "n": 64}


@pytest.fixture
def no_simulation(monkeypatch):
    """The fit is judged by its cell law: quickly, and without the error of counting."""
    monkeypatch.setattr("flashsim.analyses.fit.fitting.simulate", lambda *_: np.nan)


@pytest.fixture
def fit(tmp_path):
    def fit(header, rows, levels, **options):
        lines = [header, *(",".join(map(str, row)) for row in rows)]
        (tmp_path / "chip.csv").write_text("\n".join(lines))
        return flashsim.fit(
            tmp_path / "chip.csv", levels, tmp_path / "chip.yaml", workers=1, **options
        )

    return fit


@pytest.mark.usefixtures("no_simulation")
def test_a_shape_that_the_law_lacks_is_missed_no_more_than_by_plain_least_squares(fit):
    """One cell in 3,000 lies in a second, longer tail, which the law has no term for."""
    edges = np.arange(-40.5, 12)
    below = sum(
        share * stats.exponnorm.sf(-edges, tail / 2, scale=2)
        for share, tail in ((1 - 3e-4, 0.7), (3e-4, 4))
    )
    counts = np.round(4e6 * np.diff(below))
    rows = [
        (state, 40 * state + sign * volts, count)
        for state, sign in ((0, -1), (1, 1))
        for volts, count in zip(edges[1:] - 0.5, counts, strict=True)
    ]
    with pytest.warns(FlashsimWarning, match="the fit misses"):
        found = fit("state,voltage,count", rows, 2)
    shown = [row for row in found.rows if row["state"] == 1]
    volts, shares = np.transpose([(row["voltage"] - 40, row["measured"]) for row in shown])
    is_below = [row["quantity"] == "share_below" for row in shown]

    def misses(values):
        mean, (sigma, low, high) = values[0], np.exp(values[1:])
        falls = stats.exponnorm.sf(mean - volts, low / sigma, scale=sigma)
        rises = stats.exponnorm.cdf(volts - mean, high / sigma, scale=sigma)
        below = (low * falls + high * rises) / (low + high)
        return np.log(np.where(is_below, below, 1 - below) / shares)

    plain = np.exp(np.abs(optimize.least_squares(misses, [0, 0.7, 0, -1]).fun).max())
    assert found.worst_ratio < 1.15 * plain


def test_an_unmeasured_state_is_marked_and_adds_few_errors(fit, run):
    rows = [
        (state, volts, round(4e5 * stats.norm.pdf(volts, 40 + 60 * state, 10)))
        for state in (1, 2, 3)
        for volts in range(60, 264, 4)
    ]
    found = fit("state,voltage,count", rows, 4)
    assert yaml.safe_load(found.path.read_text())["fitted_to"]["unmeasured_states"] == [0]
    with pytest.warns(FlashsimWarning, match="no voltages of state 0"):
        run(MLC, {"preset": found.path}, words=10)
    law = flashsim.make_channel(preset=found.path).cell_law(flashsim.make_code(**MLC))
    lowest, next_up, _ = law.crossings(law.best_voltages())
    assert lowest <= next_up == pytest.approx(2 * stats.norm.sf(3), rel=0.15)


def test_a_sweep_of_too_few_states_is_refused(fit):
    volts = np.arange(-40, 130, 4)
    below = np.round(1e5 * stats.norm.cdf(volts[:, None], MEANS[:2], 8).sum(axis=1))
    with pytest.raises(flashsim.InputError, match="does not show 8 equally full states"):
        fit("voltage,cells_below", zip(volts, below, strict=True), 8)


def test_the_rate_against_the_read_offset(fit, run):
    def rate(offset):
        return stats.norm.sf([(26 + offset) / 6, (14 - offset) / 6]).mean()

    found = fit("read offset,rber", [(o, rate(o)) for o in range(-20, 12, 2)], 2)
    assert float(found.remarks[0].split("offset is ")[1].split(",")[0]) == pytest.approx(
        -6, abs=0.5
    )
    for read, offset in (("fixed", 0), ("best", -6)):
        channel = {"preset": found.path, "sensing": {"read": read}}
        (row,) = run(MLC | {"levels": 2}, channel, words=100_000)
        assert row["rber"] == pytest.approx(rate(offset), rel=0.12)


def test_pages_need_their_gray_code(fit, run):
    rows = [("LSB", 2e-3), ("CSB", 3e-3), ("MSB", 2e-3)]
    with pytest.raises(flashsim.InputError, match="--gray"):
        fit("page,rber", rows, 8)
    found = fit("page,rber", rows, 8, gray="2-3-2")
    assert "'CSB' is `page: 1` in an experiment: boundaries 2, 4, 6." in str(found)
    code = MLC | {"levels": 8, "gray": "2-3-2", "page": "csb"}
    assert run(code, {"preset": found.path}, words=30_000)[0]["rber"] == pytest.approx(3e-3, 0.12)


@pytest.mark.usefixtures("no_simulation")
def test_equal_boundaries_give_pages_of_one_to_two(fit):
    rows = [
        (500, "lower", 4e-5),
        (500, "upper", 8e-5),
        (5000, "lower", 1.8e-4),
        (5000, "upper", 3.6e-4),
    ]
    assert fit("pe_cycles,page,rber", rows, 4).worst_ratio < 1.1


@pytest.mark.usefixtures("no_simulation")
def test_an_erased_state_that_rises_wears_one_page_faster(fit):
    volts, rows = np.linspace(0, 260, 2000)[:, None], []
    for wear in (2, 6):
        deviations = np.sqrt(np.square([26, 9, 9, 9]) + 4 * wear)
        states = stats.norm([4 * wear, 120, 180, 240], deviations)
        first, second, third = (states.sf(volts)[:, :-1] + states.cdf(volts)[:, 1:]).min(axis=0) / 4
        rows += [(1000 * wear, "lower", second), (1000 * wear, "upper", first + third)]
    assert fit("pe_cycles,page,rber", rows, 4).worst_ratio < 1.1


def test_means_drift_with_wear_state_by_state(fit):
    drifts = np.array([3, 1.5, 0.5, -1])
    rows = [
        (1000 * wear, *row)
        for wear in (0, 5)
        for row in zip(range(4), MEANS + drifts * wear, DEVIATIONS, strict=True)
    ]
    with pytest.warns(FlashsimWarning, match="Moments say nothing of tails"):
        found = fit("pe_cycles,state,mean,sd", rows, 4)
    assert found.values["program.drift"] == pytest.approx(drifts, abs=0.15)


def test_msb_of_four_pages_is_said_to_be_the_third(fit):
    rows = [("LSB", 8e-4), ("CSB", 16e-4), ("MSB", 32e-4), ("TSB", 64e-4)]
    held = {"levels": list(range(16)), "program.sigmas": [0.2] * 16, "program.erased_sigma": 0.2}
    found = fit("page,rber", rows, 16, gray="1-2-4-8", fix=held | {"program.sigma": 0.2})
    assert "'MSB' is `page: 2` in an experiment: boundaries 2, 6, 10, 14." in str(found)
    assert found.rows[2]["model"] == pytest.approx(4 * 2 * stats.norm.sf(2.5) / 16, rel=0.1)


@pytest.mark.parametrize(
    ("header", "rows", "mean"),
    [
        ("rber", [[1e-4], [9e-4]], 5e-4),
        ("wordline,rber", [(k, 7.6e-6 * (k % 5 == 0)) for k in range(20)], 1.52e-6),
        ("fail bits,page bytes", [(0, 1000), (0, 1000), (90, 2000)], 90 / 32_000),
    ],
)
def test_repeats_give_their_mean(fit, header, rows, mean):
    (row,) = fit(header, rows, 2).rows
    assert row["measured"] == pytest.approx(mean)
    assert row["model"] == pytest.approx(mean, rel=0.2)


def test_a_count_of_zero_is_evidence_in_proportion_to_its_bits(fit):
    def fresh_rate(bits):
        rows = [(100, 0, bits), (3000, 300, 10**6)]
        return fit("pe_cycles,bit_errors,bits", rows, 2).rows[0]["model"]

    assert fresh_rate(10**6) < 5e-6 < 1e-4 < fresh_rate(10)


def test_with_nothing_free_the_model_stands_against_the_data(fit):
    found = fit("rber", [[1e-3]], 2, fix={"program.sigma": 0.4})
    assert found.fitted == []
    assert flashsim.make_channel(preset=found.path)


def test_moments_leave_the_tails_assumed(fit, run):
    with pytest.warns(FlashsimWarning, match="Moments say nothing of tails"):
        found = fit("state,mean,sd", zip(range(4), MEANS, DEVIATIONS, strict=True), 4)
    with pytest.warns(FlashsimWarning, match="no tail was measured"):
        run(MLC, {"preset": found.path}, words=10)


def test_a_search_that_is_cut_short_says_so(fit, run, monkeypatch):
    from flashsim.analyses.fit import search

    solve = search.least_squares
    monkeypatch.setattr(search, "least_squares", lambda *a, **k: solve(*a, **k | {"max_nfev": 1}))
    with pytest.warns(FlashsimWarning, match="did not converge"):
        found = fit("pe_cycles,rber", [(100, 1e-5), (3000, 1e-2)], 2)
    with pytest.warns(FlashsimWarning, match="did not converge"):
        run(MLC | {"levels": 2}, {"preset": found.path}, words=10)


def test_a_dead_worker_is_reported():
    from flashsim.analyses.fit.fitting import _mapping

    with pytest.raises(flashsim.RunError, match="a worker of the fit died"), _mapping(2) as mapping:
        list(mapping(os._exit, [1, 1]))
