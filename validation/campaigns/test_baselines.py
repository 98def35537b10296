"""The benchmarks' baselines simulate what the package does."""

import math

import baseline_numpy
import baseline_simpy
import pytest
from helpers import SIGMAS, SINGLE


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize(("reads", "breakdown"), [(1e4, 1e-4), (1e5, 0.02)])
@pytest.mark.parametrize(("baseline", "words"), [(baseline_numpy, 300_000), (baseline_simpy, 3000)])
def test_the_baselines_agree_with_the_package(run, baseline, words, reads, breakdown):
    channel = {"preset": "planar-mlc", "breakdown": {"rate": breakdown}}
    (row,) = run(
        SINGLE, channel, {"retention": "1 year", "reads": reads, "writes": 1}, words=300_000
    )
    rate = row["failure_rate"]
    deviation = math.sqrt(rate * (1 - rate) * (1 / words + 1 / row["words"]))
    assert abs(baseline.failures(words, 0, reads, breakdown) / words - rate) <= SIGMAS * deviation
