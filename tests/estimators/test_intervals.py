"""Intervals for means, and the checks on what plain sampling assumes."""

import numpy as np
import pytest
from helpers import YEAR
from scipy import stats

import flashsim
from flashsim.config.schema import StopRule
from flashsim.estimators.counts import Counts
from flashsim.estimators.intervals import Estimate, Sums
from flashsim.estimators.sectors.counts import SCALE, ReplicateCounts
from flashsim.runner.stages import _doubt

RETRIED = {
    "type": "mlc",
    "levels": 2,
    "n": 255,
    "t": 8,
    "reader": {"type": "retry", "table": [0, *[-0.9] * 31]},
}


@pytest.mark.parametrize(("costly", "words"), [(0, 50), (1, 200), (17, 40), (40, 40)])
def test_the_mean_of_two_values_has_the_exact_binomial_interval(costly, words):
    values = np.where(np.arange(words) < costly, 32.0, 1.0)
    _, *ends = Sums(values.sum(), values @ values, words).mean(1, 32)
    exact = stats.binomtest(costly, words).proportion_ci()
    assert ends == pytest.approx(1 + 31 * np.array(exact))


def test_a_mean_of_many_usual_values_has_the_normal_interval():
    values = np.random.default_rng(0).normal(50, 5, 100_000)
    mean, low, high = Sums(values.sum(), values @ values, len(values)).mean(0, 100)
    assert [mean - low, high - mean] == pytest.approx([1.96 * stats.sem(values)] * 2, rel=0.03)


def test_a_costly_retry_that_was_not_seen_is_in_the_interval():
    experiment = {
        "codes": [RETRIED],
        "channel": {"program": {"sigma": 0.57}},
        "sweep": {"seed": list(range(40))},
        "stop": {"words": 200},
    }
    truth = 1 + 31 * stats.binom.sf(8, 255, stats.norm.sf(1.275 / 0.57))
    rows = flashsim.run(experiment, workers=1, save=False)._layout.entries
    found = [row.estimate("attempts") for row in rows]
    assert sum(each.rate == 1 for each in found) > 5
    assert all(each.low >= 1 for each in found)
    assert sum(each.low <= truth <= each.high for each in found) >= 37


class Endless(flashsim.Reader):
    def attempts(self, probe):
        while True:
            yield probe.read(probe.references)


@pytest.mark.parametrize(("reader", "most"), [({"type": "retry"}, 1), (Endless, 256)])
def test_the_costliest_read_bounds_the_interval(reader, most):
    experiment = {"codes": [RETRIED | {"reader": reader}], "stop": {"words": 100}}
    (row,) = flashsim.run(experiment, workers=1, save=False)._layout.entries
    unseen = stats.binomtest(0, 100).proportion_ci().high
    assert row.estimate("attempts") == pytest.approx((1, 1, 1 + (most - 1) * unseen))


def replicates(rate, failures):
    sums = {"rates": 12 * rate * SCALE, "ceilings": 12 * rate * SCALE}
    sums["rates_squared"] = 12 * (rate * SCALE) ** 2
    return ReplicateCounts(words=100_000, detected=failures, replicates=12, **sums)


@pytest.mark.parametrize(
    ("expected", "failures", "stands"),
    [(0.08, 2, True), (0.08, 3, False), (5, 0, True), (9, 0, False), (400, 450, True)],
)
def test_a_row_that_its_own_words_contradict_has_no_number(expected, failures, stands):
    assert (replicates(expected / 100_000, failures).estimate() is not None) == stands
    trial = Counts(words=100_000, detected=failures)
    rare = replicates(expected / 100_000, round(expected))
    assert (_doubt(rare, trial, StopRule(words=10**9)) is None) == stands


def test_a_wide_interval_is_not_contradicted_from_within():
    assert not Estimate(1e-3, 5e-4, 2e-3).is_contradicted_by(2000, 10**6)


class Surge(flashsim.Mechanism):
    """Noise whose size is drawn for a whole page, or for each word."""

    shared: bool

    def on_program(self, page):
        sizes = page.noise.stream("surge").random((1 if self.shared else len(page.charge), 1))
        page.charge += 0.3 * sizes * page.noise.normal("noise")


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.filterwarnings("always")
def test_a_plug_in_that_ties_words_together_gets_a_warning(run, recwarn, shared):
    channel = {"mechanisms": [{"type": Surge, "shared": shared}]}
    run({"type": "uncoded", "n": 6}, channel, YEAR, words=50_000)
    assert any("fail together" in str(each.message) for each in recwarn) == shared


def test_tracked_references_that_were_not_found_get_a_warning(run, monkeypatch):
    monkeypatch.setattr("flashsim.channels.reading.tracking.Tracker.most_halvings", 0)
    monkeypatch.setattr("flashsim.channels.reading.tracking.Tracker.excess_errors", -0.5)
    channel = {
        "program": {"sigma": 0.4},
        "sensing": {"read": "tracked"},
        "variation": {"noise": 0.05},
    }
    with pytest.warns(flashsim.FlashsimWarning, match="missed them in"):
        run({"type": "mlc", "levels": 2, "n": 64}, channel, words=200)
