"""Shared by the tests of the sector estimator."""

import functools
import math

from helpers import SIGMAS, simulation

from flashsim.estimators.sectors.estimator import SectorSimulation
from flashsim.store import replicates
from flashsim.store.counts import Counts


def estimate(code, channel, workload=None, **rest):
    """The counts of the fewest replicates that give an estimate."""
    setup = simulation(channel, workload, code, estimator="rare", **rest).setup
    assert setup.is_sectorwise
    subject, words = SectorSimulation(setup), min(32, setup.batch_words)
    batches = (subject.run(batch, words) for batch in range(replicates.FEWEST))
    return functools.reduce(Counts.plus, batches)


def assert_finds(counts, exact, relative_variance=0.0):
    assert counts.doubt() is None
    deviation = math.sqrt(1 / counts.effective_failures + relative_variance)
    assert deviation < 0.2
    assert abs(math.log(counts.estimate("rare").rate / exact)) < SIGMAS * deviation


def assert_agrees(code, channel, workload, words):
    """With plain sampling of this many words."""
    plain = simulation(channel, workload, code)
    size = plain.setup.batch_words
    counts = functools.reduce(Counts.plus, (plain.run(b, size) for b in range(words // size)))
    rate = counts.failures / counts.words
    assert 0 < rate < 0.05
    assert_finds(estimate(code, channel, workload), rate, 1 / counts.failures)
