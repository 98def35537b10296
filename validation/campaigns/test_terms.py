"""The sector estimator's corrections: right with each, and wrong without."""

import math

from helpers import SIGMAS, YEAR
from sector_checks import estimate, z_score

import flashsim
from flashsim.estimators.sectors.ranks import Ranks
from validation.exact.cells import Device
from validation.exact.rates import levels_rate

SECTORS = "flashsim.estimators.sectors"


def holds(counts, exact, error=0.0):
    _, low, high = counts.estimate()
    return low * math.exp(-2 * error) < exact < high * math.exp(2 * error)


def ranks(count, cells, t):
    return {"type": "multipermutation", "ranks": count, "cells_per_rank": cells, "t": t}


def sampled(code, channel, workload):
    """The plain failure rate, and its relative error."""
    experiment = {"codes": [code], "channel": channel, "workload": workload}
    (row,) = flashsim.run(experiment | {"stop": {"words": 150_000}}, workers=1, save=False).rows
    return row["failure_rate"], row["failures"] ** -0.5


def test_a_cell_that_crosses_one_boundary_cannot_cross_another(monkeypatch):
    given = ranks(4, 32, 30), {"program": {"sigma": 0.255}}, {}
    truth = sampled(*given)
    assert holds(estimate(*given), *truth)
    monkeypatch.setattr(f"{SECTORS}.ranks.competition", lambda *_: (0.0, 0.0))
    assert not holds(estimate(*given), *truth)


def test_a_falling_cell_joins_a_rank_only_below_the_top_of_its_level():
    class Midway(Ranks):
        def landings(self, law, *_):
            return law.between(law.best_voltages())

    channel = {"program": {"sigma": 0.05}, "radiation": {"rate": 0.03, "loss": 0.5}}
    given, effort = (ranks(4, 32, 12), channel, YEAR), {"most_lines": 2**10}
    truth = sampled(*given)
    assert holds(estimate(*given, effort=effort), *truth)
    assert not holds(estimate(*given, effort=effort, family=Midway), *truth)


def test_errors_that_last_through_scrubs(monkeypatch):
    """Too few of the noise's errors are seen to give patterns, and those of broken cells last."""
    code = {"type": "mlc", "levels": 2, "n": 127, "t": 2}
    channel = {"program": {"sigma": 0.27}, "breakdown": {"rate": 1e-5, "wear": 0}}
    device = Device(2, sigma=0.27, breakdown_rate=1e-5, read_times=(2190, 4380, 6570, 8760))
    given, exact = (code, channel, YEAR | {"scrub": "3 months"}), levels_rate(device, 127, 2)
    assert z_score(estimate(*given), exact) < SIGMAS
    monkeypatch.setattr(f"{SECTORS}.dependence.lasting_flaws", lambda _: (False, False))
    assert z_score(estimate(*given), exact) > SIGMAS
