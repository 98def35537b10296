"""Shared by the tests of the sector estimator."""

import functools
import math

from helpers import SIGMAS, simulation

from flashsim.config.experiment import read_experiment
from flashsim.estimators.choice import rare_estimator
from flashsim.estimators.counts import Counts
from flashsim.estimators.sectors.counts import FEWEST
from flashsim.estimators.sectors.family import Effort
from flashsim.estimators.sectors.simulation import SectorSimulation


def method_of(code, channel=None, workload=None):
    given = {"codes": [code], "channel": channel, "workload": workload}
    return rare_estimator(read_experiment(given).rows[0]).counts.method


def sector_simulation(code, channel, workload=None, family=None, effort=None, **rest):
    """`effort` holds fields of `Effort`."""
    subject = SectorSimulation(simulation(channel, workload, code, estimator="rare", **rest).setup)
    subject.effort = Effort(**effort or {})
    subject.families = (family,) if family else subject.families
    return subject


def estimate(code, channel, workload=None, **rest):
    """The counts of the fewest replicates that give an estimate."""
    assert method_of(code, channel, workload) == "sectors"
    subject = sector_simulation(code, channel, workload, **rest)
    words = min(32, subject.setup.batch_words)
    return functools.reduce(Counts.plus, (subject.run(batch, words) for batch in range(FEWEST)))


def z_score(counts, exact, relative_variance=0.0):
    assert counts.doubt() is None
    deviation = math.sqrt(1 / counts.effective_failures + relative_variance)
    assert deviation < 0.2
    return abs(math.log(counts.estimate().rate / exact)) / deviation


def assert_finds(counts, exact, relative_variance=0.0):
    assert z_score(counts, exact, relative_variance) < SIGMAS


def assert_agrees(code, channel, workload, words):
    """With plain sampling of this many words."""
    plain = simulation(channel, workload, code)
    size = plain.setup.batch_words
    counts = functools.reduce(Counts.plus, (plain.run(b, size) for b in range(words // size)))
    rate = counts.failures / counts.words
    assert 0 < rate < 0.05
    assert_finds(estimate(code, channel, workload), rate, 1 / counts.failures)
