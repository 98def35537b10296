"""Coverage under each stop rule."""

import numpy as np
import pytest
from scipy import stats

from flashsim.config.schema import StopRule
from flashsim.estimators.counts import Counts
from flashsim.runner.stopping import stop_reason

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.mark.parametrize(
    "rule",
    [{"failures": 10}, {"failures": 100}, {"precision": 0.3}, {"words": 70_000}, {"time": "0.1 s"}],
)
@pytest.mark.parametrize("rate", [2e-4, 0.01])
def test_intervals_cover_a_known_rate_under_each_stop_rule(rule, rate):
    rng, rule, covered = np.random.default_rng(0), StopRule.parse(rule), 0
    for _ in range(1500):
        total = Counts()
        while not stop_reason(rule, total):
            failures = int(rng.binomial(8192, rate))
            # Failures take longer to decode, so even the time depends on them.
            total = total.plus(Counts(8192, failures, 0, 0, 0.01 + 1e-4 * failures))
        _, low, high = total.estimate()
        covered += low <= rate <= high
    assert covered >= 0.93 * 1500


@pytest.mark.parametrize("stop", [{"failures": 20}, {"precision": 0.4}, {"words": 9000}])
def test_whole_runs_cover_a_known_rate(run, stop):
    channel = {"program": {"sigma": 2.55 / 2**0.5 / stats.norm.isf(1e-3)}}
    rows = run({"type": "uncoded", "n": 2}, channel, sweep={"seed": list(range(400))}, stop=stop)
    assert sum(row["ci_low"] <= 1e-3 <= row["ci_high"] for row in rows) >= 0.93 * 400
    assert {row["stop_reason"] for row in rows} == set(stop)
